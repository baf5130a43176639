"""The stage that says whether anything moves on each link."""

import math
from bisect import bisect_right
from collections import Counter, deque
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from wifi_tracking.csi.motion_evidence import Evidence, MotionEvidence
from wifi_tracking.csi.windows import MOST_PACKETS, PacketGate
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

    def __init__(self, speed_mps: float = 1.0, mac: int = 0) -> None:
        """`speed_mps` is the target's typical speed. A `mac` of 0 admits any transmitter."""
        self.step_ns = to_ns(STEP_S / speed_mps)
        self.skipped: Counter[str] = Counter()
        self._mac = mac
        self._first_ns: int | None = None
        self._links: dict[str, _Link] = {}
        self._recent: dict[str, list[Motion]] = {}

    def push(self, block: CsiBlock) -> list[Motion]:
        if not len(block):
            return []
        if self._first_ns is None:
            self._first_ns = int(block.stamp_ns[0])
        name = block.receiver
        if name not in self._links:
            gate = PacketGate(self._mac, self.skipped)
            self._links[name] = _Link(self._first_ns, self.step_ns, gate)
        if motions := self._links[name].push(block):
            self._recent[name] = self._recent.get(name, [])[-1:] + motions
        return motions

    def moving_at(self, receiver: str, stamp_ns: int) -> bool | None:
        """The last judgement up to a time within the block last pushed; None if unknown."""
        recent = self._recent.get(receiver, [])
        at = bisect_right(recent, stamp_ns + self.step_ns // 1000, key=attrgetter("stamp_ns"))
        fresh = at and stamp_ns - recent[at - 1].stamp_ns < 2 * self.step_ns
        return recent[at - 1].moving if fresh else None


class _Channel:
    """One shape of packet from one transmitter."""

    def __init__(self, like: CsiBlock) -> None:
        self.evidence = MotionEvidence(like)
        self.counts: deque[tuple[int, int]] = deque(maxlen=STALE_STEPS)  # a step, and its packets

    def fresh_packets(self, step: int) -> int:
        return sum(count for at, count in self.counts if at > step - STALE_STEPS)


class _Link:
    def __init__(self, first_ns: int, step_ns: int, gate: PacketGate) -> None:
        self._due_ns = first_ns + step_ns
        self._step_ns = step_ns
        self._gate = gate
        self._begin(first_ns)

    def _begin(self, stamp_ns: int) -> None:
        self._due_ns += ((stamp_ns - self._due_ns) // self._step_ns + 1) * self._step_ns
        self._step = 0  # the one that ends when the next judgement is due
        self._pending: list[CsiBlock] = []
        self._channels: dict[object, _Channel] = {}
        self._hold = 0.0

    def push(self, block: CsiBlock) -> list[Motion]:
        motions = []
        for run, begins in self._gate.push(block, self._due_ns):
            if begins:
                self._begin(int(run.stamp_ns[0]))
            while run.stamp_ns[-1] >= self._due_ns:
                if end := int(run.stamp_ns.searchsorted(self._due_ns)):
                    self._pending.append(run[:end])
                    run = run[end:]
                motions.append(self._judge(run))
                self._due_ns += self._step_ns
                self._step += 1
                if int(run.stamp_ns[0]) - self._due_ns > LONGEST_FILLED_STEPS * self._step_ns:
                    self._begin(int(run.stamp_ns[0]))
            if sum(map(len, self._pending)) < MOST_PACKETS:
                self._pending.append(run)
        return motions

    def _judge(self, like: CsiBlock) -> Motion:
        self._take_pending()
        counts = {one: one.fresh_packets(self._step) for one in self._channels.values()}
        packets = max(counts.values(), default=0)
        evidence = max(counts, key=counts.__getitem__).evidence.latest() if packets else Evidence()
        rate_hz = packets * SECOND_NS / (min(STALE_STEPS, self._step + 1) * self._step_ns)
        margin_db, change_db, noise_db = (10 * math.log10(one + 1e-10) for one in evidence[:3])
        state = self._state(evidence)
        return Motion(
            self._due_ns,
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
        by_layout: dict[object, list[CsiBlock]] = {}
        for block in self._pending:
            by_layout.setdefault(block.layout, []).append(block)
        self._pending = []
        for layout, blocks in by_layout.items():
            block = CsiBlock.join(blocks)
            macs = Counter(block.transmitter.tolist())
            for mac, _ in macs.most_common(MOST_CHANNELS):
                own = block if len(macs) == 1 else block[block.transmitter == np.uint64(mac)]
                self._take((layout, mac), own)

    def _take(self, key: object, block: CsiBlock) -> None:
        if key not in self._channels:
            if len(self._channels) == MOST_CHANNELS:
                lately = {k: one.fresh_packets(self._step) for k, one in self._channels.items()}
                del self._channels[min(lately, key=lately.__getitem__)]
            self._channels[key] = _Channel(block)
        channel = self._channels[key]
        steps = self._step + 1 + (block.stamp_ns - self._due_ns) / self._step_ns
        channel.evidence.add(steps * STEP_S, block.csi)
        channel.counts.append((self._step, len(block)))
