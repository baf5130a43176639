"""The radar stage: push IQ blocks, get the maps that became ready."""

from collections import Counter

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.radar import health
from wifi_tracking.radar.batching import Batcher, Batches, batch_samples
from wifi_tracking.radar.maps import MapMaker
from wifi_tracking.radar.records import IqBlock, RangeDopplerMap, samples_to_ns
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import LOWEST_CARRIER_HZ, SECOND_NS
from wifi_tracking.site import Site

GAPS = "gaps or overflows"
LATE_START = 0.05  # of a window may be missing at its beginning, where the taper is near zero


def radar_receivers(site: Site, settings: RadarSettings) -> list[str]:
    """The names on channels 1, 2 and so on."""
    for name in settings.receivers:
        site.link_of(name)
    return list(settings.receivers or site.receivers_of("radar"))


def check_channels(channels: int, names: list[str]) -> None:
    if channels < 2:
        raise InputError(
            "the capture has one channel; radar needs a reference and a surveillance channel, "
            "so record both, or name a file for each"
        )
    if channels != len(names) + 1:
        raise InputError(
            f"the capture has {channels} channels, but the site asks for {len(names) + 1}: the "
            f"reference, then {', '.join(names)}; correct the site, or name its radar receivers "
            "in the setting 'receivers'"
        )


class Radar:
    """No window spans a gap. The result does not depend on how the samples are cut into blocks."""

    def __init__(self, site: Site, settings: RadarSettings | None = None) -> None:
        self._site = site
        self.settings = settings or RadarSettings()
        self.names = radar_receivers(site, self.settings)
        self.skipped: Counter[str] = Counter()
        self.lost_samples = 0
        self._health = health.Health(self.names)
        self._kind: tuple[object, ...] | None = None
        self._next_index = 0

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
        with np.errstate(invalid="ignore", over="ignore"):  # such windows are skipped below
            ready = list(self._batcher.push(np.ascontiguousarray(block.samples)))
        for number, batches in ready:
            maps += self._add(number + self._first_batch, batches, block.simulated)
        return maps

    def check(self, block: IqBlock) -> float:
        """Refuse a block that does not suit the site. Returns its carrier."""
        check_channels(block.samples.shape[1], self.names)
        carrier_hz = self._site.carrier_for(block.carrier_hz)
        if not LOWEST_CARRIER_HZ <= carrier_hz <= 3e11:
            raise InputError(f"the carrier is {carrier_hz:g}; give it in hertz, such as 2.437e9")
        return carrier_hz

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
        return self._health.warnings(self.delays)

    def _tune(self, block: IqBlock, carrier_hz: float) -> None:
        self._maps = MapMaker(self.names, block.rate_hz, carrier_hz, self.settings)
        self._rate_hz = block.rate_hz
        self._size = batch_samples(block.rate_hz, self.settings)
        self._length = len(self._maps.grid.time_s)
        self._step = round(self.settings.step_s * block.rate_hz / self._size)
        self._origin_ns = block.stamp_ns
        self._restart(block, [None] * len(self.names))

    def _restart(self, block: IqBlock, delays: list[int | None]) -> None:
        self._batcher = Batcher(block.rate_hz, delays, self.settings)
        # Windows keep their rhythm across a gap, since the tracker steps to it.
        since_s = (block.stamp_ns - self._origin_ns) / SECOND_NS
        self._first_batch = round(since_s * block.rate_hz / self._size)
        self._first_ns = block.stamp_ns
        self._held: list[Batches] = []
        self._held_from = self._held_to = self._window_from = 0

    def _add(self, number: int, batches: Batches, simulated: bool) -> list[RangeDopplerMap]:
        if not self._held or number != self._held_to:
            late = int(LATE_START * self._length)
            self._window_from = -((late - number) // self._step) * self._step
            missing = max(number - self._window_from, 0)
            self._held = [Batches(*(np.zeros((missing, *x.shape[1:]), x.dtype) for x in batches))]
            self._held_from = number - missing
            self._real_from = number
        self._held.append(batches)
        self._held_to = number + len(batches.lit)
        maps = []
        while self._held_to >= self._window_from + self._length:
            first = self._window_from - self._held_from
            rest = Batches(*(np.concatenate(x)[first:] for x in zip(*self._held, strict=True)))
            self._held, self._held_from = [rest], self._window_from
            maps += self._process(Batches(*(x[: self._length] for x in rest)), simulated)
            self._window_from += self._step
        return maps

    def _process(self, window: Batches, simulated: bool) -> list[RangeDopplerMap]:
        if not all(np.isfinite(x).all() for x in (window.auto, window.cross, window.power)):
            self.skipped[health.INVALID] += 1
            return []
        probes = window.probes[max(self._real_from - self._window_from, 0) :]
        energy = window.auto[:, self.settings.lags - 1].real
        if not self._health.observe(energy, window.power, probes):
            self.skipped[health.CLIPPED] += 1
            return []
        middle = (2 * (self._window_from - self._first_batch) + self._length) * self._size // 2
        stamp_ns = self._first_ns + samples_to_ns(middle, self._rate_hz)
        if maps := self._maps.make(window, stamp_ns, simulated):
            self._health.usable += 1
        else:
            self.skipped[health.QUIET] += 1
        return maps
