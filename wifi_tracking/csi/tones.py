"""The finer measure of motion in a link's amplitude profiles: a Doppler line in their periodogram.

Times are for a target at 1 m/s. Powers are mean squares of the relative amplitude. The thresholds
lie between the recorded still and occupied rooms of docs/detect.md.
"""

import numpy as np

from wifi_tracking.csi.motion_loops import TONES_HZ
from wifi_tracking.csi.profiles import Series

FEWEST_FOR_TONES = 20
# Someone who sits still sways, so slow tones must be stronger.
LEAST_TONE = 10 ** (-52 / 10) * (1 + (5 / TONES_HZ) ** 3)


def tone_margin(series: Series, first: int) -> float:
    """How far a Doppler line stands out of the periodogram, which finds echoes under the noise.

    A line must rise above the slower tones too, since drift and steps fall off from zero.
    """
    time_s, columns = series.time_s[first:], series.values.shape[1] - series.terms
    if len(time_s) < FEWEST_FOR_TONES:
        return 0.0
    power, shared = series.loops.periodogram(time_s, series.values[first:], series.terms)
    floor = np.maximum(np.minimum.accumulate(power), np.sort(power)[len(power) // 2])
    # Noise that the columns share, as a radio's own faults are, has a more ragged periodogram.
    # `shared` loses the bias of a short window here.
    shared = max(shared - 1.5 / len(time_s) * (1 - shared), 1 / columns)
    # About the chi-squared tail that noise passes in one window of a thousand.
    factor = 1 + 4.5 * shared**0.5 + 14 * shared**1.5
    return float((power / np.maximum(factor * floor, LEAST_TONE[: len(power)])).max())
