"""The `wifi-tracking` command: arguments in, results out."""

import os

# The matrices are small, and threads only slow them. This must come before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
