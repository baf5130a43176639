# One position's MPCs, with the cluster and the track of each.

std_msgs/Header header
bool simulated
MpcArray mpcs

# Per MPC; -1 stands for none or unknown.
int32[] cluster       # counted within this message
uint8[] is_cursor     # 1 for the specular ray of its cluster
int32[] track_id      # its cluster's
int8[] order          # its cluster's: 0 direct, 1 single bounce, 2 two or more
float32[] bounce_m    # [MPC][x, y, z]; NaN unless the order is 1
