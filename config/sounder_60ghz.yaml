# The sounder of Lai et al., IEEE Trans. Antennas Propag. 67(3), 2019. The paper gives neither the
# arrays' radius nor the horns' measured pattern; 4 cm, a Gaussian beam and the sidelobes'
# level are our assumptions.
carrier_hz: 60.5e+9
chip_rate_hz: 2.0e+9
code_chips: 2047
tx:
  gain_dbi: 18.1
  beamwidth_deg: 22.5
  sidelobe_db: -25
  radius_m: 0.04
  elements:
    - {azimuth_deg: -78.75, elevation_deg: 0}
    - {azimuth_deg: -56.25, elevation_deg: -22.5}
    - {azimuth_deg: -33.75, elevation_deg: 0}
    - {azimuth_deg: -11.25, elevation_deg: -22.5}
    - {azimuth_deg: 11.25, elevation_deg: 0}
    - {azimuth_deg: 33.75, elevation_deg: -22.5}
    - {azimuth_deg: 56.25, elevation_deg: 0}
    - {azimuth_deg: 78.75, elevation_deg: -22.5}
rx:
  gain_dbi: 18.1
  beamwidth_deg: 22.5
  sidelobe_db: -25
  radius_m: 0.04
  elements:
    - {azimuth_deg: -168.75, elevation_deg: 0}
    - {azimuth_deg: -146.25, elevation_deg: 22.5}
    - {azimuth_deg: -123.75, elevation_deg: 0}
    - {azimuth_deg: -101.25, elevation_deg: 22.5}
    - {azimuth_deg: -78.75, elevation_deg: 0}
    - {azimuth_deg: -56.25, elevation_deg: 22.5}
    - {azimuth_deg: -33.75, elevation_deg: 0}
    - {azimuth_deg: -11.25, elevation_deg: 22.5}
    - {azimuth_deg: 11.25, elevation_deg: 0}
    - {azimuth_deg: 33.75, elevation_deg: 22.5}
    - {azimuth_deg: 56.25, elevation_deg: 0}
    - {azimuth_deg: 78.75, elevation_deg: 22.5}
    - {azimuth_deg: 101.25, elevation_deg: 0}
    - {azimuth_deg: 123.75, elevation_deg: 22.5}
    - {azimuth_deg: 146.25, elevation_deg: 0}
    - {azimuth_deg: 168.75, elevation_deg: 22.5}
