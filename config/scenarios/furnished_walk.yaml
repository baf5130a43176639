# The radios and the routes are those of the WiTraj recordings, which the room is matched to.
description: A person walks a circle and a diamond, in a room that echoes like a real one.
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
  - body: person
    speed_mps: 0.9
    unevenness: 0.2
    corner_m: 0.25
    waypoints: [
      {at: [1, 2.5], wait_s: 1.4},
      [1.2, 1.75], [1.75, 1.2], [2.5, 1], [3.25, 1.2], [3.8, 1.75], [4, 2.5],
      [3.8, 3.25], [3.25, 3.8], [2.5, 4], [1.75, 3.8], [1.2, 3.25], [1, 2.5],
      [2.5, 1], [4, 2.5], [2.5, 4], {at: [1, 2.5], wait_s: 1},
    ]
