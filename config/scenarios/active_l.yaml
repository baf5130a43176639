# After Karanam et al. 2018, section 4.2.2. Its text gives the area, the speed, the band and
# the 4 by 4 m start area. The coordinates of the radios and of the route are ours.
description: A robot carries a transmitter along an L, in the open.
kind: csi

site:
  carrier_hz: 5.18e+9
  area: {x: [0, 8], y: [0, 8]}
  start_area: {x: [4, 8], y: [4, 8]}
  target: {kind: active, speed_mps: 0.1, steady: true}
  transmitter: {position: [0, 0]}
  receivers:
    - {name: rx1, position: [8, 0]}
    - {name: rx2, position: [8, 8]}
    - {name: rx3, position: [0, 8]}

radio: {rate_hz: 50, antennas: 3, snr_db: 25}
room: {wall_reflection: 0, scatterers: 3}

targets:
  - body: transmitter
    speed_mps: 0.1
    corner_m: 0.05
    ramp_m: 0.02
    waypoints: [[6.5, 6.2], [6.5, 2.0], [2.5, 2.0]]
