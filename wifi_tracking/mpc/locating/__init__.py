"""Radio SLAM: the receiver's pose, its clock offset and a map, from multipath alone."""
