description: "Karanam Table 2, row 3: echoes of objects, on one route."
kind: aoa

carrier_hz: 5.18e+9
radio: {rate_hz: 200, snr_db: 20}
robot: {speed_mps: 0.15, unevenness: 0.4, scale_error: 0.003, drift_deg: 0.2}
routes:
  - {heading_deg: 0, length_m: 1.0}
sources:
  - {bearing_deg: 0, reference: true}
  - {bearing_deg: 45, power_db: -14}
  - {bearing_deg: 90, power_db: -16}

settings:
  aoa: {reference_bearing_deg: [0], side: left}
