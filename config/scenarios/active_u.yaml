# After Karanam et al. 2018, section 4.2.2. Its text gives the area, the speed, the band and
# the 4 by 4 m start area. The coordinates of the radios and of the route are ours.
description: A robot carries a transmitter along a U, in a room.
kind: csi

site:
  carrier_hz: 5.18e+9
  area: {x: [0, 7], y: [0, 7]}
  start_area: {x: [3, 7], y: [3, 7]}
  target: {kind: active, speed_mps: 0.1, steady: true}
  transmitter: {position: [0, 0]}
  receivers:
    - {name: rx1, position: [7, 0]}
    - {name: rx2, position: [7, 7]}
    - {name: rx3, position: [0, 7]}

radio: {rate_hz: 50, antennas: 3, snr_db: 25}
room: {wall_reflection: 0.3, scatterers: 10}

targets:
  - body: transmitter
    speed_mps: 0.1
    corner_m: 0.05
    ramp_m: 0.02
    waypoints: [[5.5, 5.5], [5.5, 1.8], [1.8, 1.8], [1.8, 5.5]]
