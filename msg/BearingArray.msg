# What one aperture shows of one transmitter's signal. Empty if it shows no source.

std_msgs/Header header   # stamp: the middle of the aperture. frame_id: the odometry's frame
bool simulated

uint64 transmitter       # MAC address in the low 48 bits; 0 if unknown
uint32 aperture_id       # a message replaces an earlier one of the same aperture and transmitter
float64 duration_s       # from the aperture's first packet to its last
float64 length_m         # driven in that time
uint16 routes
string model             # dominant, general, strongest, reverse or coherent

Bearing[] bearings
