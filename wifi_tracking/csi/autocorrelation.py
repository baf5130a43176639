"""The spectrum of the magnitude's autocorrelation: Karanam et al. 2018, equation 3."""

import numpy as np

from wifi_tracking.csi.conditioning import without_steps


def autocorrelation_spectrum(
    csi: np.ndarray, time_s: np.ndarray, doppler_hz: np.ndarray
) -> np.ndarray:
    """Power on a symmetric Doppler axis, from CSI shaped (antennas, streams, subcarriers, packets).

    Section 4.2.1 keeps the one subcarrier whose spectrum has the least variance. That favours
    slow drift over a target's line, so all of them are averaged instead. Each is first scaled to
    the same total, which keeps a noisy one from drowning the rest.
    """
    magnitude = _without_gain(np.abs(csi), time_s)
    # The transform of the autocorrelation is the untapered periodogram (Wiener-Khinchin),
    # and in that form it needs no even sampling.
    moving = (magnitude - magnitude.mean(axis=1, keepdims=True)).T / len(time_s)
    phase = doppler_hz[len(doppler_hz) // 2 :, None] * (2 * np.pi * time_s).astype(np.float32)
    power = (np.cos(phase) @ moving) ** 2 + (np.sin(phase) @ moving) ** 2
    total = power.sum(axis=0)
    mean = (power / (total + 1e-30)).mean(axis=1) * total.mean()
    return np.concatenate([mean[:0:-1], mean])


def _without_gain(magnitude: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Each packet at the same level, shaped (values, packets).

    Undoing steps is left for a lone value, which levelling would flatten. It takes a deep fade
    for a step, and over a long window those mistakes add up to a drift that outgrows the target.
    """
    rows = magnitude.reshape(-1, len(time_s))
    if len(rows) == 1:
        return without_steps(magnitude, time_s).reshape(rows.shape)
    return np.asarray(rows / (np.sqrt((rows * rows).mean(axis=0)) + 1e-12))
