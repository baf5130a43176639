description: Two people walk loops that cross, in the room of furnished_walk.
kind: csi

site:
  carrier_hz: 5.24e+9
  area: {x: [0, 5], y: [0, 5]}
  transmitter: {position: [0, 0]}
  receivers:
    - {name: rx1, position: [4, 0]}
    - {name: rx2, position: [0, 4]}
    - {name: rx3, position: [0.2, 0]}

room: {preset: furnished}

targets:
  - unevenness: 0.2
    corner_m: 0.3
    waypoints: [{at: [1.0, 1.2], wait_s: 1}, [3.3, 1.0], [3.4, 3.1], [1.1, 3.3], [1.0, 1.2], [3.3, 1.0], [3.4, 3.1]]
  - speed_mps: 0.85
    unevenness: 0.2
    corner_m: 0.3
    waypoints: [{at: [2.0, 4.1], wait_s: 1}, [4.2, 4.0], [4.1, 1.8], [1.9, 2.0], [2.0, 4.1], [4.2, 4.0], [4.15, 3.4]]
