"""How every kernel is compiled, and takes its CSI."""

import numba
import numpy as np

# NaN must still come through, and a division must not test for zero.
kernel = numba.njit(
    cache=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"}
)


def floats(csi: np.ndarray) -> np.ndarray:
    """A row of floats for each packet, always of the one type that was compiled."""
    values = np.ascontiguousarray(csi, np.complex64)
    values = values if values.flags.writeable else values.copy()
    return values.reshape(len(csi), -1).view(np.float32)
