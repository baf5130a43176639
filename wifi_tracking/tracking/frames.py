"""Gather the links' spectra, which arrive apart, into one frame per filter step."""

from collections import Counter
from dataclasses import dataclass, replace
from statistics import median_low

from wifi_tracking.records import DopplerSpectrum, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.settings import TrackerSettings

MOST_PENDING = 2000
STRAY_FACTOR = 3  # times the patience


@dataclass(frozen=True, eq=False)
class Frame:
    stamp_ns: int
    spectra: dict[int, DopplerSpectrum]  # by link; a link that dropped out is absent


def on_time(spectrum: DopplerSpectrum, site: Site) -> DopplerSpectrum:
    """With its receiver's known delay taken off the stamp."""
    delay_s = site.receivers[site.link_of(spectrum.receiver)].delay_s
    return replace(spectrum, stamp_ns=spectrum.stamp_ns - to_ns(delay_s)) if delay_s else spectrum


class FrameAssembler:
    """A frame is released once every link that keeps up has reached it."""

    def __init__(self, site: Site, settings: TrackerSettings, skipped: Counter[str]) -> None:
        self._site = site
        self._links = len(site.receivers)
        self._step = settings.step_ns(site.target)
        self._skipped = skipped
        self._patience = settings.patience_steps
        self._first_ns: int | None = None
        self._pending: dict[int, dict[int, DopplerSpectrum]] = {}
        self._reached: dict[int, int] = {}  # each link's latest step
        self._quiet = [Counter[int]() for _ in range(self._links)]
        self._done: int | None = None

    def rewinds(self, spectrum: DopplerSpectrum) -> bool:
        """Whether time has gone back, as when a bag loops. A fast clock put right has not."""
        link, spectrum = self._site.link_of(spectrum.receiver), on_time(spectrum, self._site)
        if link not in self._reached or self._done is None:
            return False
        return self._step_of(spectrum) < min(self._reached[link], self._done) - 1

    def push(self, spectrum: DopplerSpectrum) -> list[Frame]:
        link, spectrum = self._site.link_of(spectrum.receiver), on_time(spectrum, self._site)
        step = self._reached[link] = self._step_of(spectrum)
        for others in self._quiet:
            others[link] += 1
        self._quiet[link].clear()
        if self._done is not None and step <= self._done:
            self._skipped["spectra that came too late"] += 1
        else:
            slot = self._pending.setdefault(step, {})
            # Of a link that reports faster than the filter steps, keep the best-timed spectrum.
            if link not in slot or self._mistiming(spectrum) < self._mistiming(slot[link]):
                slot[link] = spectrum
        lively = [one for one in range(self._links) if not self._is_quiet(one)]
        if any(one not in self._reached for one in lively):
            return []
        # The middle link says what time it is, so one wrong clock cannot drag the others along.
        reached = [self._reached[one] for one in lively]
        now = median_low(reached)
        complete = min(one for one in reached if one >= now - self._patience)
        ready = [self._release(one) for one in sorted(self._pending) if one <= complete]
        # If the others are under way, this is no return from a silence on every link.
        if ready or len(self._pending) > MOST_PENDING:
            self._drop_beyond(now + STRAY_FACTOR * self._patience)
        return ready

    def _release(self, step: int) -> Frame:
        self._done = step
        return Frame(self._stamp_of(step), dict(sorted(self._pending.pop(step).items())))

    def _drop_beyond(self, horizon: int) -> None:
        for step in [one for one in self._pending if one > horizon]:
            self._skipped["spectra stamped far ahead of the other links"] += len(
                self._pending.pop(step)
            )

    def _is_quiet(self, link: int) -> bool:
        return bool(counts := self._quiet[link]) and max(counts.values()) > self._patience

    def _step_of(self, spectrum: DopplerSpectrum) -> int:
        if self._first_ns is None:
            self._first_ns = spectrum.stamp_ns
        return (spectrum.stamp_ns - self._first_ns + self._step // 2) // self._step

    def _mistiming(self, spectrum: DopplerSpectrum) -> int:
        return abs(spectrum.stamp_ns - self._stamp_of(self._step_of(spectrum)))

    def _stamp_of(self, step: int) -> int:
        return (self._first_ns or 0) + step * self._step
