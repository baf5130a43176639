description: For the tutorial. Three receivers, and a person who walks a loop.
kind: csi

site:
  carrier_hz: 2.437e+9
  area: {x: [0, 5], y: [0, 4]}
  transmitter: {position: [2.5, 0]}
  receivers:
    - {name: rx1, position: [0, 1]}
    - {name: rx2, position: [5, 0]}
    - {name: rx3, position: [0, 4]}

radio: {rate_hz: 100, antennas: 3}
room: {preset: furnished}

targets:
  - speed_mps: 0.9
    unevenness: 0.2
    corner_m: 0.25
    waypoints: [
      {at: [1, 1], wait_s: 2}, [3.8, 1], [3.8, 3], [2.5, 2.4], [1.2, 3], {at: [1, 1.6], wait_s: 1},
    ]

# Only for the nodes that a launch starts.
settings:
  tracker: {start_m: [1, 1]}
