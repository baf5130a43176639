"""The Dopplers of the targets in one spectrum, from radar or from CSI."""

from functools import lru_cache

import numpy as np

from wifi_tracking.radar.cfar import Cfar
from wifi_tracking.radar.clean import peak_offset
from wifi_tracking.radar.records import RangeDopplerMap
from wifi_tracking.records import DopplerSpectrum

FALSE_ALARM_RATE = 1e-3
# A plain Fourier transform with fewer bins than this leaves a CFAR no cells of noise alone.
FEWEST_CFAR_BINS, PLAIN_BIN = 64, 0.75  # the second in resolutions
MIRROR_SHARE, SMOOTHING = 0.5, (0.25, 1.0, 0.25)  # chosen on WiDopTrack's first flight
LEAST_CONTRAST = 1.5  # over the median

_cfar = lru_cache(maxsize=8)(Cfar)


def _hann_power(resolutions: np.ndarray) -> np.ndarray:
    shifted = np.sinc(resolutions - 1) + np.sinc(resolutions + 1)
    return (np.sinc(resolutions) + shifted / 2) ** 2


def peak_dopplers(
    source: DopplerSpectrum | RangeDopplerMap, most: int = 4, false_alarm_rate: float | None = None
) -> np.ndarray:
    """Dopplers in Hz, finer than a bin, strongest first.

    A map has been through CFAR and CLEAN already. A spectrum has no phase, so here CLEAN takes
    out the most that each peak's own lobes can hold. Peaks are tested against what is then left,
    so that they do not mask each other.

    Other radars' maps can have so few bins that the target and the beacons' stripes fill the
    CFAR's training cells. Unless a `false_alarm_rate` is given, such a spectrum's first peak is its
    most one-sided bin, without a test. It may be noise.
    """
    if isinstance(source, RangeDopplerMap):
        return np.array([one.doppler_hz for one in source.detections[:most]])
    found = _cfar_peaks(source, most, false_alarm_rate or FALSE_ALARM_RATE)
    axis = source.doppler_hz.astype(float)
    if false_alarm_rate or len(axis) >= FEWEST_CFAR_BINS or not source.signed:
        return found
    bin_hz = np.ptp(axis) / (len(axis) - 1)
    flat = source.power.max() <= LEAST_CONTRAST * np.median(source.power)
    if flat or bin_hz * source.window_s < PLAIN_BIN:
        return found
    first = _most_one_sided(source.power, axis)
    return np.r_[first, found[np.abs(found - first) > 2 * bin_hz]][:most]


def _most_one_sided(power: np.ndarray, axis: np.ndarray) -> float:
    """What beacons and other stations leave of the static paths is alike at +f and -f."""
    amplitude = np.sqrt(power)
    excess = amplitude - MIRROR_SHARE * np.interp(-axis, axis, amplitude)
    return float(axis[np.convolve(excess, SMOOTHING, "same").argmax()])


def _cfar_peaks(source: DopplerSpectrum, most: int, false_alarm_rate: float) -> np.ndarray:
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
    correlation = np.sinc(apart[:, None] + np.arange(-2, 3)) @ [1, 4, 6, 4, 1] / 6
    threshold = cfar.factor(correlation**2) * cfar.noise(np.maximum(left, floor)[:, None])
    found = [hz for hz, (row, peak) in zip(dopplers, rows, strict=True) if peak > threshold[row]]
    return np.array(found[:most])
