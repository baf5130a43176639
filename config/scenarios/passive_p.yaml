# After Karanam et al. 2018, section 4.2.3. Its text gives the area, the speed, the band and
# the 4 by 4 m start area. The coordinates of the radios and of the route are ours.
description: A silent robot writes a P, in a room.
kind: csi

site:
  carrier_hz: 5.18e+9
  area: {x: [0, 8], y: [0, 8]}
  start_area: {x: [1, 5], y: [0.5, 4.5]}
  target: {kind: passive, speed_mps: 0.1, steady: true, extent_m: 0.1}
  transmitter: {position: [0, 0]}
  receivers:
    - {name: rx1, position: [8, 0]}
    - {name: rx2, position: [8, 8]}
    - {name: rx3, position: [0, 8]}

radio: {rate_hz: 50, antennas: 3, snr_db: 25}
room: {wall_reflection: 0.3, scatterers: 10}

targets:
  - body: robot
    speed_mps: 0.1
    corner_m: 0.05
    ramp_m: 0.02
    waypoints: [[2.5, 1.8], [2.5, 6.2], [5.5, 6.2], [5.5, 4.0], [2.8, 4.0]]
