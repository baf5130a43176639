description: Passive radar on a channel that others share, with beacons and an imperfect radio.
kind: radar

site:
  carrier_hz: 2.437e+9
  area: {x: [-0.5, 4.3], y: [-0.5, 3.1]}
  transmitter: {position: [3.8, 0]}
  receivers:
    - {name: rx1, position: [0, 0]}
    - {name: rx2, position: [3.8, 2.6]}

sdr:
  offset_samples: 37
  stations_m: [1.5, 0.6, 2.2, 2.9]  # two stations, which send 35 % of the packets
  station_share: 0.35
  beacon_interval_s: 0.1024
  beacon_db: -10
  antennas: 2
  antenna_dwell_s: 2.0
  gain_step_db: 1.0
  phase_noise_rad: 0.002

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
