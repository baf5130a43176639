"""From an unbroken run of samples to the correlations of its packets.

Time is divided into batches of about a millisecond, as in the batches algorithm of passive radar:
within one, an echo's phase hardly turns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wifi_tracking.radar import correlation, measuring, nlms
from wifi_tracking.radar.cancellation import static_taps
from wifi_tracking.radar.correlation import to_complex
from wifi_tracking.radar.far_clutter import LONGEST, SHORTEST, FarClutterProbe
from wifi_tracking.radar.health import ChannelJumps
from wifi_tracking.radar.loops import twin
from wifi_tracking.radar.offsets import find_delays
from wifi_tracking.radar.packets import SHORTEST_BATCH, PacketDetector, Packets
from wifi_tracking.radar.sample_queue import SampleQueue
from wifi_tracking.radar.settings import RadarSettings

LONGEST_BATCH_S = 1e-3
BATCHES_PER_CYCLE = 10  # of the fastest Doppler, which then loses 0.14 dB
SEARCH_BATCHES = 20
SEARCHED_SAMPLES = 2000  # for each batch of silence; searching more would fall behind the radio
RETRY_BATCHES = 500  # how long a channel without a direct signal waits while others have one
LIT_FACTOR = 15.0  # of a packet's direct signal, over what noise gives once in 3 million
MOST_BATCHES = 100  # at a time, however long a block is


class Batches(NamedTuple):
    """What shows the radio's health. The first axis of each field is the batch."""

    power: np.ndarray  # (batches, channels): the mean of each, the reference first
    probes: np.ndarray  # (batches, some): some of the reference's own values


def groups_packets(rate_hz: float, settings: RadarSettings) -> bool:
    """If not, each batch is taken whole, as one packet of the transmitter's."""
    long_enough = batch_samples(rate_hz, settings) >= SHORTEST_BATCH
    return settings.group_packets and settings.method != "paper" and long_enough


def search_batches(rate_hz: float, settings: RadarSettings) -> int:
    """The length of the stretch in which the channels' delays are sought."""
    most = round(settings.max_offset_s * rate_hz)
    return max(SEARCH_BATCHES, -(-2 * most // batch_samples(rate_hz, settings)))


def batch_samples(rate_hz: float, settings: RadarSettings) -> int:
    """A whole number of batches makes a step."""
    longest_s = min(LONGEST_BATCH_S, 1 / (BATCHES_PER_CYCLE * settings.max_doppler_hz))
    return round(rate_hz * settings.step_s / np.ceil(settings.step_s / longest_s - 1e-9))


class Batcher:
    """Every decision falls on a fixed grid of samples, so block sizes do not matter."""

    def __init__(
        self,
        rate_hz: float,
        delays: list[int | None],
        settings: RadarSettings,
        far_clutter: FarClutterProbe,
        jumps: ChannelJumps,
    ) -> None:
        """`delays` has what an earlier run found for each surveillance channel."""
        self.delays = list(delays)
        self._sought = list(range(len(delays)))
        self._settings = settings
        self._far_clutter, self._jumps = far_clutter, jumps
        self._measure = twin(measuring, settings).measure
        self._size = batch_samples(rate_hz, settings)
        cut = groups_packets(rate_hz, settings)
        self._detector = PacketDetector(rate_hz, self._size) if cut else None
        self._notch = settings.nlms_notch_hz / rate_hz
        self._most = round(settings.max_offset_s * rate_hz)
        self._span = search_batches(rate_hz, settings)
        self._queue = SampleQueue()
        self._done = 0  # batches
        self._search_at: float = 0
        self._dc = np.zeros(len(delays) + 1, np.complex64)
        self._nlms: nlms.NlmsCanceller | None = None
        self._line_up()

    def push(self, samples: np.ndarray) -> Iterator[tuple[int, Batches, Packets]]:
        """The first batch's number, the batches, and their packets, which have no group yet.

        Numbers jump where the channels were lined up anew.
        """
        self._queue.append(samples)
        while True:
            if self._done >= self._search_at:
                if self._queue.end < (self._done + self._span) * self._size:
                    return
                self._search()
            end = int(min((self._queue.end - self._ahead) // self._size, self._search_at))
            if end <= self._done:
                return
            end = min(end, self._done + MOST_BATCHES)
            yield self._done, *self._batches(self._done, end)
            self._done = end
            self._queue.drop_before(end * self._size - self._behind)

    def _line_up(self) -> None:
        lags = self._settings.lags
        shifts = np.array([0, *((delay or 0) - lags // 4 for delay in self.delays)])
        # A batch needs this many samples before and after the reference's own.
        self._behind, self._ahead = int(max(lags, -shifts.min())), int(shifts.max() + lags)
        self._starts = self._behind + shifts

    def _search(self) -> None:
        stretch = self._queue.take(self._done * self._size, (self._done + self._span) * self._size)
        searching_all = len(self._sought) == len(self.delays)
        channels = [0, *(place + 1 for place in self._sought)]
        signals = [to_complex(stretch[:, channel]) for channel in channels]
        for channel, signal in zip(channels, signals, strict=True):
            signal[~np.isfinite(signal)] = 0
            mean = signal.mean()
            signal -= mean
            if searching_all:
                self._dc[channel] = mean
        before, starts = list(self.delays), self._starts
        found = find_delays(signals[0], signals[1:], self._most)
        for place, delay in zip(list(self._sought), found, strict=True):
            if delay is not None:
                self.delays[place] = delay
                self._sought.remove(place)
        if self.delays != before:
            self._nlms = None
            self._line_up()
        pause = self._span * max(self._size // SEARCHED_SAMPLES, 1)
        wait = pause if len(self._sought) == len(self.delays) else max(pause, RETRY_BATCHES)
        self._search_at = self._done + wait if self._sought else np.inf
        if self._done == 0 or (starts != self._starts).any():
            self._done += -(-self._behind // self._size)

    def _take(self, first: int, end: int) -> np.ndarray:
        return self._queue.take(first * self._size - self._behind, end * self._size + self._ahead)

    def _batches(self, first: int, end: int) -> tuple[Batches, Packets]:
        lags = self._settings.lags
        bounds, auto, cross, received, finite, power, probes = self._measured(first, end)
        batch, length = bounds[:, 0] // self._size, bounds[:, 1] - bounds[:, 0]
        energy = auto[:, lags - 1].real
        lit = finite & (energy > 0)
        if any(delay is not None for delay in self.delays):
            by_chance = (energy / length)[:, None] * received
            lit &= (np.abs(cross[:, :, lags // 4]) ** 2 > LIT_FACTOR * by_chance).any(axis=1)
            if not self._far_clutter.done:
                self._probe_far_clutter(bounds[lit & (length >= SHORTEST)])
            if not self._detector:
                self._jumps.add(cross[lit, :, lags // 4], energy[lit], received[lit] / self._size)
        if self._settings.method == "paper":
            each = zip(range(first, end), auto, cross, lit, strict=True)
            cross = np.array([self._after_nlms(*one) for one in each])
            power[~np.isfinite(cross).all(axis=(1, 2))] = np.nan
        unset = np.zeros(len(batch), int)
        packets = Packets(batch, length, auto, cross, received, unset.astype(float), unset)
        return Batches(power, probes), packets.select(lit)

    def _measured(self, first: int, end: int) -> measuring.Measured:
        """Those batches, whose packets' bounds count from the run's first sample."""
        size, lags, parts = self._size, self._settings.lags, []
        while first < end:  # those within one block, or else those that straddle its end
            edge = self._queue.block_end(first * size - self._behind)
            stop = (edge - self._ahead) // size
            stop = min(stop if stop > first else -(-(edge + self._behind) // size), end)
            samples, count = self._take(first, stop), stop - first
            part = self._measure(samples, self._starts, self._dc, size, count, lags, self._detector)
            parts.append(part._replace(bounds=part.bounds + first * size))
            first = stop
        return measuring.Measured(*map(np.concatenate, zip(*parts, strict=True)))

    def _probe_far_clutter(self, bounds: np.ndarray) -> None:
        shifts = self._starts - self._behind + self._settings.lags // 4
        shifts[0] = 0
        for first, end in bounds:
            if self._far_clutter.done:
                return
            spans = enumerate(shifts[:, None] + [first, min(end, first + LONGEST)])
            signals = np.array([to_complex(self._queue.take(*span)[:, c]) for c, span in spans])
            self._far_clutter.add(signals - self._dc[:, None])

    def _after_nlms(
        self, number: int, auto: np.ndarray, cross: np.ndarray, lit: bool
    ) -> np.ndarray:
        """One batch's correlations of what the NLMS filter leaves."""
        samples, starts = self._take(number, number + 1), self._starts
        size, lags = self._size, self._settings.lags
        if self._nlms is None:
            if not lit or not np.isfinite(cross).all():
                return cross
            power = auto[lags - 1].real / size
            taps = static_taps(auto, cross)
            self._nlms = nlms.NlmsCanceller(
                taps, power, self._notch, twin(nlms, self._settings).nlms
            )
        span = size + lags - 1
        reference = to_complex(samples[starts[0] - lags + 1 : starts[0] + span, 0]) - self._dc[0]
        heard = np.array([to_complex(samples[at : at + span, c]) for c, at in enumerate(starts)])
        heard -= self._dc[:, None]
        heard[1:, :size] = self._nlms.cancel(reference[:span], heard[1:, :size])
        heard[1:, size:] = self._nlms.preview(reference[size:], heard[1:, size:])
        left = np.ascontiguousarray(heard.T)[..., None].view(np.float32)
        correlate = twin(correlation, self._settings).correlate
        sums, _ = correlate(left, 0 * starts, 0 * self._dc, np.array([[0, size]]), lags)
        return sums[0, 1:]
