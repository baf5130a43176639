"""The twin of `measuring.measure`. It is one call, during which other threads can run."""

import numpy as np

from wifi_tracking.radar.kernels.correlation import both_sides, correlate_values
from wifi_tracking.radar.kernels.jit import flat, index, kernel, parallel_kernel
from wifi_tracking.radar.kernels.packets import find_packets
from wifi_tracking.radar.measuring import PROBES, Measured
from wifi_tracking.radar.packets import PacketDetector

_NO_DETECTOR = 0, 0, np.empty((2, 0), np.float32)


def measure(
    samples: np.ndarray,
    starts: np.ndarray,
    dc: np.ndarray,
    batch: int,
    count: int,
    lags: int,
    detector: PacketDetector | None,
) -> Measured:
    cells = (detector.cell, detector.probed, detector.extremes) if detector else _NO_DETECTOR
    return Measured(
        *_measure(flat(samples), tuple(starts.tolist()), dc, batch, count, lags, *cells)
    )


@parallel_kernel
def _measure(
    values: np.ndarray,
    starts: tuple[int, ...],
    dc: np.ndarray,
    batch: int,
    count: int,
    lags: int,
    cell: int,
    probed: int,
    extremes: np.ndarray,
) -> tuple[np.ndarray, ...]:
    stride = 2 * len(starts)
    if cell:
        reference = values[stride * starts[0] :]
        bounds = find_packets(reference, stride, dc[0], batch, count, cell, probed, extremes)
    else:
        bounds = np.empty((count, 2), np.int64)
        for number in range(count):
            bounds[number, 0], bounds[number, 1] = number * batch, (number + 1) * batch
    sums, energies = correlate_values(values, starts, dc, bounds, lags)
    edges = np.empty((len(bounds), 2, 2 * lags - 2), np.complex64)
    for number in range(len(bounds)):
        for end in range(2):
            first = starts[0] + bounds[number, end] + 1 - lags
            for n in range(2 * lags - 2):
                edges[number, end, n] = _sample(values, stride * (first + n)) - dc[0]
    auto = both_sides(sums[:, 0], edges)
    power, probes = _probe(values, starts, dc, batch, count)
    finite = np.empty(len(bounds), np.bool_)
    for number in range(len(bounds)):
        total = 0j  # which cannot overflow, since its terms were summed in single precision
        for lag in range(lags):
            total += auto[number, lag]
            for channel in range(len(starts)):
                total += sums[number, channel, lag]
        finite[number] = abs(total.real + total.imag) < np.inf
        for channel in range(0 if finite[number] else len(starts)):
            power[bounds[number, 0] // batch, channel] = np.nan
    return bounds, auto, sums[:, 1:], energies[:, 1:], finite, power, probes


@kernel
def _probe(
    values: np.ndarray, starts: tuple[int, ...], dc: np.ndarray, batch: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    channels, apart = len(starts), max(batch // PROBES, 1)
    power = np.empty((count, channels))
    probes = np.empty((count, -(-batch // apart)), np.complex64)
    for number in range(count):
        for channel in range(channels):
            first, total = starts[channel] + number * batch, 0.0
            for n in range(probes.shape[1]):
                value = _sample(values, 2 * ((first + n * apart) * channels + channel))
                if channel == 0:
                    probes[number, n] = value
                value -= dc[channel]
                total += np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
            power[number, channel] = total / probes.shape[1]
    return power, probes


@kernel
def _sample(values: np.ndarray, at: int) -> np.complex64:
    return np.complex64(complex(np.float32(values[index(at)]), np.float32(values[index(at + 1)])))
