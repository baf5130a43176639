# After Karanam et al. 2018, section 4.2.3. Its text gives the area, the speed, the band and
# the 4 by 4 m start area. The coordinates of the radios and of the route are ours.
description: A person walks a winding route, at 2.4 GHz.
kind: csi

site:
  carrier_hz: 2.437e+9
  area: {x: [0, 8], y: [0, 8]}
  start_area: {x: [1, 5], y: [0.5, 4.5]}
  target: {kind: passive, speed_mps: 0.8, steady: true}
  transmitter: {position: [0, 0]}
  receivers:
    - {name: rx1, position: [8, 0]}
    - {name: rx2, position: [8, 8]}
    - {name: rx3, position: [0, 8]}

radio: {rate_hz: 400, antennas: 3, snr_db: 25}
room: {wall_reflection: 0.3, scatterers: 10}

targets:
  - body: person
    speed_mps: 0.8
    corner_m: 0.2
    ramp_m: 0.3
    waypoints: [[2.2, 1.8], [6.0, 1.8], [6.0, 4.0], [4.0, 4.0], [5.0, 6.2], [2.0, 6.2], [2.0, 3.5]]
