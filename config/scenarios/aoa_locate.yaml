description: A robot weaves through a room, and crosses its bearings to locate a transmitter.
kind: aoa

carrier_hz: 5.54e+9
radio: {rate_hz: 200, snr_db: 20}
robot: {speed_mps: 0.3, antenna_offset_m: [0.0, 0.16], scale_error: 0.003, drift_deg: 0.2}
routes:
  - {heading_deg: -60, length_m: 1.4, bend_deg: 120}
  - {heading_deg: 60, length_m: 1.4, bend_deg: -120}
  - {heading_deg: -60, length_m: 1.4, bend_deg: 120}
  - {heading_deg: 60, length_m: 1.4, bend_deg: -120}
  - {heading_deg: -60, length_m: 1.4, bend_deg: 120}
sources:
  - {bearing_deg: 53.13, range_m: 5.0}
echoes: {count: 30, power_db: -5}

settings:
  aoa: {antenna_offset_m: [0.0, 0.16]}
