"""The radar stage: push IQ blocks, get the maps that became ready."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from wifi_tracking.radar import channels, health
from wifi_tracking.radar.batching import batch_samples, groups_packets
from wifi_tracking.radar.front_end import FrontEnd, Stretch, Tuning
from wifi_tracking.radar.grouping import PacketGroups
from wifi_tracking.radar.illuminator import GroupShare, Illuminator
from wifi_tracking.radar.loops import twin
from wifi_tracking.radar.maps import MapMaker
from wifi_tracking.radar.packets import Packets
from wifi_tracking.radar.records import IqBlock, RangeDopplerMap, samples_to_ns
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.radar.windows import Window, Windows
from wifi_tracking.site import Site

NOTICED_PHASE_NOISE_DB = 10.0  # over the other noise


def radar_receivers(site: Site | None, settings: RadarSettings) -> list[str]:
    """The names on channels 1, 2 and so on; empty if only the capture can tell how many."""
    if site is None:
        return list(settings.receivers)
    for name in settings.receivers:
        site.link_of(name)
    return list(settings.receivers or site.receivers_of("radar"))


class Radar:
    """No window spans a gap. The result does not depend on how the samples are cut into blocks.

    The site gives only the channels' names and, if the blocks lack it, the carrier. Without one,
    the surveillance channels are called rx1, rx2 and so on.
    """

    def __init__(self, site: Site | None = None, settings: RadarSettings | None = None) -> None:
        self.settings = settings or RadarSettings()
        self.names = radar_receivers(site, self.settings)
        self.front_end = FrontEnd(site, self.names, self.settings)
        self._channel_loops = twin(channels, self.settings)
        self._skipped: Counter[str] = Counter()
        self._health = health.Health(self.names)
        self._tuning: Tuning | None = None

    def push(self, block: IqBlock) -> list[RangeDopplerMap]:
        """For each window that ends in the block, a map per surveillance channel."""
        return self.map(self.front_end.push(block))

    def map(self, stretches: Iterable[Stretch]) -> list[RangeDopplerMap]:
        """The second half of `push`. The front end may run ahead of it on another thread."""
        maps = []
        for stretch in stretches:
            if stretch.run.tuning is not self._tuning:
                self._tune(stretch.run.tuning)
            # Until a direct signal has been found, there is no channel to group by.
            self._grouping = self._may_group and stretch.lined_up
            for window in self._windows.push(stretch, self._grouped):
                maps += self._process(window, stretch)
        return maps

    def check(self, block: IqBlock) -> float:
        """Refuse a block that does not suit the site or the settings. Returns its carrier."""
        return self.front_end.check(block)

    @property
    def skipped(self) -> Counter[str]:
        return self.front_end.skipped + self._skipped

    @property
    def lost_samples(self) -> int:
        return self.front_end.lost_samples

    @property
    def delays(self) -> list[int | None]:
        """By how many samples each channel trails the reference; None until that is found."""
        return self.front_end.delays

    @property
    def frequency_offsets_hz(self) -> list[float]:
        return self._maps.offsets.offset_hz.tolist() if self._tuning else [0.0] * len(self.names)

    @property
    def packet_groups(self) -> list[GroupShare]:
        """Who shared the channel: each group of packets with over 1 % of the airtime."""
        return self._illuminator.shares() if self._tuning else []

    def fault(self) -> str | None:
        """One line, if the reference has been dead or clipped."""
        return self._health.fault(self.delays)

    def warnings(self) -> list[str]:
        """What makes the results worse than they could be, each with its remedy."""
        if not self._tuning:
            return []
        far = [
            f"{name} has clutter beyond the {self.settings.lags} lags that are cancelled, which "
            f"raises its noise by {clutter.loss_db:.0f} dB; "
            f"raise the setting lags to {clutter.lags}"
            for name, clutter in zip(self.names, self.front_end.far_clutter.result(), strict=False)
            if clutter
        ]
        noisy = [
            f"{name} has phase noise against the reference, which hides faint echoes; let the "
            "channels share one local oscillator"
            for name, level_db in zip(self.names, self._maps.phase_noise_db, strict=True)
            if level_db > NOTICED_PHASE_NOISE_DB
        ]
        traffic = *self.front_end.jumps.warnings(), *self._illuminator.warnings()
        return [*self._health.warnings(self.delays), *far, *noisy, *traffic]

    def _tune(self, tuning: Tuning) -> None:
        settings, rate_hz = self.settings, tuning.rate_hz
        self._tuning = tuning
        self._may_group = groups_packets(rate_hz, settings)
        self._groups = PacketGroups(self._channel_loops)
        self._illuminator = Illuminator(self._groups, settings)
        self._maps = MapMaker(self.names, rate_hz, tuning.carrier_hz, settings)
        self._size = batch_samples(rate_hz, settings)
        self._batch_s = self._size / rate_hz
        self._windows = Windows(len(self._maps.grid.time_s), round(settings.step_s / self._batch_s))

    def _grouped(self, packets: Packets) -> Packets:
        return self._groups.assign(packets, self._batch_s) if self._grouping else packets

    def _process(self, window: Window, stretch: Stretch) -> list[RangeDopplerMap]:
        if not np.isfinite(window.batches.power).all():
            self._skipped[health.INVALID] += 1
            return []
        if not self._health.observe(*window.batches):
            self._skipped[health.CLIPPED] += 1
            return []
        run, packets, taper = stretch.run, window.packets, self._maps.grid.taper
        own = np.ones(len(packets.batch), bool)
        if self._grouping:
            own = self._illuminator.choose(packets, taper[packets.batch] * packets.length)
        middle = (2 * (window.first_batch - run.first_batch) + len(taper)) * self._size // 2
        stamp_ns = run.first_ns + samples_to_ns(middle, run.tuning.rate_hz)
        if maps := self._maps.make(packets, own, stamp_ns, stretch.simulated):
            self._health.usable += 1
        else:
            self._skipped[health.QUIET] += 1
        return maps
