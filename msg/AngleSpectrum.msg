# How well each direction explains one transmitter's signal over one aperture.

std_msgs/Header header   # stamp: the middle of the aperture. frame_id: the odometry's frame
bool simulated

uint64 transmitter       # MAC address in the low 48 bits; 0 if unknown
uint32 aperture_id
geometry_msgs/Point position_m  # where it is seen from

# Per bin.
float32[] bearing_rad    # ascending, counter-clockwise from +x
float32[] power          # 0 to 1
