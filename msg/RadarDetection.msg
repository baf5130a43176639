# One echo. The stamp and the receiver are those of the enclosing RadarDetectionArray.

float64 doppler_hz       # positive when the path shortens
float64 range_m          # how much longer its path is than the direct one
float32 power_db         # relative to all that the channel received
float32 snr_db           # over the noise around it
