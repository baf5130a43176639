"""Two measures of motion in a link's amplitude profiles. Each is a margin: over 1 is motion.

Times are for a target at 1 m/s. Powers are mean squares of the relative amplitude. The thresholds
lie between the recorded still and occupied rooms of docs/detect.md.
"""

import math

import numpy as np

from wifi_tracking.csi.motion_loops import row_products
from wifi_tracking.csi.profiles import Series

LAG_S = 0.08  # a path that changes by 0.2 m/s bends a profile within this; breathing hardly does
CLOSE_S = 0.015  # within this a walker moves a fraction of a wavelength, so what differs is noise

OVER_TIME_NOISE = 2.5
OVER_FREQUENCY_NOISE = 2.5
LEAST_CHANGE = 10 ** (-36 / 10)
# A radio's own flicker can be smooth over frequency. What differs even between close packets is
# more likely that than motion, unless it is this large.
LEAST_FAST_CHANGE = 10 ** (-28 / 10)

TONE_STEP_HZ = 1.25
TONES_HZ = np.arange(0.6, 50, TONE_STEP_HZ, dtype=np.float32)
FEWEST_FOR_TONES = 20
# Someone who sits still sways, so slow tones must be stronger.
LEAST_TONE = 10 ** (-52 / 10) * (1 + (5 / TONES_HZ) ** 3)
TAPER_OVERHANG_S = 0.02


def without_jumps(series: Series) -> Series | None:
    """The series with its sudden jumps taken out, or None if it has none.

    A transmitter that switches its antenna or its power makes them.
    """
    if not len(jumps := series.loops.jumps(series.time_s, series.values)):
        return None
    steps = np.zeros_like(series.values)
    steps[jumps + 1] = series.values[jumps + 1] - series.values[jumps]
    return series._replace(values=series.values - steps.cumsum(axis=0))


def change_margin(series: Series, first: int) -> tuple[float, float, float]:
    """The margin, the change and the noise of the slots from `first` on; NaN if it cannot tell.

    The change is the typical second difference over `LAG_S`, which is blind to drift. The noise is
    the same between neighbouring packets. Where those are too far apart for the motion, it is
    aliased, and as white in time as noise. It is still smooth over frequency, so then the finer
    terms give the noise.
    """
    time_s, values, terms, loops = series
    end = np.arange(first, len(time_s))
    echoes = (terms, 2 * terms) if terms else (0, values.shape[1])
    change = loops.second_difference(time_s, values, *echoes, end, LAG_S)
    margin = noise = math.nan
    close = end[time_s[first:] - time_s[first - 1 : -1] < CLOSE_S]
    if 4 * len(close) >= len(end):
        noise = loops.second_difference(time_s, values, *echoes, close, 0.0)
        # A quantile of few values is less sure, and far less so with a single column.
        factor = OVER_TIME_NOISE * (1 + (3 if terms else 100) / len(close))
        margin = change / max(factor * noise, LEAST_CHANGE)
        if margin > 1 or change < LEAST_FAST_CHANGE:
            return margin, change, noise
    if terms:
        least = LEAST_CHANGE if math.isnan(noise) else LEAST_FAST_CHANGE
        noise = loops.second_difference(time_s, values, 0, terms, end, LAG_S)
        # Few terms make a less sure figure, and the radios with one antenna smooth their noise.
        margin = change / max(OVER_FREQUENCY_NOISE * (1 + 12 / terms) * noise, least)
    return margin, change, noise


def tone_margin(series: Series, first: int) -> float:
    """How far a Doppler line stands out of the periodogram, which finds echoes under the noise.

    A line must rise above the slower tones too, since drift and steps fall off from zero.
    """
    values = series.values[first:, series.terms :]
    if len(values) < FEWEST_FOR_TONES:
        return 0.0
    time_s = (series.time_s[first:] - series.time_s[first]).astype(np.float32)
    span_s = float(time_s[-1])
    weights = np.sin((time_s + TAPER_OVERHANG_S) * (np.pi / (span_s + 2 * TAPER_OVERHANG_S)))
    weights /= weights.sum()
    tapered = (values - weights @ values) * weights[:, None]
    tones = int(len(time_s) / span_s / 2 / TONE_STEP_HZ)  # up to half the packet rate
    phase = TONES_HZ[:tones, None] * (2 * np.pi * time_s)
    parts = np.concatenate([np.cos(phase), np.sin(phase)]) @ tapered
    power = row_products(parts, parts).reshape(2, -1).sum(axis=0)
    floor = np.maximum(np.minimum.accumulate(power), np.sort(power)[len(power) // 2])
    # Noise that the columns share, as a radio's own faults are, has a more ragged periodogram.
    # `shared` is one over the number of independent columns, less the bias of a short window.
    gram = tapered.T @ tapered
    shared = float(np.vdot(gram, gram)) / (float(gram.trace()) ** 2 + 1e-36)
    shared = max(shared - 1.5 / len(time_s) * (1 - shared), 1 / values.shape[1])
    # About the chi-squared tail that noise passes in one window of a thousand.
    factor = 1 + 4.5 * shared**0.5 + 14 * shared**1.5
    return float((power / np.maximum(factor * floor, LEAST_TONE[:tones])).max())
