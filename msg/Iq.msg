# Consecutive samples of a coherent radio. Channel 0 is the reference; the rest are surveillance.

std_msgs/Header header   # stamp: the first sample
bool simulated

float64 rate_hz
float64 carrier_hz       # 0 if unknown
uint64 index             # of the first sample, counting those that were lost; a jump is a gap
uint16 channels
string sample_format     # a complex SigMF datatype, such as ci16_le or cf32_le

uint8[] data             # row-major [sample][channel][I, Q], in the radio's own scale
