"""Sequential clustering of packets by the static channel that they came through.

Each station, and each antenna of a station, reaches the surveillance channels through its own
filter of the reference. An echo changes that filter smoothly and slightly, whereas a packet from
elsewhere makes it jump. So a packet joins a group if it is near the group's recent channel.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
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
TICK_S = 5e-3  # the packets of one tick are placed together
RECENT, LONG_TERM = 0.7, 0.05  # a tick's weight in the two running means of the channel
NEW_PER_TICK = 2  # groups; further strangers wait for their next packet
AIRTIME_MEMORY_S = 20.0
MOST_GROUPS = 16
ESTABLISHED_PACKETS = 20  # collisions make groups too, but those do not grow


def fit_channels(packets: Packets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The least-squares estimate of each packet's channel.

    Returns the taps (packets, channels, K), the reference's autocorrelation matrix with a unit
    diagonal (packets, K, K), and the energy that the taps leave (packets, channels).
    """
    auto, cross, received = packets.auto, packets.cross, packets.received
    lags = cross.shape[2]
    count = min(TAPS, lags)
    first = max(lags // 4 - (count - 1) // 2, 0)
    energy = auto[:, lags - 1, None, None].real
    matrix = auto[:, np.arange(count)[:, None] - np.arange(count) + lags - 1] / energy
    near = cross[:, :, first : first + count]
    taps = np.linalg.solve(matrix + LOADING * np.eye(count), near.transpose(0, 2, 1) / energy)
    taps = taps.transpose(0, 2, 1)
    left = received - np.einsum("pck,pck->pc", taps.conj(), near).real
    return taps, matrix, np.clip(left, 0, received)


@dataclass(eq=False)
class Group:
    """Packets that share a static channel."""

    key: int  # as in `Packets.group`, where 0 stands for none
    number: int = 0  # from 1, in the order in which groups became established
    packets: int = 0
    samples: int = 0
    energy: float = 0.0  # of the reference
    airtime: float = 0.0  # its samples, forgotten over AIRTIME_MEMORY_S
    windows: int = 0  # in which it was busy
    lit_windows: int = 0  # in which it was taken for the transmitter
    alternated: Counter[int] = field(default_factory=Counter)  # windows, by the other's key

    @property
    def level(self) -> float:
        """Its mean power in the reference."""
        return self.energy / self.samples


class _Estimates(NamedTuple):
    """Packets' channels. Powers are (packets, channels), relative to the reference's."""

    taps: np.ndarray  # (packets, channels, K)
    metric: np.ndarray  # (packets, K, K): weighs a change of taps by the packet's spectrum
    noise: np.ndarray  # the taps' error
    gate: np.ndarray  # the part of the gate that is the packet's own
    time_s: np.ndarray
    energy: np.ndarray
    length: np.ndarray


class PacketGroups:
    """Leader-follower clustering with a gate, as a tracker associates measurements."""

    def __init__(self) -> None:
        self.samples = 0  # of all the packets
        self._groups: dict[int, Group] = {}
        self._state: np.ndarray = np.empty(0)  # a record for each group, the busiest first
        self._made = self._established = 0
        self._time_s = 0.0

    @property
    def groups(self) -> list[Group]:
        """By their recent airtime, the busiest first."""
        return [self._groups[key] for key in self._state["key"].tolist()] if self._groups else []

    def assign(self, packets: Packets, batch_s: float) -> Packets:
        """The next packets, with their `misfit` and `group` filled in."""
        length, received, energy = packets.length, packets.received, packets.energy
        taps, matrix, left = fit_channels(packets)
        noise = left / energy[:, None] * (taps.shape[2] / (length - taps.shape[2]))[:, None]
        gate = CHANGE_GATE * (received - left) / energy[:, None] + NOISE_GATE * noise
        metric = np.ascontiguousarray(matrix.transpose(0, 2, 1))
        estimates = _Estimates(taps, metric, noise, gate, packets.batch * batch_s, energy, length)
        if not len(self._state):
            self._state = np.empty(0, _state_type(*taps.shape[1:]))
        ticks = packets.batch // round(TICK_S / batch_s)
        edges = [0, *(np.flatnonzero(np.diff(ticks)) + 1).tolist(), len(ticks)]
        keys = np.concatenate(
            [self._place(_Estimates(*(x[a:b] for x in estimates))) for a, b in pairwise(edges)]
        )
        self._count(keys, length, energy)
        misfit = left.sum(axis=1) / np.maximum(received.sum(axis=1), 1e-300)
        return packets._replace(misfit=misfit, group=keys)

    def _place(self, tick: _Estimates) -> np.ndarray:
        """Each packet's key. The busiest group that fits takes it, so that splinters starve."""
        fits, distance = _compare(tick, self._state)
        for _ in range(NEW_PER_TICK):
            if (placed := fits.any(axis=1)).all():
                break
            seed = int((tick.length * ~placed).argmax())
            state = self._state
            if len(state) == MOST_GROUPS:
                # The stalest of the lesser half goes; by airtime, newcomers would have no chance.
                half = MOST_GROUPS // 2
                state = np.delete(state, half + state["time_s"][half:].argmin())
            self._made += 1
            new = np.zeros(1, state.dtype)
            new["key"], new["taps"] = self._made, tick.taps[seed]
            new["noise"], new["time_s"] = tick.noise[seed], tick.time_s[seed]
            self._state = np.concatenate([state, new])
            fits, distance = _compare(tick, self._state)
        member = fits & (fits.cumsum(axis=1) == 1)
        state, keys = self._state, member @ self._state["key"]
        _follow(state, tick, member, distance)
        airtime = state["airtime"]
        airtime *= math.exp(-abs(tick.time_s[0] - self._time_s) / AIRTIME_MEMORY_S)
        airtime += tick.length @ member
        self._time_s = tick.time_s[0]
        if (airtime[1:] > airtime[:-1]).any():
            self._state = state[np.argsort(-airtime, kind="stable")]
        return keys

    def _count(self, keys: np.ndarray, length: np.ndarray, energy: np.ndarray) -> None:
        self.samples += int(length.sum())
        self._state = self._state[self._state["energy"] > 0]
        alive = self._state["key"].tolist()
        self._groups = {key: self._groups.get(key) or Group(key) for key in alive}
        for group, airtime in zip(self._groups.values(), self._state["airtime"], strict=True):
            own = keys == group.key
            group.airtime = float(airtime)
            group.packets += int(own.sum())
            group.samples += int(length @ own)
            group.energy += float(energy @ own)
            if not group.number and group.packets >= ESTABLISHED_PACKETS:
                group.number = self._established = self._established + 1


def _state_type(channels: int, taps: int) -> np.dtype:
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


def _compare(tick: _Estimates, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def _follow(state: np.ndarray, tick: _Estimates, member: np.ndarray, distance: np.ndarray) -> None:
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
