# What passed the CFAR on one surveillance channel in one window. Empty while nothing moves.

std_msgs/Header header   # stamp: the window's middle. frame_id: the receiver's antenna
string receiver          # its name in the site file
bool simulated

float64 carrier_hz
float64 window_s
RadarDetection[] detections   # strongest first
