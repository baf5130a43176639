# Whether anything moves on one link. It needs no site, and says nothing of where.

uint8 UNKNOWN = 0        # too few packets came lately to tell
uint8 STILL = 1
uint8 MOVING = 2

std_msgs/Header header   # stamp: the judgement rests on the packets before it. frame_id: the receiver's antenna
string receiver          # its name in the site file
bool simulated

uint8 state

# The evidence; NaN where there is none.
float32 margin_db        # above 0 is motion; the state stays MOVING for a moment after it falls
float32 change_db        # mean square change of the amplitudes, against their level
float32 noise_db         # what noise alone would give
float32 rate_hz          # usable packets a second, lately
