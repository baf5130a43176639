"""Sequential clustering of packets by the static channel that they came through.

Each station, and each antenna of a station, reaches the surveillance channels through its own
filter of the reference. An echo changes that filter smoothly and slightly, whereas a packet from
elsewhere makes it jump. So a packet joins a group if it is near the group's recent channel.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from wifi_tracking.radar.packets import Packets

TAPS = 8  # around the direct signal; later paths count as noise here
LOADING = 1e-5  # keeps a packet's fit finite where it fills only part of the band
# The gate on the squared distance between two channels is the sum of three terms.
NOISE_GATE = 4.0  # times what noise explains; chance passes it once in a million
CHANGE_GATE = 0.02  # of the channel's power (-17 dB); finer differences are left to `screening`
ECHO_GATE = 6.0  # times the power of what moves, once that has had the time to turn
TURN_S = 5e-3  # in which an echo at 30 Hz turns by a radian
RECENT, LONG_TERM = 0.3, 0.02  # a packet's weight in the two running means of the channel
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
    """Packets that share a static channel. Powers are per channel, relative to the reference's."""

    key: int
    taps: np.ndarray  # (2, channels, K): the recent mean and the long-term mean
    noise: list[float]  # the error of the recent mean
    moving: list[float]  # the power of the channel's changes around the long-term mean
    time_s: float  # of the recent mean
    number: int = 0  # from 1, in the order in which groups became established
    packets: int = 0
    samples: int = 0
    energy: float = 0.0  # of the reference
    recent_samples: float = 0.0  # forgotten over AIRTIME_MEMORY_S
    heard_s: float = 0.0
    windows: int = 0  # in which it was heard
    lit_windows: int = 0  # in which it was taken for the transmitter
    alternated: Counter[int] = field(default_factory=Counter)  # windows, by the other's key

    @property
    def level(self) -> float:
        """Its mean power in the reference."""
        return self.energy / self.samples

    def airtime(self, time_s: float) -> float:
        """Its recent samples, as they count at that time."""
        return self.recent_samples * math.exp(-abs(time_s - self.heard_s) / AIRTIME_MEMORY_S)


class PacketGroups:
    def __init__(self) -> None:
        self.groups: list[Group] = []  # the busiest first
        self.samples = 0
        self._made = self._established = 0

    def assign(self, packets: Packets, batch_s: float) -> Packets:
        """The next packets, with their `misfit` and `group` filled in."""
        time_s, length, received = packets.batch * batch_s, packets.length, packets.received
        taps, matrix, left = fit_channels(packets)
        energy = packets.energy
        count = taps.shape[2]
        noise = left / energy[:, None] * (count / (length - count))[:, None]
        gates = CHANGE_GATE * (received - left) / energy[:, None] + NOISE_GATE * noise
        scalars = (one.tolist() for one in (time_s, length, energy, noise, gates))
        keys = list(map(self._place, taps, matrix.transpose(0, 2, 1), *scalars))
        misfit = left.sum(axis=1) / np.maximum(received.sum(axis=1), 1e-300)
        return packets._replace(misfit=misfit, group=np.array(keys, int))

    def _place(
        self,
        taps: np.ndarray,
        metric: np.ndarray,
        time_s: float,
        length: int,
        energy: float,
        noise: list[float],
        gates: list[float],
    ) -> int:
        """The busiest group that fits takes the packet, so that splinters of it starve."""
        for place, group in enumerate(self.groups):
            change = taps - group.taps
            recent, long_term = ((change @ metric) * change.conj()).real.sum(axis=2).tolist()
            turned = ECHO_GATE * min(((time_s - group.time_s) / TURN_S) ** 2, 1)
            each = zip(recent, gates, group.noise, group.moving, strict=True)
            if all(d <= gate + NOISE_GATE * own + turned * moving for d, gate, own, moving in each):
                _follow(group, change, long_term, time_s, energy, noise)
                break
        else:
            place, group = self._begin(taps, time_s, noise)
        self.samples += length
        group.recent_samples, group.heard_s = group.airtime(time_s) + length, time_s
        group.packets += 1
        group.samples += length
        group.energy += energy
        if group.packets == ESTABLISHED_PACKETS:
            group.number = self._established = self._established + 1
        if place and group.recent_samples > self.groups[place - 1].airtime(time_s):
            self.groups.sort(key=lambda one: -one.airtime(time_s))
        return group.key

    def _begin(self, taps: np.ndarray, time_s: float, noise: list[float]) -> tuple[int, Group]:
        if len(self.groups) == MOST_GROUPS:
            # The stalest of the lesser half goes; going by airtime would leave newcomers no time.
            self.groups.remove(min(self.groups[MOST_GROUPS // 2 :], key=lambda one: one.heard_s))
        self._made += 1
        group = Group(self._made, np.array([taps, taps]), noise, [0.0] * len(noise), time_s)
        self.groups.append(group)
        return len(self.groups) - 1, group


def _follow(
    group: Group,
    change: np.ndarray,
    long_term: list[float],
    time_s: float,
    energy: float,
    noise: list[float],
) -> None:
    """Move a group's running means towards a packet; less so for a short or weak one."""
    worth = min(energy * group.packets / group.energy, 1)
    recent, slow = RECENT * worth, max(LONG_TERM, 1 / (group.packets + 1)) * worth
    change[0] *= recent
    change[1] *= slow
    group.taps += change
    group.time_s += recent * (time_s - group.time_s)
    group.noise = [
        (1 - recent) ** 2 * own + recent**2 * new
        for own, new in zip(group.noise, noise, strict=True)
    ]
    group.moving = [
        max(old + slow * (distance - new - old), 0)
        for old, distance, new in zip(group.moving, long_term, noise, strict=True)
    ]
