# How the moving power on one link spreads over Doppler, in one window of time.

std_msgs/Header header   # stamp: the window's middle. frame_id: the receiver's antenna
string receiver          # its name in the site file
bool simulated

float64 carrier_hz
float64 window_s
bool is_signed           # false: power is the same at +f and -f

# Per bin.
float32[] doppler_hz     # ascending, on both sides of 0; positive when the path shortens
float32[] power          # linear, on any scale
float32[] sign_hint      # -1 to 1: the sine of an echo's lag across subcarriers, which grows with its
                         # delay and is negative on a mirror image; may be empty
