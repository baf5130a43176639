"""Is anything moving, and is it leaving?"""

from collections.abc import Sequence

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT, Area
from wifi_tracking.records import DopplerSpectrum

# In typical target speeds. Slower is drift or breathing; faster is no part of the target's bulk.
SLOWEST, FASTEST = 0.15, 3.5
RIPPLE_FACTOR = 16.0
EDGE_M = 0.4
CONFIRM_WINDOWS = 1.4  # motion must outlast a window, or one glitch would make a track


def path_speeds(spectrum: DopplerSpectrum) -> np.ndarray:
    """The spectrum's axis in m/s."""
    return spectrum.doppler_hz.astype(float) * (SPEED_OF_LIGHT / spectrum.carrier_hz)


def above_noise(spectrum: DopplerSpectrum, threshold_db: float) -> np.ndarray:
    """Power over the noise floor, scaled so that noise alone stays under 1.

    The floor comes from the quiet bins that a walker leaves. Noise averaged over many
    subcarriers is flat, but that of one is ragged and peaks higher.
    """
    ranked, count = np.sort(spectrum.power), len(spectrum.power)
    low, floor, high = ranked[[count // 10, count // 4, 2 * count // 5]].tolist()
    reach = max(floor * (10 ** (threshold_db / 10) - 1), RIPPLE_FACTOR * (high - low))
    return np.maximum(spectrum.power - floor, 0) / max(reach, 1e-9 * float(ranked[-1]), 1e-30)


def margin_in(speeds: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The most of `above_noise` at a target's speeds, along the last axis. Over 1 is motion."""
    return excess[..., (np.abs(speeds) >= SLOWEST) & (np.abs(speeds) <= FASTEST)].max(
        axis=-1, initial=0
    )


def motion_margin(spectrum: DopplerSpectrum, speed_mps: float, threshold_db: float) -> float:
    return float(margin_in(path_speeds(spectrum) / speed_mps, above_noise(spectrum, threshold_db)))


def anything_moves(margins: Sequence[float] | np.ndarray, moved: bool) -> bool:
    """Motion begins when two links agree, since one radio can have a fault of its own.

    It goes on while any link sees it: a target can keep the others' path lengths for a while.
    """
    return bool(sum(margin > 1 for margin in margins) >= (1 if moved else min(2, len(margins))))


def walks_out(area: Area, position: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """Whether a short way ahead lies outside. Both arrays have x and y on their first axis."""
    return ~np.asarray(area.contains(*(position + EDGE_M * heading)))
