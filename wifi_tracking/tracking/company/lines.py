"""The lines in a frame's spectra."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.tracking.evidence import GRID, GRID_STEP, LinkViews

MOST_LINES = 5
FAINTEST = 0.6  # of the most that noise reaches
ZERO = len(GRID) // 2


@dataclass(frozen=True, eq=False)
class Lines:
    """One link's peaks, strongest first. Speeds are in typical target speeds."""

    speed: np.ndarray  # not negative, where the link has no sign
    height_db: np.ndarray  # under the strongest
    range_db: float  # from the strongest down to the noise
    positive: np.ndarray | None  # without a sign: the chance that each line lies above zero


def lines_of(views: LinkViews, link: int) -> Lines:
    power = own = views.power[link]
    if not views.signed[link]:
        power = own + own[::-1]
    middle = power[1:-1]
    peaks = np.flatnonzero((middle > power[:-2]) & (middle >= power[2:]) & (middle > FAINTEST)) + 1
    if not views.signed[link]:
        peaks = peaks[peaks >= ZERO]
    peaks = peaks[np.argsort(-power[peaks])[:MOST_LINES]]
    left, top, right = np.log(power[np.array([peaks - 1, peaks, peaks + 1])] + 0.01 * power[peaks])
    speed = GRID[peaks] + GRID_STEP / 2 * (left - right) / (left - 2 * top + right - 1e-9)
    strongest = max(float(power.max()), FAINTEST)
    return Lines(
        speed.astype(np.float32),
        (10 * np.log10(power[peaks] / strongest)).astype(np.float32),
        10 * np.log10(strongest),
        None if views.signed[link] else np.clip(own[peaks] / power[peaks], 0.15, 0.85),
    )
