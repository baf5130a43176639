description: Two CSI receivers and two radar channels watch one walk.
kind: fusion

site:
  carrier_hz: 5.32e+9
  area: {x: [0, 6], y: [0, 5]}
  transmitter: {position: [3, 0]}
  receivers:
    - {name: rx1, position: [0, 1], sensor: csi}
    - {name: rx2, position: [5.5, 5], sensor: csi}
    - {name: sdr1, position: [6, 0.5], sensor: radar}
    - {name: sdr2, position: [0.5, 5], sensor: radar}

sdr: {rate_hz: 1.0e+6, echo_db: -45}

targets:
  - unevenness: 0.2
    corner_m: 0.25
    waypoints: [{at: [1.5, 1.5], wait_s: 1}, [4.0, 1.3], [4.8, 2.6], [3.8, 3.8], [1.2, 3.6], [1.0, 2.2]]

settings:
  tracker: {patience_steps: 30}
