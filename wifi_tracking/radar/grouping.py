"""Sequential clustering of packets by the static channel that they came through.

Each station, and each antenna of a station, reaches the surveillance channels through its own
filter of the reference. An echo changes that filter smoothly and slightly, whereas a packet from
elsewhere makes it jump. So a packet joins a group if it is near the group's recent channel.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from types import ModuleType

import numpy as np

from wifi_tracking.radar.channels import CHANGE_GATE, NOISE_GATE, Estimates, state_type
from wifi_tracking.radar.packets import Packets

TICK_S = 5e-3  # the packets of one tick are placed together
NEW_PER_TICK = 2  # groups; further strangers wait for their next packet
AIRTIME_MEMORY_S = 20.0
MOST_GROUPS = 16
ESTABLISHED_PACKETS = 20  # collisions make groups too, but those do not grow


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


class PacketGroups:
    """Leader-follower clustering with a gate, as a tracker associates measurements."""

    def __init__(self, loops: ModuleType) -> None:
        """`loops` is `channels`, or its compiled twin."""
        self._loops = loops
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
        taps, metric, left = self._loops.fit_channels(packets)
        noise = left / energy[:, None] * (taps.shape[2] / (length - taps.shape[2]))[:, None]
        gate = CHANGE_GATE * (received - left) / energy[:, None] + NOISE_GATE * noise
        estimates = Estimates(taps, metric, noise, gate, packets.batch * batch_s, energy, length)
        if not len(self._state):
            self._state = np.empty(0, state_type(*taps.shape[1:]))
        ticks = packets.batch // round(TICK_S / batch_s)
        edges = [0, *(np.flatnonzero(np.diff(ticks)) + 1).tolist(), len(ticks)]
        keys = np.concatenate(
            [self._place(Estimates(*(x[a:b] for x in estimates))) for a, b in pairwise(edges)]
        )
        self._count(keys, length, energy)
        misfit = left.sum(axis=1) / np.maximum(received.sum(axis=1), 1e-300)
        return packets._replace(misfit=misfit, group=keys)

    def _place(self, tick: Estimates) -> np.ndarray:
        """Each packet's key. The busiest group that fits takes it, so that splinters starve."""
        fits, distance = self._loops.compare(tick, self._state)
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
            fits, distance = self._loops.compare(tick, self._state)
        member = fits & (fits.cumsum(axis=1) == 1)
        state, keys = self._state, member @ self._state["key"]
        self._loops.follow(state, tick, member, distance)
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
