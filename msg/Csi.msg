# Channel state of consecutive packets that one receiver heard on the same subcarriers and antennas.

std_msgs/Header header   # stamp: the first packet. frame_id: the receiver's antenna
string receiver          # its name in the site file
bool simulated

float64[] frequency_hz   # per subcarrier; offsets from 0 where the carrier is unknown
uint8[] antennas         # which physical antenna each receive index is
uint8 streams            # transmit streams

# Per packet. All but offset_ns may be empty.
int64[] offset_ns        # after header.stamp
uint64[] transmitter     # MAC address in the low 48 bits; 0 if unknown
float32[] rssi_dbm       # NaN if unknown
int64[] sequence         # the frame's number; -1 if unknown

# Row-major [packet][subcarrier][antenna][stream][real, imaginary], in the radio's own scale.
# A longer path has a more negative phase.
float32[] values
