description: For the tutorial. Two ESP32s, and a person who stands, walks, stands and walks again.
kind: csi

site:
  carrier_hz: 2.437e+9
  area: {x: [0, 5], y: [0, 4]}
  transmitter: {position: [0, 0]}
  receivers:
    - {name: rx1, position: [5, 0]}

radio: {rate_hz: 100, antennas: 1, subcarriers: 52, bandwidth_hz: 15.9375e+6}
room: {preset: furnished}

targets:
  - speed_mps: 0.9
    unevenness: 0.2
    corner_m: 0.25
    waypoints:
      - {at: [1, 1], wait_s: 5}
      - [4, 1.5]
      - {at: [3, 3], wait_s: 5}
      - {at: [1, 1], wait_s: 4}
