"""Each packet's static channel, its distance to a group's, and the groups' running means.

`kernels.channels` has the compiled twins.
"""

from typing import NamedTuple

import numpy as np

from wifi_tracking.radar.packets import Packets

TAPS = 8  # around the direct signal; later paths count as noise here
LOADING = 1e-5  # keeps a packet's fit finite where it fills only part of the band
# The gate on the squared distance between two channels is the sum of three terms.
NOISE_GATE = 4.0  # times what noise explains; chance passes it once in a million
CHANGE_GATE = 0.02  # of the channel's power (-17 dB); finer differences are left to `screening`
ECHO_GATE = 6.0  # times the power of what moves, once that has had the time to turn
TURN_S = 5e-3  # in which an echo at 30 Hz turns by a radian
RECENT, LONG_TERM = 0.7, 0.05  # a tick's weight in the two running means of the channel


class Estimates(NamedTuple):
    """Packets' channels. Powers are (packets, channels), relative to the reference's."""

    taps: np.ndarray  # (packets, channels, K)
    metric: np.ndarray  # (packets, K, K): weighs a change of taps by the packet's spectrum
    noise: np.ndarray  # the taps' error
    gate: np.ndarray  # the part of the gate that is the packet's own
    time_s: np.ndarray
    energy: np.ndarray
    length: np.ndarray


def fitted_lags(lags: int) -> tuple[int, int]:
    """The first of those around the direct signal, and their number."""
    count = min(TAPS, lags)
    return max(lags // 4 - (count - 1) // 2, 0), count


def fit_channels(packets: Packets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The least-squares estimate of each packet's channel.

    Returns the taps (packets, channels, K), the transpose of the reference's autocorrelation matrix
    with a unit diagonal (packets, K, K), and the energy that the taps leave (packets, channels).
    """
    auto, cross, received = packets.auto, packets.cross, packets.received
    lags = cross.shape[2]
    first, count = fitted_lags(lags)
    energy = auto[:, lags - 1, None, None].real
    matrix = auto[:, np.arange(count)[:, None] - np.arange(count) + lags - 1] / energy
    near = cross[:, :, first : first + count]
    taps = np.linalg.solve(matrix + LOADING * np.eye(count), near.transpose(0, 2, 1) / energy)
    taps = taps.transpose(0, 2, 1)
    left = received - np.einsum("pck,pck->pc", taps.conj(), near).real
    return taps, np.ascontiguousarray(matrix.transpose(0, 2, 1)), np.clip(left, 0, received)


def state_type(channels: int, taps: int) -> np.dtype:
    """The record of one group."""
    return np.dtype(
        [
            ("taps", complex, (2, channels, taps)),  # the recent mean and the long-term mean
            ("noise", float, (channels,)),  # the error of the recent mean
            ("moving", float, (channels,)),  # the power of the changes about the long-term mean
            ("time_s", float),  # of the recent mean
            ("energy", float),  # of all its packets
            ("ticks", float),  # in which it was heard
            ("airtime", float),  # in samples, forgotten over AIRTIME_MEMORY_S
            ("key", np.int64),
        ]
    )


def compare(tick: Estimates, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which groups each packet fits, and its squared distances to their long-term means.

    The shapes are (packets, groups) and (packets, groups, channels).
    """
    change = tick.taps[:, None, None] - state["taps"]
    rows = change.reshape(len(change), -1, change.shape[-1])
    weighed = (rows @ tick.metric).view(float)
    distance = np.einsum("pgk,pgk->pg", weighed, rows.view(float)).reshape(change.shape[:-1])
    turned = np.minimum(((tick.time_s[:, None] - state["time_s"]) / TURN_S) ** 2, 1)
    gate = tick.gate[:, None] + NOISE_GATE * state["noise"]
    gate += ECHO_GATE * turned[..., None] * state["moving"]
    # The long-term mean wins a group back after a burst of near misses has led it astray.
    return (np.minimum(distance[:, :, 0], distance[:, :, 1]) <= gate).all(axis=2), distance[:, :, 1]


def follow(state: np.ndarray, tick: Estimates, member: np.ndarray, distance: np.ndarray) -> None:
    """Move the groups' running means towards their packets; less so if those are few or weak."""
    weights = member.T * tick.energy
    energy = weights.sum(axis=1)
    weights /= energy[:, None] + 1e-300
    state["energy"] += energy
    state["ticks"] += energy > 0
    share = energy / (state["energy"] + 1e-300)
    worth = np.minimum(share * state["ticks"], 1)
    recent, slow = rates = np.maximum([RECENT * worth, LONG_TERM * worth], share)
    taps = state["taps"]
    mean = (weights @ tick.taps.reshape(len(tick.taps), -1)).reshape(taps[:, :1].shape)
    taps += rates.T[..., None, None] * (mean - taps)
    state["time_s"] += recent * (weights @ tick.time_s - state["time_s"])
    recent = recent[:, None]
    state["noise"] = (1 - recent) ** 2 * state["noise"] + recent**2 * (weights**2 @ tick.noise)
    excess = np.einsum("gp,pgc->gc", weights, distance) - weights @ tick.noise
    state["moving"] = np.maximum(state["moving"] + slow[:, None] * (excess - state["moving"]), 0)
