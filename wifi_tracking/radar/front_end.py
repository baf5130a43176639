"""The half of the radar that works on samples: it checks blocks, finds gaps and correlates."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.radar import correlation, measuring, nlms
from wifi_tracking.radar.batching import Batcher, Batches, batch_samples
from wifi_tracking.radar.far_clutter import FarClutterProbe
from wifi_tracking.radar.health import ChannelJumps
from wifi_tracking.radar.loops import twin
from wifi_tracking.radar.memory import check_memory
from wifi_tracking.radar.packets import Packets
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import LOWEST_CARRIER_HZ, SECOND_NS
from wifi_tracking.site import Site

HIGHEST_CARRIER_HZ = 3e11
GAPS = "gaps or overflows"
RETUNED = "changes of rate, carrier or sample type"


@dataclass(frozen=True, eq=False)
class Tuning:
    rate_hz: float
    carrier_hz: float
    origin_ns: int  # the time of batch 0


@dataclass(frozen=True, eq=False)
class Run:
    """Samples without a gap."""

    tuning: Tuning
    first_ns: int
    first_batch: int


class Stretch(NamedTuple):
    """Consecutive batches of one run."""

    run: Run
    first_batch: int
    batches: Batches
    packets: Packets
    lined_up: bool  # whether a direct signal has been found in any channel
    simulated: bool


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


class FrontEnd:
    def __init__(self, site: Site | None, names: list[str], settings: RadarSettings) -> None:
        """If `names` is empty, the first block fills it."""
        self._site = site
        self._settings = settings
        self.names = names
        self.skipped: Counter[str] = Counter()
        self.lost_samples = 0
        self.far_clutter = FarClutterProbe(settings.lags)
        self.jumps = ChannelJumps()
        self._kind: tuple[object, ...] | None = None
        self._next_index = 0

    @property
    def delays(self) -> list[int | None]:
        return self._batcher.delays if self._kind else [None] * len(self.names)

    def compile(self, channels: int, sample_types: Iterable[np.dtype]) -> None:
        """Compile the loops now, so that a live stream's first blocks need not wait for it."""
        settings, lags = self._settings, self._settings.lags
        starts, dc = np.full(channels, lags), np.zeros(channels, np.complex64)
        silence = np.zeros((3 * lags, channels, 2), np.float32)
        for dtype in sample_types:
            twin(measuring, settings).measure(silence.astype(dtype), starts, dc, 1, 1, lags, None)
        if settings.method == "paper":
            twin(correlation, settings).correlate(silence, starts, dc, np.array([[0, 1]]), lags)
            taps = np.zeros((1, lags), complex)
            canceller = nlms.NlmsCanceller(taps, 1, 0, twin(nlms, settings).nlms)
            canceller.cancel(np.zeros(lags, np.complex64), np.zeros((1, 1), np.complex64))

    def check(self, block: IqBlock) -> float:
        """Refuse a block that does not suit the site. Returns its carrier."""
        check_channels(block.samples.shape[1], self.names)
        check_memory(block, self._settings)
        return carrier_of(block.carrier_hz, self._site)

    def push(self, block: IqBlock) -> list[Stretch]:
        carrier_hz = self.check(block)
        if not self.names:
            self.names += [f"rx{channel}" for channel in range(1, block.samples.shape[1])]
        kind = block.rate_hz, carrier_hz, block.samples.dtype
        if kind != self._kind:
            tuning = Tuning(block.rate_hz, carrier_hz, block.stamp_ns)
            self._begin(block, tuning, [None] * len(self.names))
            if self._kind:
                self.skipped[RETUNED] += 1
            self._kind = kind
        elif block.index != self._next_index:
            self.skipped[GAPS] += 1
            self.lost_samples += max(block.index - self._next_index, 0)
            self._begin(block, self._run.tuning, self.delays)
        self._next_index = block.index + len(block)
        run, stretches = self._run, []
        with np.errstate(invalid="ignore", over="ignore"):  # such windows are skipped
            for number, batches, packets in self._batcher.push(np.ascontiguousarray(block.samples)):
                packets = packets._replace(batch=packets.batch + run.first_batch)
                lined_up = any(delay is not None for delay in self.delays)
                first = number + run.first_batch
                stretches.append(Stretch(run, first, batches, packets, lined_up, block.simulated))
        return stretches

    def _begin(self, block: IqBlock, tuning: Tuning, delays: list[int | None]) -> None:
        self._batcher = Batcher(block.rate_hz, delays, self._settings, self.far_clutter, self.jumps)
        # Windows keep their rhythm across a gap, since the tracker steps to it.
        since_s = (block.stamp_ns - tuning.origin_ns) / SECOND_NS
        first_batch = round(since_s * block.rate_hz / batch_samples(block.rate_hz, self._settings))
        self._run = Run(tuning, block.stamp_ns, first_batch)
