description: A person walks and pauses, and a robot with drifting odometry takes bearings to their phone.
kind: robot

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
    unevenness: 0.2
    corner_m: 0.25
    waypoints:
      - {at: [1.5, 1.5], wait_s: 1}
      - [4.0, 1.3]
      - {at: [4.6, 2.8], wait_s: 7}
      - [4.0, 4.0]
      - {at: [2.8, 3.4], wait_s: 1}

# The odometry's frame begins where the robot does, so it is turned and shifted against the map.
robot:
  start_m: [1.2, 4.3]
  start_heading_deg: -90
  source_m: [4.6, 2.8]
  localised_s: 3
  drive: {speed_mps: 0.3, antenna_offset_m: [0.0, 0.16], scale_error: 0.01, drift_deg: 1.0}
  routes:
    - {heading_deg: -60, length_m: 0, wait_s: 6}
    - {heading_deg: -60, length_m: 1.4, bend_deg: 120, wait_s: 5}

settings:
  tracker: {start_m: [1.5, 1.5], bearing_mac: "02:00:00:00:00:01"}
