"""How the radar's kernels are compiled."""

from typing import Any

import numba
import numpy as np

# NaN must still come through, and a division must not test for zero. `np.isfinite` does not
# survive these options, so kernels compare with infinity.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}
kernel = numba.njit(**_OPTIONS)
# Only for long calls: getting the interpreter back from another thread takes 0.1 ms or more.
parallel_kernel = numba.njit(nogil=True, **_OPTIONS)
index = np.uint64  # an unsigned index needs no test for wrapping round


def typed_kernel(argument_types: str) -> Any:
    """Compiled once, on import, for arrays of any layout that those types allow."""
    return numba.njit(f"({argument_types})", **_OPTIONS)


def flat(samples: np.ndarray) -> np.ndarray:
    """The values in a row, and read-only, so that one compiled form serves files and messages."""
    values = samples.reshape(-1)
    values.flags.writeable = False
    return values
