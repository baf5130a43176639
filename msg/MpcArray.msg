# The multipath components (MPCs) of one position.

std_msgs/Header header       # frame_id: that of the positions and the angles
bool simulated
float64 carrier_hz           # 0 if unknown

bool has_poses
geometry_msgs/Point tx_position_m
geometry_msgs/Point rx_position_m

# Per MPC. Azimuth runs counter-clockwise from +x, and elevation up from the horizontal.
float64[] delay_s
float64[] gain_db            # without the antennas' gains
float64[] aod_azimuth_rad    # from the transmitter along the ray
float64[] aod_elevation_rad  # empty or NaN if not measured
float64[] aoa_azimuth_rad    # from the receiver back along the ray
float64[] aoa_elevation_rad
uint16[] acquisition         # which pooled small-scale acquisition; may be empty
