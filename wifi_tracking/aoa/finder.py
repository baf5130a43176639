"""The streaming stage: push CSI and poses in any interleaving, and get estimates."""

from collections import Counter, deque

import numpy as np

from wifi_tracking.aoa.aperture import Aperture
from wifi_tracking.aoa.mapping import MOST_TRANSMITTERS, SourceMap
from wifi_tracking.aoa.odometry import Odometer
from wifi_tracking.aoa.packets import PacketQueue, Packets
from wifi_tracking.aoa.records import Estimate, Poses, SourcePosition
from wifi_tracking.aoa.reverse import round_trip
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.aoa.stretches import Stretch, StretchCutter
from wifi_tracking.errors import InputError
from wifi_tracking.records import SECOND_NS, CsiBlock, to_ns

RESTART_NS = to_ns(3)  # time that goes further back than a late message could: a bag has looped
MOST_WAITING = 100  # stretches that wait for their CSI


class BearingFinder:
    """An estimate comes at every stop and at the end of every aperture, for each transmitter."""

    def __init__(self, settings: AoaSettings | None = None) -> None:
        self.settings = settings or AoaSettings()
        if self.settings.method == "paper" and not (
            self.settings.has_reference or self.settings.coherent
        ):
            raise InputError("the paper's method needs a reference source; give its bearing")
        self.skipped: Counter[str] = Counter()
        self.problems: dict[int, str] = {}  # why a transmitter's latest aperture gave nothing
        self.simulated = False
        self._receiver = self.settings.receiver or None
        self._lateness_ns = to_ns(self.settings.lateness_s)
        self._cutter = StretchCutter(self.settings)
        self._odometer = Odometer(self.settings, self.skipped)
        self._packets = PacketQueue()
        self._reverse: dict[str, PacketQueue] = {}
        self._waiting: deque[Stretch] = deque(maxlen=MOST_WAITING)
        self._aperture = Aperture(-1, self.settings, self.skipped)
        self._map = SourceMap()
        self._frame: tuple[int, complex] = (0, 0j)
        self._csi_ns: int | None = None
        self._pose_ns: int | None = None
        self._old_poses = 0

    @property
    def sources(self) -> list[SourcePosition]:
        """Where the bearings so far cross."""
        return self._map.sources

    @property
    def poses_lead_s(self) -> float:
        """How far the latest pose is ahead of the latest packet."""
        if self._csi_ns is None or self._pose_ns is None:
            return 0.0
        return (self._pose_ns - self._csi_ns) / SECOND_NS

    def push_csi(self, block: CsiBlock) -> list[Estimate]:
        self._receiver = block.receiver if self._receiver is None else self._receiver
        if block.receiver != self._receiver:
            self.skipped[f"packets from receivers other than '{self._receiver}'"] += len(block)
            return []
        packets = self._reduce(block, to_ns(self.settings.clock_offset_s))
        if not len(packets):
            return []
        latest_ns, done = int(packets.stamp_ns.max()), []
        if self._csi_ns is not None and latest_ns < self._csi_ns - self._lateness_ns - RESTART_NS:
            done, self._packets = self._drain(everything=True), PacketQueue()
        self._csi_ns = latest_ns
        self.simulated |= block.simulated
        if dropped := self._packets.push(packets):
            self.skipped["packets that waited too long for poses"] += dropped
        return done + self._drain()

    def push_reverse(self, block: CsiBlock) -> None:
        """What a transmitter heard from the robot. `block.receiver` keeps such logs apart."""
        if len(packets := self._reduce(block, 0)) and (
            block.receiver in self._reverse or len(self._reverse) < MOST_TRANSMITTERS
        ):
            self._reverse.setdefault(block.receiver, PacketQueue()).push(packets)

    def push_poses(self, poses: Poses) -> list[Estimate]:
        if not len(poses):
            return []
        latest_ns, done = int(poses.stamp_ns.max()), []
        self._pose_ns = latest_ns if self._pose_ns is None else max(self._pose_ns, latest_ns)
        old = latest_ns < self._pose_ns - self._lateness_ns - RESTART_NS
        self._old_poses = (self._old_poses + len(poses)) * old
        if self._old_poses > 2:  # one or two are only late
            done = self.finish()
            self._cutter.end_aperture(new_frame=True)
            self._odometer = Odometer(self.settings, self.skipped)
            self._pose_ns, self._old_poses = latest_ns, 0
        for point in self._odometer.push(poses):
            self._waiting += self._cutter.push(point)
        return done + self._drain()

    def finish(self, more_csi: bool = False) -> list[Estimate]:
        """Estimate as at the end of the data, or only of the poses. Pushing may go on."""
        for point in self._odometer.finish():
            self._waiting += self._cutter.push(point)
        self._waiting += self._cutter.finish()
        return self._drain(everything=not more_csi)

    def _reduce(self, block: CsiBlock, shift_ns: int) -> Packets:
        carrier_hz = block.carrier_hz or self.settings.carrier_hz
        if not carrier_hz:
            raise InputError(
                "the recording does not state its carrier frequency; "
                "give it, such as --carrier-hz 5.54e9 or carrier_hz:=5.54e9"
            )
        packets = Packets.of(block, carrier_hz, shift_ns)
        usable = np.isfinite(packets.total) & (packets.total > 0)
        if usable.all():
            return packets
        self.skipped["empty packets"] += int((~usable).sum())
        return packets[usable]

    def _drain(self, everything: bool = False) -> list[Estimate]:
        done = []
        heard_ns = -np.inf if self._csi_ns is None else self._csi_ns - self._lateness_ns
        while self._waiting and (everything or self._waiting[0].stamp_ns[-1] < heard_ns):
            done += self._estimate(self._waiting.popleft())
        needed_ns = self._waiting[0].stamp_ns[0] if self._waiting else self._cutter.open_since_ns
        if needed_ns is not None:
            self._packets.drop_before(int(needed_ns))
        return done

    def _estimate(self, stretch: Stretch) -> list[Estimate]:
        if stretch.aperture_id != self._aperture.id:
            self._aperture = Aperture(stretch.aperture_id, self.settings, self.skipped)
        if stretch.frame != self._frame[0] or abs(stretch.shift - self._frame[1]) > 0.3:
            self._map = SourceMap()  # its bearings were seen in a frame that is gone
            self._frame = stretch.frame, stretch.shift
        done = []
        chunks = self._packets.between(stretch.stamp_ns[0], stretch.stamp_ns[-1])
        for transmitter in self._aperture.add(stretch, chunks):
            self.problems.pop(transmitter, None)
            try:
                estimate = self._aperture.estimate(transmitter, self._round_trip, self.simulated)
            except InputError as error:
                self.problems[transmitter] = str(error)
                _keep_latest(self.problems, MOST_TRANSMITTERS)
                continue
            self._map.push(estimate)
            done.append(estimate)
        return done

    def _round_trip(self, packets: Packets) -> np.ndarray | None:
        if self.settings.has_reference:
            return None
        return round_trip(packets, (list(queue.chunks) for queue in self._reverse.values()))


def _keep_latest(entries: dict, most: int) -> None:
    for key in list(entries)[:-most]:
        del entries[key]
