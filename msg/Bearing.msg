# The direction of one source. The stamp and the frame are those of the enclosing BearingArray.

uint64 transmitter          # MAC address in the low 48 bits; 0 if unknown
uint16 rank                 # 1 is this transmitter's strongest path, the reference left out
geometry_msgs/Point position_m  # where it is seen from: the middle of the aperture

float64 bearing_rad         # towards the source, counter-clockwise from +x, in -pi to pi
float64 std_rad             # standard deviation, given that no alternative is the true one
float64[] alternatives_rad  # directions that fit about as well, likeliest first; empty if unique
float64 strength_db         # over the reference if there is one; else over all received power
