"""The Dopplers of the targets in one spectrum, from radar or from CSI."""

from functools import lru_cache

import numpy as np

from wifi_tracking.radar.cfar import Cfar
from wifi_tracking.radar.clean import peak_offset
from wifi_tracking.radar.records import RangeDopplerMap
from wifi_tracking.records import DopplerSpectrum

_cfar = lru_cache(maxsize=8)(Cfar)


def _hann_power(resolutions: np.ndarray) -> np.ndarray:
    shifted = np.sinc(resolutions - 1) + np.sinc(resolutions + 1)
    return (np.sinc(resolutions) + shifted / 2) ** 2


def peak_dopplers(
    source: DopplerSpectrum | RangeDopplerMap, most: int = 4, false_alarm_rate: float = 1e-3
) -> np.ndarray:
    """Dopplers in Hz, finer than a bin, strongest first.

    A map has been through CFAR and CLEAN already. A spectrum has no phase, so here CLEAN takes
    out the most that each peak's own lobes can hold. Peaks are tested against what is then left,
    so that they do not mask each other.
    """
    if isinstance(source, RangeDopplerMap):
        return np.array([one.doppler_hz for one in source.detections[:most]])
    power, axis = source.power.astype(float), source.doppler_hz.astype(float)
    place = axis * source.window_s
    floor = np.median(power)
    left, dopplers = power.copy(), []
    rows: list[tuple[int, float]] = []
    tops = np.r_[False, (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]), False]
    while len(rows) < most + 2 and (left * tops).max() > floor:
        row = int((left * tops).argmax())
        dopplers.append(np.interp(row + peak_offset(power, row), np.arange(len(axis)), axis))
        rows.append((row, left[row]))
        lobes = 2 * power[row] * _hann_power(place - dopplers[-1] * source.window_s)
        left = np.maximum(left - lobes, np.minimum(left, floor))
    cfar = _cfar(len(axis), round((len(axis) - 1) / np.ptp(place), 3), false_alarm_rate)
    # The noise's correlation between bins is the transform of the squared taper.
    apart = place - place[0]
    likeness = np.sinc(apart[:, None] + np.arange(-2, 3)) @ [1, 4, 6, 4, 1] / 6
    threshold = cfar.factor(likeness**2) * cfar.noise(np.maximum(left, floor)[:, None])
    found = [hz for hz, (row, peak) in zip(dopplers, rows, strict=True) if peak > threshold[row]]
    return np.array(found[:most])
