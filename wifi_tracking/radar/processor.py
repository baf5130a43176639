"""The radar stage: push IQ blocks, get the maps that became ready."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.radar import health
from wifi_tracking.radar.batching import Batcher, Batches, batch_samples, groups_packets
from wifi_tracking.radar.correlation import Correlator
from wifi_tracking.radar.far_clutter import FarClutterProbe
from wifi_tracking.radar.grouping import PacketGroups
from wifi_tracking.radar.illuminator import GroupShare, Illuminator
from wifi_tracking.radar.maps import MapMaker
from wifi_tracking.radar.memory import check_memory
from wifi_tracking.radar.nlms import NlmsCanceller
from wifi_tracking.radar.packets import Packets
from wifi_tracking.radar.records import IqBlock, RangeDopplerMap, samples_to_ns
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import LOWEST_CARRIER_HZ, SECOND_NS
from wifi_tracking.site import Site

HIGHEST_CARRIER_HZ = 3e11
NOTICED_PHASE_NOISE_DB = 10.0  # over the other noise
GAPS = "gaps or overflows"
LATE_START = 0.05  # of a window may be missing at its beginning, where the taper is near zero


def radar_receivers(site: Site | None, settings: RadarSettings) -> list[str]:
    """The names on channels 1, 2 and so on; empty if only the capture can tell how many."""
    if site is None:
        return list(settings.receivers)
    for name in settings.receivers:
        site.link_of(name)
    return list(settings.receivers or site.receivers_of("radar"))


def check_channels(channels: int, names: list[str]) -> None:
    if channels < 2:
        raise InputError(
            "the capture has one channel; radar needs a reference and a surveillance channel, "
            "so record both, or name a file for each"
        )
    if names and channels != len(names) + 1:
        raise InputError(
            f"the capture has {channels} channels, but the site asks for {len(names) + 1}: the "
            f"reference, then {', '.join(names)}; correct the site, or name its radar receivers "
            "in the setting 'receivers'"
        )


def carrier_of(own_hz: float | None, site: Site | None) -> float:
    """The carrier that a capture states, or else the site's."""
    if site is None and not own_hz:
        raise InputError(
            "the capture does not state its carrier frequency; give it, such as "
            "--carrier-hz 2.437e9 (the setting carrier_hz)"
        )
    carrier_hz = site.carrier_for(own_hz) if site else own_hz or 0.0
    if not LOWEST_CARRIER_HZ <= carrier_hz <= HIGHEST_CARRIER_HZ:
        hint = "; give it in hertz, such as 2.437e9" if carrier_hz < 1e6 else ""
        raise InputError(
            f"the carrier is {carrier_hz:g} Hz, but the radar works from "
            f"{LOWEST_CARRIER_HZ / 1e6:g} MHz to {HIGHEST_CARRIER_HZ / 1e9:g} GHz{hint}"
        )
    return carrier_hz


class Radar:
    """No window spans a gap. The result does not depend on how the samples are cut into blocks.

    The site gives only the channels' names and, if the blocks lack it, the carrier. Without one,
    the surveillance channels are called rx1, rx2 and so on.
    """

    def __init__(self, site: Site | None = None, settings: RadarSettings | None = None) -> None:
        self._site = site
        self.settings = settings or RadarSettings()
        self.names = radar_receivers(site, self.settings)
        self.skipped: Counter[str] = Counter()
        self.lost_samples = 0
        self._health = health.Health(self.names)
        self._kind: tuple[object, ...] | None = None
        self._next_index = 0
        self._groups = PacketGroups()
        self._illuminator = Illuminator(self._groups, self.settings)
        self._far_clutter = FarClutterProbe(self.settings.lags)

    def compile(self, channels: int, sample_types: Iterable[np.dtype]) -> None:
        """Compile the loops now, so that a live stream's first blocks need not wait for it."""
        correlator, lags = Correlator(self.settings), self.settings.lags
        paper = self.settings.method == "paper"
        for dtype in {*sample_types, *[np.dtype(np.float32)] * paper}:
            starts, dc = np.zeros(channels, int), np.zeros(channels, np.complex64)
            samples = np.zeros((2 * lags, channels, 2), dtype)
            correlator(samples, starts, dc, np.array([[0, 1]]), lags)
            correlator.cell_power(samples, dc[0], 1, 1, 1, 1)
        if paper:
            canceller = NlmsCanceller(np.zeros((1, lags), complex), 1, 0, correlator.kernels)
            canceller.cancel(np.zeros(lags, np.complex64), np.zeros((1, 1), np.complex64))

    def push(self, block: IqBlock) -> list[RangeDopplerMap]:
        """For each window that ends in the block, a map per surveillance channel."""
        carrier_hz = self.check(block)
        kind = block.rate_hz, carrier_hz, block.samples.dtype
        if kind != self._kind:
            self._tune(block, carrier_hz)
            if self._kind:
                self.skipped["changes of rate, carrier or sample type"] += 1
            self._kind = kind
        elif block.index != self._next_index:
            self.skipped[GAPS] += 1
            self.lost_samples += max(block.index - self._next_index, 0)
            self._restart(block, self.delays)
        self._next_index = block.index + len(block)
        maps = []
        with np.errstate(invalid="ignore", over="ignore"):  # such windows are skipped
            for number, batches, packets in self._batcher.push(np.ascontiguousarray(block.samples)):
                packets = packets._replace(batch=packets.batch + self._first_batch)
                maps += self._add(number + self._first_batch, batches, packets, block.simulated)
        return maps

    def check(self, block: IqBlock) -> float:
        """Refuse a block that does not suit the site. Returns its carrier."""
        check_channels(block.samples.shape[1], self.names)
        check_memory(block, self.settings)
        return carrier_of(block.carrier_hz, self._site)

    @property
    def packet_groups(self) -> list[GroupShare]:
        """Who shared the channel: each group of packets with over 1 % of the airtime."""
        return self._illuminator.shares()

    @property
    def windows(self) -> tuple[int, int]:
        """How many windows gave maps, and how many were skipped."""
        return self._health.usable, sum(self.skipped[why] for why in health.SKIPPED_WINDOWS)

    @property
    def delays(self) -> list[int | None]:
        """By how many samples each channel trails the reference; None until that is found."""
        return self._batcher.delays if self._kind else [None] * len(self.names)

    @property
    def frequency_offsets_hz(self) -> list[float]:
        return self._maps.offsets.offset_hz.tolist() if self._kind else [0.0] * len(self.names)

    def fault(self) -> str | None:
        """One line, if the reference has been dead or clipped."""
        return self._health.fault(self.delays)

    def warnings(self) -> list[str]:
        """What makes the results worse than they could be, each with its remedy."""
        if not self._kind:
            return []
        far = [
            f"{name} has clutter beyond the {self.settings.lags} lags that are cancelled, which "
            f"raises its noise by {clutter.loss_db:.0f} dB; raise the setting lags to {clutter.lags}"
            for name, clutter in zip(self.names, self._far_clutter.result(), strict=False)
            if clutter
        ]
        noisy = [
            f"{name} has phase noise against the reference, which hides faint echoes; let the "
            "channels share one local oscillator"
            for name, level_db in zip(self.names, self._maps.phase_noise_db, strict=True)
            if level_db > NOTICED_PHASE_NOISE_DB
        ]
        return [*self._health.warnings(self.delays), *far, *noisy, *self._illuminator.warnings()]

    def _tune(self, block: IqBlock, carrier_hz: float) -> None:
        if not self.names:
            self.names += [f"rx{channel}" for channel in range(1, block.samples.shape[1])]
            self._health = health.Health(self.names)
        if self._kind:
            self._groups = PacketGroups()
            self._illuminator = Illuminator(self._groups, self.settings)
        self._grouped = groups_packets(block.rate_hz, self.settings)
        self._maps = MapMaker(self.names, block.rate_hz, carrier_hz, self.settings)
        self._rate_hz = block.rate_hz
        self._size = batch_samples(block.rate_hz, self.settings)
        self._length = len(self._maps.grid.time_s)
        self._step = round(self.settings.step_s * block.rate_hz / self._size)
        self._origin_ns = block.stamp_ns
        self._restart(block, [None] * len(self.names))

    def _restart(self, block: IqBlock, delays: list[int | None]) -> None:
        self._batcher = Batcher(block.rate_hz, delays, self.settings, self._far_clutter)
        # Windows keep their rhythm across a gap, since the tracker steps to it.
        since_s = (block.stamp_ns - self._origin_ns) / SECOND_NS
        self._first_batch = round(since_s * block.rate_hz / self._size)
        self._first_ns = block.stamp_ns
        self._held: list[Batches] = []
        self._fresh: list[Packets] = []  # those that no window has reached yet
        self._held_from = self._held_to = self._window_from = 0

    def _add(
        self, number: int, batches: Batches, packets: Packets, simulated: bool
    ) -> list[RangeDopplerMap]:
        if not self._held or number != self._held_to:
            late = int(LATE_START * self._length)
            self._window_from = -((late - number) // self._step) * self._step
            self._held, self._held_from = [], number
            self._fresh, self._packets = [], packets.select(slice(0))
        self._held.append(batches)
        self._held_to = number + len(batches.power)
        self._fresh.append(packets)
        maps = []
        while self._held_to >= self._window_from + self._length:
            maps += self._process(*self._window(), simulated)
            self._window_from += self._step
        return maps

    @property
    def _grouping(self) -> bool:
        """Until a direct signal has been found, there is no channel to go by."""
        return self._grouped and any(delay is not None for delay in self.delays)

    def _window(self) -> tuple[Batches, Packets]:
        """The window that has just filled. What came before it is dropped."""
        first, end = self._window_from, self._window_from + self._length
        old = max(first - self._held_from, 0)
        rest = Batches(*(np.concatenate(x)[old:] for x in zip(*self._held, strict=True)))
        self._held, self._held_from = [rest], self._held_from + old
        # A window must not know of later packets, or the blocks' sizes would matter.
        fresh = Packets.join(self._fresh)
        count = fresh.batch.searchsorted(end)
        due, self._fresh = fresh.select(slice(count)), [fresh.select(slice(count, None))]
        if count and self._grouping:
            due = self._groups.assign(due, self._size / self._rate_hz)
        packets = Packets.join([self._packets, due])
        self._packets = packets = packets.select(slice(packets.batch.searchsorted(first), None))
        batches = Batches(*(x[: end - self._held_from] for x in rest))
        return batches, packets._replace(batch=packets.batch - first)

    def _process(self, window: Batches, packets: Packets, simulated: bool) -> list[RangeDopplerMap]:
        if not np.isfinite(window.power).all():
            self.skipped[health.INVALID] += 1
            return []
        if not self._health.observe(window.power, window.probes):
            self.skipped[health.CLIPPED] += 1
            return []
        own = np.ones(len(packets.batch), bool)
        if self._grouping:
            worth = self._maps.grid.taper[packets.batch] * packets.length
            own = self._illuminator.choose(packets, worth)
        middle = (2 * (self._window_from - self._first_batch) + self._length) * self._size // 2
        stamp_ns = self._first_ns + samples_to_ns(middle, self._rate_hz)
        if maps := self._maps.make(packets, own, stamp_ns, simulated):
            self._health.usable += 1
        else:
            self.skipped[health.QUIET] += 1
        return maps
