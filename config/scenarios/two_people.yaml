description: Two people walk loops that cross.
kind: csi

site:
  carrier_hz: 5.32e+9
  area: {x: [0, 6], y: [0, 5]}
  transmitter: {position: [3, 0]}
  receivers:
    - {name: rx1, position: [0, 1]}
    - {name: rx2, position: [6, 0.5]}
    - {name: rx3, position: [5.5, 5]}

targets:
  - unevenness: 0.15
    corner_m: 0.3
    waypoints: [{at: [1.2, 1.4], wait_s: 1}, [3.6, 1.2], [3.8, 3.4], [1.4, 3.6], [1.2, 1.4], [3.6, 1.2]]
  - speed_mps: 0.85
    unevenness: 0.15
    corner_m: 0.3
    waypoints: [{at: [2.6, 4.0], wait_s: 1}, [4.9, 3.8], [4.8, 1.6], [2.4, 2.0], [2.6, 4.0], [3.6, 3.9]]

settings:
  tracker: {start_m: [1.2, 1.4, 2.6, 4.0]}
