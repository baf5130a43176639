description: Passive radar in the room of Chen et al. 2015, with a person on its route.
kind: radar

site:
  carrier_hz: 2.437e+9
  area: {x: [-0.5, 4.3], y: [-0.5, 3.1]}
  transmitter: {position: [3.8, 0]}
  receivers:
    - {name: rx1, position: [0, 0]}
    - {name: rx2, position: [3.8, 2.6]}

sdr: {rate_hz: 2.0e+6, duty: 0.4, echo_db: -45, snr_db: 25, offset_samples: 37}

targets:
  - body: person
    speed_mps: 1.0
    unevenness: 0.1
    waypoints:
      - {at: [3.4, 2.3], wait_s: 0.5}
      - [0.4, 2.3]
      - {at: [0.4, 0.3], wait_s: 0.5}

# Only for the nodes that a launch starts.
settings:
  tracker: {start_m: [3.4, 2.3]}
