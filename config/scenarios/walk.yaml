description: A person walks a loop in a 6 by 5 m room, with a pause on the way.
kind: csi

site:
  carrier_hz: 5.32e+9
  area: {x: [0, 6], y: [0, 5]}
  transmitter: {position: [3, 0]}
  receivers:
    - {name: rx1, position: [0, 1]}
    - {name: rx2, position: [6, 0.5]}
    - {name: rx3, position: [5.5, 5]}

radio: {rate_hz: 400, antennas: 3, snr_db: 25, loss: 0.03, gain_steps_hz: 1}
room: {wall_reflection: 0.3, scatterers: 10}

targets:
  - body: person
    speed_mps: 1.0
    unevenness: 0.2
    corner_m: 0.25
    waypoints:
      - {at: [1.5, 1.5], wait_s: 1.5}
      - [4.0, 1.3]
      - [4.8, 2.6]
      - {at: [3.8, 3.8], wait_s: 2}
      - [2.6, 3.0]
      - [1.2, 3.8]
      - {at: [1.0, 2.2], wait_s: 1.5}

# Only for the nodes that a launch starts. `simulate` keeps this out of the site that it writes.
settings:
  tracker: {start_m: [1.5, 1.5]}
