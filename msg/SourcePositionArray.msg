# Every source that has been located so far.

std_msgs/Header header   # stamp: the middle of the latest aperture. frame_id: the odometry's frame
bool simulated
SourcePosition[] sources
