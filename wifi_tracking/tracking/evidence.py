"""What one frame says about the target, in a form that any filter can use."""

from dataclasses import dataclass

import numpy as np

# Path speeds at which likelihoods are tabled, in typical target speeds.
GRID_STEP = 0.025
GRID = np.arange(-180, 181) * GRID_STEP


@dataclass(frozen=True, eq=False)
class Evidence:
    stamp_ns: int
    log_likelihood: np.ndarray  # (links, grid) float32; a silent link's row is zeros
    speed_mps: float  # the unit of the grid
    moving: bool

    def score(self, path_speeds: np.ndarray) -> np.ndarray:
        """Log likelihood of each column of predicted path speeds, shaped (links, states)."""
        cells = path_speeds * np.float32(1 / (GRID_STEP * self.speed_mps)) + (len(GRID) / 2)
        total = np.zeros(cells.shape[1], np.float32)
        for table, index in zip(self.log_likelihood, cells.astype(np.intp), strict=True):
            total += table.take(index, mode="clip")
        return total
