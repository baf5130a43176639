"""The stage that says whether anything moves on each link."""

import math
from bisect import bisect_right
from collections import Counter, deque
from dataclasses import dataclass
from operator import attrgetter
from types import ModuleType

import numpy as np

from wifi_tracking.compiled import load_kernels
from wifi_tracking.csi import motion_loops
from wifi_tracking.csi.motion_evidence import Evidence, MotionEvidence
from wifi_tracking.csi.windows import MOST_PACKETS, PacketGate, by_layout, has_one_transmitter
from wifi_tracking.records import SECOND_NS, CsiBlock, to_ns

MOVING, STILL, UNKNOWN = STATES = "moving", "still", "unknown"

# Times are for a target at 1 m/s, and stretch for a slower one.
STEP_S = 0.1
STALE_STEPS = 10  # without a packet for this long, the state is unknown
LONGEST_FILLED_STEPS = 6000  # a longer silence gets no judgements: a clock can step by years
HOLD_STEPS = 12  # a walker who keeps a path's length for a moment has not stopped
CLEAR_MARGIN = 4.0
MOST_CHANNELS = 8


@dataclass(frozen=True)
class Motion:
    """The judgement of one link, from the packets before its stamp. NaN is evidence not had."""

    stamp_ns: int
    receiver: str
    state: str  # one of STATES
    margin_db: float = math.nan  # by which the evidence of motion passes its threshold
    change_db: float = math.nan  # mean square change of the amplitudes, against their level
    noise_db: float = math.nan  # what noise alone would give
    rate_hz: float = 0.0  # of usable packets, over the last second
    simulated: bool = False

    @property
    def moving(self) -> bool | None:
        return None if self.state == UNKNOWN else self.state == MOVING


class MotionDetector:
    """Push blocks from any receivers; get the judgements that became ready.

    Each receiver is judged at every step from the first packet of any. A judgement is ready when
    that receiver's first packet at or past its stamp arrives.
    """

    def __init__(self, speed_mps: float = 1.0, mac: int = 0, compiled: bool = False) -> None:
        """`speed_mps` is the target's typical speed. A `mac` of 0 admits any transmitter.

        `compiled` uses Numba where it is installed, which pays for a long recording.
        """
        self.step_ns = motion_step_ns(speed_mps)
        self.skipped: Counter[str] = Counter()
        self._mac = mac
        self._loops = load_kernels("csi.kernels.motion") if compiled else None
        self._first_ns: int | None = None
        self._links: dict[str, tuple[PacketGate, LinkMotion]] = {}

    def push(self, block: CsiBlock) -> list[Motion]:
        if not len(block):
            return []
        if self._first_ns is None:
            self._first_ns = int(block.stamp_ns[0])
        if block.receiver not in self._links:
            link = LinkMotion(self._first_ns, self.step_ns, self._loops)
            self._links[block.receiver] = PacketGate(self._mac, self.skipped), link
        gate, link = self._links[block.receiver]
        return [motion for run in gate.push(block, link.due_ns) for motion in link.add(*run)]


def motion_step_ns(speed_mps: float) -> int:
    return to_ns(STEP_S / speed_mps)


class _Channel:
    """One shape of packet from one transmitter."""

    def __init__(self, like: CsiBlock, loops: ModuleType) -> None:
        self.evidence = MotionEvidence(like, loops)
        self._counts: deque[tuple[int, int]] = deque()  # a step, and its packets
        self._fresh = 0  # their sum

    def count(self, step: int, packets: int) -> None:
        self._counts.append((step, packets))
        self._fresh += packets

    def fresh_packets(self, step: int) -> int:
        while self._counts and self._counts[0][0] <= step - STALE_STEPS:
            self._fresh -= self._counts.popleft()[1]
        return self._fresh


class LinkMotion:
    """One receiver's judgements."""

    def __init__(self, first_ns: int, step_ns: int, compiled_loops: ModuleType | None) -> None:
        self.due_ns = first_ns + step_ns
        self._step_ns = step_ns
        self._loops = compiled_loops or motion_loops
        self._recent: list[Motion] = []
        self._begin(first_ns)

    def _begin(self, stamp_ns: int) -> None:
        self.due_ns += ((stamp_ns - self.due_ns) // self._step_ns + 1) * self._step_ns
        self._step = 0  # the one that ends when the next judgement is due
        self._pending: list[CsiBlock] = []
        self._channels: dict[object, _Channel] = {}
        self._hold = 0.0

    def add(self, run: CsiBlock, begins: bool) -> list[Motion]:
        """Take what a `PacketGate` admits."""
        if begins:
            self._begin(int(run.stamp_ns[0]))
            self._recent = []
        motions, stamps, taken = [], run.stamp_ns, 0
        while stamps.item(-1) >= self.due_ns:
            if stamps.item(taken) < self.due_ns:
                end = int(stamps.searchsorted(self.due_ns))
                self._pending.append(run[taken:end])
                taken = end
            motions.append(self._judge(run))
            self.due_ns += self._step_ns
            self._step += 1
            if stamps.item(taken) - self.due_ns > LONGEST_FILLED_STEPS * self._step_ns:
                self._begin(stamps.item(taken))
        if sum(map(len, self._pending)) < MOST_PACKETS:
            self._pending.append(run[taken:] if taken else run)
        self._recent = self._recent[-1:] + motions
        return motions

    def moving_at(self, stamp_ns: int) -> bool | None:
        """The last judgement up to a time within the run last added; None if unknown."""
        recent = self._recent
        at = bisect_right(recent, stamp_ns + self._step_ns // 1000, key=attrgetter("stamp_ns"))
        fresh = at and stamp_ns - recent[at - 1].stamp_ns < 2 * self._step_ns
        return recent[at - 1].moving if fresh else None

    def _judge(self, like: CsiBlock) -> Motion:
        self._take_pending()
        counts = {one: one.fresh_packets(self._step) for one in self._channels.values()}
        packets = max(counts.values(), default=0)
        evidence = max(counts, key=counts.__getitem__).evidence.latest() if packets else Evidence()
        rate_hz = packets * SECOND_NS / (min(STALE_STEPS, self._step + 1) * self._step_ns)
        margin_db, change_db, noise_db = (10 * math.log10(one + 1e-10) for one in evidence[:3])
        state = self._state(evidence)
        return Motion(
            self.due_ns,
            like.receiver,
            state,
            margin_db,
            change_db,
            noise_db,
            rate_hz,
            like.simulated,
        )

    def _state(self, evidence: Evidence) -> str:
        """Motion is held for no longer than it lasted, and faint motion for less, so that a glitch
        stays short.
        """
        if evidence.margin > 1:
            self._hold = min(
                self._hold + min(1, math.log(evidence.margin, CLEAR_MARGIN)), HOLD_STEPS
            )
            return MOVING
        unknown = math.isnan(evidence.margin)
        self._hold = 0 if unknown or evidence.explained else max(self._hold - 1, 0)
        return UNKNOWN if unknown else MOVING if self._hold else STILL

    def _take_pending(self) -> None:
        pending, self._pending = self._pending, []
        for block in by_layout(pending):
            if has_one_transmitter(block):
                self._take((block.layout, int(block.transmitter[0])), block)
                continue
            for mac, _ in Counter(block.transmitter.tolist()).most_common(MOST_CHANNELS):
                self._take((block.layout, mac), block[block.transmitter == np.uint64(mac)])

    def _take(self, key: object, block: CsiBlock) -> None:
        if key not in self._channels:
            if len(self._channels) == MOST_CHANNELS:
                lately = {k: one.fresh_packets(self._step) for k, one in self._channels.items()}
                del self._channels[min(lately, key=lately.__getitem__)]
            self._channels[key] = _Channel(block, self._loops)
        channel = self._channels[key]
        origin_ns = self.due_ns - (self._step + 1) * self._step_ns
        channel.evidence.add((block.stamp_ns - origin_ns) * (STEP_S / self._step_ns), block.csi)
        channel.count(self._step, len(block))
