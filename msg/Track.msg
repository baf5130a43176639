# One target at one time. The stamp and the frame are those of the enclosing TrackArray.

uint32 track_id
geometry_msgs/Point position_m
geometry_msgs/Vector3 velocity_mps
float64[36] covariance   # row-major over x, y, z, vx, vy, vz; zero for what is not estimated
bool moving              # false while the track holds its place through a standstill
