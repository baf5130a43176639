"""The twins of `channels`, which says what each does."""

import numpy as np

from wifi_tracking.radar.channels import (
    ECHO_GATE,
    LOADING,
    LONG_TERM,
    NOISE_GATE,
    RECENT,
    TURN_S,
    Estimates,
    fitted_lags,
)
from wifi_tracking.radar.kernels.jit import typed_kernel
from wifi_tracking.radar.packets import Packets

_GROUPS = "c16[:, :, :, :], f8[:, :], f8[:, :], f8[:]"


def fit_channels(packets: Packets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first, count = fitted_lags(packets.cross.shape[2])
    return _fit(packets.auto, packets.cross[:, :, first : first + count], packets.received)


def compare(tick: Estimates, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _compare(tick.taps, tick.metric, tick.gate, tick.time_s, *_fields(state))


def follow(state: np.ndarray, tick: Estimates, member: np.ndarray, distance: np.ndarray) -> None:
    packets = tick.taps, tick.noise, tick.time_s, tick.energy, member, distance
    _follow(*packets, *_fields(state), state["energy"], state["ticks"])


def _fields(state: np.ndarray) -> tuple[np.ndarray, ...]:
    return state["taps"], state["noise"], state["moving"], state["time_s"]


@typed_kernel("c16[:, :], c16[:, :, :], f8[:, :]")
def _fit(
    auto: np.ndarray, near: np.ndarray, received: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By Gaussian elimination. An autocorrelation matrix needs no pivoting."""
    packets, channels, count = near.shape
    middle = auto.shape[1] // 2
    taps, left = np.empty(near.shape, np.complex128), np.empty((packets, channels))
    metric = np.empty((packets, count, count), np.complex128)
    rows = np.empty((count, count + channels), np.complex128)
    for packet in range(packets):
        scale = 1 / auto[packet, middle].real
        for row in range(count):
            for k in range(count):
                metric[packet, k, row] = rows[row, k] = auto[packet, middle + row - k] * scale
            rows[row, row] += LOADING
            for channel in range(channels):
                rows[row, count + channel] = near[packet, channel, row] * scale
        for row in range(count):
            pivot = rows[row, row]
            inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            for k in range(row + 1, count + channels):
                rows[row, k] *= inverse
            for other in range(row + 1, count):
                factor = rows[other, row]
                for k in range(row + 1, count + channels):
                    rows[other, k] -= factor * rows[row, k]
        for channel in range(channels):
            rest = received[packet, channel]
            for row in range(count - 1, -1, -1):
                tap = rows[row, count + channel]
                for k in range(row + 1, count):
                    tap -= rows[row, k] * taps[packet, channel, k]
                taps[packet, channel, row] = tap
                rest -= (tap.conjugate() * near[packet, channel, row]).real
            left[packet, channel] = min(max(rest, 0.0), received[packet, channel])
    return taps, metric, left


@typed_kernel(f"c16[:, :, ::1], c16[:, :, ::1], f8[:, :], f8[:], {_GROUPS}")
def _compare(
    taps: np.ndarray,
    metric: np.ndarray,
    own_gate: np.ndarray,
    time_s: np.ndarray,
    means: np.ndarray,
    noise: np.ndarray,
    moving: np.ndarray,
    mean_s: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    packets, channels, count = taps.shape
    fits = np.empty((packets, len(means)), np.bool_)
    distance, change = np.empty((packets, len(means), channels)), np.empty(count, np.complex128)
    for packet in range(packets):
        for group in range(len(means)):
            turned, within = min(((time_s[packet] - mean_s[group]) / TURN_S) ** 2, 1.0), True
            for channel in range(channels):
                gate = own_gate[packet, channel] + NOISE_GATE * noise[group, channel]
                gate += ECHO_GATE * turned * moving[group, channel]
                for mean in (1, 0):  # the recent one matters only if the long-term one fails
                    for k in range(count):
                        change[k] = taps[packet, channel, k] - means[group, mean, channel, k]
                    square = 0.0
                    for row in range(count):
                        weighed = 0j
                        for k in range(count):
                            weighed += metric[packet, row, k] * change[k].conjugate()
                        square += (change[row] * weighed).real
                    if mean:
                        distance[packet, group, channel] = square
                    if square <= gate or not within:
                        break
                within &= square <= gate
            fits[packet, group] = within
    return fits, distance


@typed_kernel(
    f"c16[:, :, ::1], f8[:, :], f8[:], f8[:], b1[:, :], f8[:, :, :], {_GROUPS}, f8[:], f8[:]"
)
def _follow(
    taps: np.ndarray,
    own_noise: np.ndarray,
    time_s: np.ndarray,
    own_energy: np.ndarray,
    member: np.ndarray,
    distance: np.ndarray,
    means: np.ndarray,
    noise: np.ndarray,
    moving: np.ndarray,
    mean_s: np.ndarray,
    total: np.ndarray,
    ticks: np.ndarray,
) -> None:
    packets, channels, count = taps.shape
    weights = np.empty(packets)
    for group in range(len(means)):
        energy = when_s = 0.0
        for packet in range(packets):
            energy += member[packet, group] * own_energy[packet]
        if not energy > 0:
            continue
        for packet in range(packets):
            weights[packet] = member[packet, group] * own_energy[packet] / energy
            when_s += weights[packet] * time_s[packet]
        total[group] += energy
        ticks[group] += 1
        share = energy / total[group]
        worth = min(share * ticks[group], 1.0)
        recent, slow = max(RECENT * worth, share), max(LONG_TERM * worth, share)
        mean_s[group] += recent * (when_s - mean_s[group])
        for channel in range(channels):
            for k in range(count):
                mean = 0j
                for packet in range(packets):
                    mean += weights[packet] * taps[packet, channel, k]
                means[group, 0, channel, k] += recent * (mean - means[group, 0, channel, k])
                means[group, 1, channel, k] += slow * (mean - means[group, 1, channel, k])
            error = excess = 0.0
            for packet in range(packets):
                weight, own = weights[packet], own_noise[packet, channel]
                error += weight * weight * own
                excess += weight * (distance[packet, group, channel] - own)
            noise[group, channel] = (1 - recent) ** 2 * noise[group, channel] + recent**2 * error
            was = moving[group, channel]
            moving[group, channel] = max(was + slow * (excess - was), 0.0)
