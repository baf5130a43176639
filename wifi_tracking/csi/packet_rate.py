"""The one judgement of whether packets come fast and evenly enough to follow a target."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.csi.windows import FEWEST_PACKETS, REWIND_NS, WIDEST_HOLE
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import SECOND_NS, CsiBlock
from wifi_tracking.site import Target

BRISK = 1.5  # times the typical speed
ASSUMED_CARRIER_HZ = 5.8e9  # the hardest usual case, where a recording does not say
LEAST_RATE_HZ = 10  # for telling motion from stillness, which aliasing does not spoil
LEAST_UNBROKEN = 0.8  # of the time
# A gap is a rare, long silence: a dropout or a clock's step. It says nothing of the rate.
SHORTEST_GAP_S = 1.0
GAP_FACTOR = 10.0  # times the 95th percentile of the intervals
MOST_LONE_GAPS = 3  # more, if they take much of the time, are the pauses between bursts
MOST_STREAMS = 64  # for each receiver; damage can invent any number of transmitters
BATCH_PACKETS = 4096
_EDGES_S = 2.0 ** (np.arange(-80, 81) / 4 + 0.1)


def needed_rate_hz(carrier_hz: float | None, speed_mps: float = 1.0, active: bool = False) -> float:
    """The rule: an echo's path changes at up to twice the target's speed, each wavelength of that
    takes two packets, and the target is at times brisk. A window must also hold enough packets.
    """
    for_doppler = BRISK * speed_mps / _metres_per_packet(carrier_hz, active)
    return max(for_doppler, FEWEST_PACKETS * speed_mps / DopplerSettings().window_m)


def _metres_per_packet(carrier_hz: float | None, active: bool) -> float:
    return SPEED_OF_LIGHT / (carrier_hz or ASSUMED_CARRIER_HZ) / (2 if active else 4)


@dataclass(frozen=True)
class PacketRate:
    """What one receiver's busiest stream, of one transmitter and shape, can follow."""

    mean_hz: float  # between gaps
    sustained_hz: float  # one over the interval that half of the time is spent in or under
    unbroken: float  # the share of the time between gaps whose windows have no hole
    gaps: int
    gap_s: float
    needed_hz: float
    fastest_mps: float
    follows: bool
    advice: str


class Intervals:
    """A histogram of the times between packets."""

    def __init__(self) -> None:
        self.packets = 0
        self._counts = np.zeros(len(_EDGES_S) + 1)
        self._sums_s = np.zeros(len(_EDGES_S) + 1)
        self._rewinds = 0
        self._last = np.empty(0, np.int64)

    def add(self, stamp_ns: np.ndarray) -> None:
        steps = np.diff(np.concatenate([self._last, stamp_ns]))
        self.packets, self._last = self.packets + len(stamp_ns), stamp_ns[-1:].copy()
        self._rewinds += int((steps < -REWIND_NS).sum())
        # A late packet's step back cancels the extra step forward that follows it.
        seconds = steps[steps >= -REWIND_NS] / SECOND_NS
        bins = _EDGES_S.searchsorted(seconds)
        self._counts += np.bincount(bins, minlength=len(self._counts))
        self._sums_s += np.bincount(bins, seconds, len(self._counts))

    def split(self) -> tuple[np.ndarray, np.ndarray, int, float]:
        """The usual intervals in seconds, ascending, and how often each came. Then the number of
        gaps, and their length in all.
        """
        counts = self._counts[self._counts > 0]
        if not len(counts):
            return counts, counts, self._rewinds, 0.0
        seconds = self._sums_s[self._counts > 0] / counts
        long_s = seconds[counts.cumsum().searchsorted(0.95 * (counts.sum() - 1))]
        gap = seconds > max(SHORTEST_GAP_S, GAP_FACTOR * long_s)
        if counts[gap].sum() > MOST_LONE_GAPS:
            longest_s = GAP_FACTOR * np.median(np.repeat(seconds[gap], counts[gap].astype(int)))
            pauses = gap & (seconds <= longest_s)
            spent_s = seconds * counts
            if spent_s[~gap].sum() < LEAST_UNBROKEN * spent_s[~gap | pauses].sum():
                gap &= ~pauses
        gaps = int(counts[gap].sum()) + self._rewinds
        return seconds[~gap], counts[~gap], gaps, float(seconds[gap] @ counts[gap])

    @property
    def mean_hz(self) -> float:
        seconds, counts, _, _ = self.split()
        return float(counts.sum() / (seconds @ counts)) if seconds @ counts > 0 else 0.0


class PacketTiming:
    """Add blocks from any receivers, and then ask for each one's rate. Memory is bounded."""

    def __init__(self, mac: int = 0) -> None:
        """A `mac` of 0 admits any transmitter."""
        self._mac = mac
        self._whole: dict[str, Intervals] = defaultdict(Intervals)
        self._streams: dict[str, dict[object, Intervals]] = defaultdict(dict)
        self._carrier_hz: dict[object, float | None] = {}  # by receiver
        self._waiting: dict[str, list[tuple[np.ndarray, np.ndarray, int]]] = defaultdict(list)
        self._waiting_packets = 0

    def add(self, block: CsiBlock) -> None:
        if block.receiver not in self._carrier_hz:
            self._carrier_hz[block.receiver] = block.carrier_hz
        if len(block):
            shape = hash(block.layout)
            self._waiting[block.receiver].append((block.stamp_ns, block.transmitter, shape))
            self._waiting_packets += len(block)
        if self._waiting_packets >= BATCH_PACKETS:
            self._count()

    def whole_rate_hz(self, receiver: str) -> float:
        """The mean rate between gaps, of all transmitters together."""
        self._count()
        return self._whole[receiver].mean_hz

    def judge(
        self, receiver: str, carrier_hz: float | None = None, target: Target | None = None
    ) -> PacketRate:
        """`carrier_hz` serves packets that do not state theirs. The target is a walker."""
        self._count()
        streams = self._streams[receiver].values()
        busiest = max(streams, key=lambda one: one.packets, default=Intervals())
        return _judge(busiest, self._carrier_hz.get(receiver) or carrier_hz, target or Target())

    def _count(self) -> None:
        for receiver, parts in self._waiting.items():
            stamps, macs = (np.concatenate([part[at] for part in parts]) for at in (0, 1))
            shapes = np.repeat([part[2] for part in parts], [len(part[0]) for part in parts])
            self._whole[receiver].add(stamps)
            streams = self._streams[receiver]
            order = np.lexsort((macs, shapes))
            new = (np.diff(macs[order]) != 0) | (np.diff(shapes[order]) != 0)
            for own in np.split(order, np.flatnonzero(new) + 1):
                key = mac, _ = int(macs[own[0]]), int(shapes[own[0]])
                if self._mac and mac not in (0, self._mac):
                    continue
                if key not in streams and len(streams) == MOST_STREAMS:
                    del streams[min(streams, key=lambda one: streams[one].packets)]
                streams.setdefault(key, Intervals()).add(stamps[own])
        self._waiting.clear()
        self._waiting_packets = 0


def _judge(intervals: Intervals, carrier_hz: float | None, target: Target) -> PacketRate:
    active = target.kind == "active"
    needed_hz = needed_rate_hz(carrier_hz, target.speed_mps, active)
    seconds, counts, gaps, gap_s = intervals.split()
    spent_s = (seconds * counts).cumsum()
    sustained_hz = unbroken = 0.0
    if mean_hz := intervals.mean_hz:
        sustained_hz = min(mean_hz, float(1 / seconds[(spent_s >= spent_s[-1] / 2).argmax()]))
        # A hole spoils every window that holds enough of it.
        window_s = DopplerSettings().window_m / target.speed_mps
        spoilt_s = (seconds + window_s * (1 - 2 * WIDEST_HOLE)) * (seconds > WIDEST_HOLE * window_s)
        unbroken = max(0.0, float(1 - spoilt_s @ counts / spent_s[-1]))
    fastest_mps = sustained_hz * _metres_per_packet(carrier_hz, active)
    enough, fast = intervals.packets >= FEWEST_PACKETS, sustained_hz >= needed_hz
    follows = enough and fast and unbroken >= LEAST_UNBROKEN

    who = "a walker" if target.speed_mps == Target().speed_mps and not active else "the target"
    assumed = "" if carrier_hz else f" if the carrier is {ASSUMED_CARRIER_HZ / 1e9:g} GHz"
    need = f"{who} at {BRISK * target.speed_mps:.3g} m/s needs {math.ceil(needed_hz)} packets/s"
    rate = f"{_figure(mean_hz)} packets/s from one transmitter"
    reach = f"follow up to {fastest_mps:.2f} m/s{assumed}"
    if not enough:
        advice = f"too few packets to follow {who}; record for longer; {need}"
    elif fast and not follows:
        advice = f"{rate} come in bursts, whose pauses hide {1 - unbroken:.0%} of the time; {need}"
    elif sustained_hz < 0.7 * mean_hz:
        advice = f"{rate} come in bursts, count as {_figure(sustained_hz)} and {reach}; {need}"
    else:
        advice = f"{rate} {reach}; {need}"
    if enough and not follows:
        advice += f", so send them faster and evenly ('detect' needs only {LEAST_RATE_HZ})"
    return PacketRate(
        mean_hz, sustained_hz, unbroken, gaps, gap_s, needed_hz, fastest_mps, follows, advice
    )


def gap_note(rate: PacketRate) -> str:
    """Empty without gaps."""
    if not rate.gaps:
        return ""
    if not rate.gap_s:
        return f"{rate.gaps} step{'s' * (rate.gaps > 1)} back in time, where the clock was set"
    count = "one gap of" if rate.gaps == 1 else f"{rate.gaps} gaps, in all"
    return f"{count} {_figure(rate.gap_s)} s, where packets were lost or the clock was set"


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 9.95 else f"{value:.2g}"
