description: "Karanam Table 1 (bottom), row 4: sources 12 dB below the reference, on one route."
kind: aoa

carrier_hz: 5.18e+9
radio: {rate_hz: 200, snr_db: 20}
robot: {speed_mps: 0.25, unevenness: 0.4, scale_error: 0.003, drift_deg: 0.2}
routes:
  - {heading_deg: 0, length_m: 1.0}
sources:
  - {bearing_deg: 0, reference: true}
  - {bearing_deg: 66.42, power_db: -12}
  - {bearing_deg: 120, power_db: -12}
  - {bearing_deg: 143.13, power_db: -12}

settings:
  aoa: {reference_bearing_deg: [0], side: left}
