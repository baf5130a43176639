# What a channel sounder recorded at one position, for every pair of antennas.

std_msgs/Header header       # stamp: the sweep. frame_id: the receiving array
bool simulated

bool correlated              # true: impulse responses. false: whole periods of the received code
float64 sample_rate_hz       # a whole multiple of the chip rate
float64 first_delay_s        # of the first sample, after calibration
uint16 sweeps                # small-scale acquisitions to pool; at least 1
uint16 tx_elements           # in the order of the arrays file
uint16 rx_elements

# Row-major [sweep][tx][rx][sample][real, imaginary]. A longer path has a more negative phase.
float32[] values

# The same measurement back to back: one record, or [tx][rx] records. Empty if already applied.
float32[] calibration
float64 calibration_gain_db  # of its cable and attenuator

bool has_tx_pose
geometry_msgs/Pose tx_pose   # of the transmitting array, in the odometry's frame
