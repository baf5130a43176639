# One surveillance channel in one window of time, with its static paths cancelled.

std_msgs/Header header   # stamp: the window's middle. frame_id: the receiver's antenna
string receiver          # its name in the site file
bool simulated

float64 carrier_hz
float64 window_s

float32[] doppler_hz     # ascending; positive when the path shortens
float32[] range_m        # ascending; how much longer a path is than the direct one
float32[] power          # row-major [doppler][range]; linear, relative to all the channel received
