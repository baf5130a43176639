# A Doppler spectrum with what each of its bins says of the echo's angle and delay.
#
# A coherence is a complex number, given as its real and then its imaginary part. Its phase is
# relative to the static channel, so a receiver's own phase offsets cancel. Its magnitude is 1 for a
# single clean path and near 0 for noise. No antenna geometry is implied: the tracker learns which
# phase belongs to which bearing.

uint8 MOTION_UNKNOWN=0
uint8 MOTION_STILL=1
uint8 MOTION_MOVING=2

std_msgs/Header header      # the same as the spectrum's
DopplerSpectrum spectrum    # with phases, its power is relative to the static channel's
uint8 motion                # the motion detector's judgement of this link

uint8[] antenna_pairs       # two physical antennas for each pair; empty for a single antenna
float32[] angle_coherence   # pairs x bins x 2: the first antenna's phase less the second's

float64 spacing_hz          # between the subcarriers that delay_coherence compares; 0 if unknown
float32[] delay_coherence   # bins x 2: the lower subcarrier's phase less the upper one's; may be empty
