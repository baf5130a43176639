# Where bearings from different places cross. The frame is that of the enclosing array.

uint64 transmitter       # MAC address in the low 48 bits; 0 if unknown
geometry_msgs/Point position_m
float64[9] covariance    # row-major over x, y, z; zero for what is not estimated
uint16 bearings          # how many cross here
