"""What one frame says about a target, in a form that any filter can use."""

from dataclasses import dataclass, field

import numpy as np

from wifi_tracking.tracking.sighting import Sighting

# Path speeds at which likelihoods are tabled, in typical target speeds.
GRID_STEP = 0.05
GRID = np.arange(-90, 91) * GRID_STEP


@dataclass(frozen=True, eq=False)
class LinkViews:
    """A frame's spectra on the grid, a row per link. A silent link's power is zero."""

    power: np.ndarray  # above the noise floor, in units of the most that noise would reach
    heard: np.ndarray
    signed: np.ndarray
    resolution: np.ndarray  # the path speed of one cycle per window
    hint: np.ndarray  # the spectra's `sign_hint`; zeros where they have none


@dataclass(frozen=True, eq=False)
class Evidence:
    stamp_ns: int
    log_likelihood: np.ndarray  # (links, grid) float32; a silent link's row is zeros
    speed_mps: float  # the unit of the grid
    moving: bool
    views: LinkViews | None = None  # lets several targets share the frame
    sightings: list[Sighting] = field(default_factory=list)  # added when they arrive

    def score(self, path_speeds: np.ndarray) -> np.ndarray:
        """Log likelihood of each column of predicted path speeds, shaped (links, states)."""
        cells = path_speeds * np.float32(1 / (GRID_STEP * self.speed_mps))
        cells += len(GRID) / 2
        total = self.log_likelihood[0].take(cells[0].astype(np.intp), mode="clip")
        for table, row in zip(self.log_likelihood[1:], cells[1:], strict=True):
            total += table.take(row.astype(np.intp), mode="clip")
        return total
