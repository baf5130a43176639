"""Is anything moving?"""

from collections.abc import Sequence

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.tracking.frames import Frame

# In typical target speeds. Slower is drift or breathing; faster is no part of the target's bulk.
SLOWEST, FASTEST = 0.15, 3.5
RIPPLE_FACTOR = 16.0
AGREEING_STEPS = 10  # a faint target shows on one link and then on another


def path_speeds(spectrum: DopplerSpectrum) -> np.ndarray:
    """The spectrum's axis in m/s."""
    return spectrum.doppler_hz.astype(float) * (SPEED_OF_LIGHT / spectrum.carrier_hz)


def above_noise(spectrum: DopplerSpectrum, threshold_db: float) -> np.ndarray:
    """Power over the noise floor, scaled so that noise alone stays under 1."""
    floor, reach = noise_levels(spectrum, threshold_db)
    return np.maximum(spectrum.power - floor, 0) / reach


def noise_levels(spectrum: DopplerSpectrum, threshold_db: float) -> tuple[float, float]:
    """The noise floor, and how far above it noise alone may reach.

    The floor comes from the quiet bins that a walker leaves. Noise averaged over many
    subcarriers is flat, but that of one is ragged and peaks higher.
    """
    ranked, count = np.sort(spectrum.power), len(spectrum.power)
    low, floor, high = map(ranked.item, (count // 10, count // 4, 2 * count // 5))
    reach = max(floor * (10 ** (threshold_db / 10) - 1), RIPPLE_FACTOR * (high - low))
    return floor, max(reach, 1e-9 * ranked.item(-1), 1e-30)


def is_motion(speeds: np.ndarray) -> np.ndarray:
    """Which path speeds, in typical target speeds, a target's bulk can have."""
    return (np.abs(speeds) >= SLOWEST) & (np.abs(speeds) <= FASTEST)


def motion_margin(spectrum: DopplerSpectrum, speed_mps: float, threshold_db: float) -> float:
    """The most of `above_noise` at a target's speeds. Over 1 is motion."""
    counts = is_motion(path_speeds(spectrum) / speed_mps)
    return float(above_noise(spectrum, threshold_db)[counts].max(initial=0))


def anything_moves(margins: Sequence[float] | np.ndarray, moved: bool) -> bool:
    """Motion begins when two links agree, since one radio can have a fault of its own.

    It goes on while any link sees it: a target can keep the others' path lengths for a while.
    """
    return bool(sum(margin > 1 for margin in margins) >= (1 if moved else min(2, len(margins))))


class Onset:
    """The motion detector's judgement of the whole site, from which tracks begin."""

    def __init__(self) -> None:
        self._still_steps: dict[int, float] = {}  # by link, since it was last judged moving

    def push(self, frame: Frame) -> bool | None:
        """None unless every link carries a judgement, as a radar's channels do not."""
        for link, spectrum in frame.spectra.items():
            self._still_steps[link] = (
                0 if spectrum.moving else self._still_steps.get(link, np.inf) + 1
            )
        judged = [link for link, one in frame.spectra.items() if one.moving is not None]
        agreeing = sum(self._still_steps[link] < AGREEING_STEPS for link in judged)
        if judged and agreeing >= min(2, len(frame.spectra)):
            return True
        return False if judged and len(judged) == len(frame.spectra) else None
