# Every target at one time. Empty while nobody is tracked.

std_msgs/Header header   # stamp: the time that the estimate is for. frame_id: the site's frame
bool simulated
Track[] tracks
