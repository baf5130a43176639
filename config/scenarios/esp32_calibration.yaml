description: For the tutorial. Four ESP32s, and a person who walks all over the room.
kind: csi

site:
  carrier_hz: 2.437e+9
  area: {x: [0, 5], y: [0, 4]}
  transmitter: {position: [0, 0]}
  receivers:
    - {name: rx1, position: [5, 0]}
    - {name: rx2, position: [0, 4]}
    - {name: rx3, position: [5, 4]}

radio: {rate_hz: 100, antennas: 1, subcarriers: 52, bandwidth_hz: 15.9375e+6}
room: {preset: furnished}

targets:
  - speed_mps: 0.9
    unevenness: 0.2
    corner_m: 0.25
    waypoints: [
      {at: [1, 1], wait_s: 2},
      [4, 0.8], [4.2, 3.2], [0.8, 3.2], [0.8, 2], [3.4, 2], [2.5, 0.8], [1.8, 3.2], [3.4, 3.2],
      [4.2, 1.8], {at: [1, 1], wait_s: 1},
    ]
