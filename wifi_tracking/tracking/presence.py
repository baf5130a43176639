"""Is anything moving?"""

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import DopplerSpectrum

# In typical target speeds. Slower is drift or breathing; faster is no part of the target's bulk.
SLOWEST, FASTEST = 0.15, 3.5
RIPPLE_FACTOR = 16.0


def path_speeds(spectrum: DopplerSpectrum) -> np.ndarray:
    """The spectrum's axis in m/s."""
    return spectrum.doppler_hz.astype(float) * (SPEED_OF_LIGHT / spectrum.carrier_hz)


def noise_floor(power: np.ndarray) -> tuple[float, float]:
    """The floor's level and ripple, from the quiet bins that a walker leaves."""
    ranked = np.sort(power)
    low, floor, high = (float(ranked[int(share * len(ranked))]) for share in (0.1, 0.25, 0.4))
    return floor, high - low


def motion_margin(spectrum: DopplerSpectrum, speed_mps: float, threshold_db: float) -> float:
    """The strongest moving power over the most that noise would give. Above 1 is motion.

    Noise averaged over many subcarriers is flat, but that of one is ragged and peaks higher.
    """
    floor, ripple = noise_floor(spectrum.power)
    speeds = np.abs(path_speeds(spectrum)) / speed_mps
    peak = float(spectrum.power[(speeds >= SLOWEST) & (speeds <= FASTEST)].max(initial=0))
    return peak / max(floor * 10 ** (threshold_db / 10), floor + RIPPLE_FACTOR * ripple, 1e-30)


def anything_moves(margins: list[float], moved: bool) -> bool:
    """Motion begins when two links agree, since one radio can have a fault of its own.

    It goes on while any link sees it: a target can keep the others' path lengths for a while.
    """
    return sum(margin > 1 for margin in margins) >= (1 if moved else min(2, len(margins)))
