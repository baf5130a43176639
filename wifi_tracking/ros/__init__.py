"""ROS 2 nodes: topics in, topics out. Only this folder imports rclpy."""

import os

# The matrices are small, and threads only slow them. This must come before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
