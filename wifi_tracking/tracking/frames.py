"""Gather the links' spectra, which arrive apart, into one frame per filter step."""

from collections import Counter
from dataclasses import dataclass

from wifi_tracking.records import DopplerSpectrum

PATIENCE_STEPS = 5  # how far a link may trail the others before they go on without it


@dataclass(frozen=True, eq=False)
class Frame:
    stamp_ns: int
    spectra: dict[int, DopplerSpectrum]  # by link; a link that dropped out is absent


class FrameAssembler:
    def __init__(self, links: int, step_ns: int, skipped: Counter[str]) -> None:
        self._links = links
        self._step = step_ns
        self._skipped = skipped
        self._first_ns: int | None = None
        self._pending: dict[int, dict[int, DopplerSpectrum]] = {}
        self._reached: dict[int, int] = {}  # each link's latest step
        self._done = -PATIENCE_STEPS - 1

    def rewinds(self, link: int, spectrum: DopplerSpectrum) -> bool:
        """Whether this link's own time has gone back, as when a bag loops."""
        return link in self._reached and self._step_of(spectrum) < self._reached[link] - 1

    def push(self, link: int, spectrum: DopplerSpectrum) -> list[Frame]:
        step = self._reached[link] = self._step_of(spectrum)
        if step <= self._done:
            self._skipped["spectra that came too late"] += 1
            return []
        self._pending.setdefault(step, {})[link] = spectrum
        given_up = max(self._reached.values()) - PATIENCE_STEPS
        reached = [self._reached.get(other, -1) for other in range(self._links)]
        # A link is waited for only while it keeps up, so a dead one adds no lasting delay.
        complete = min(one for one in reached if one >= given_up)
        if step > self._done + 2 * PATIENCE_STEPS and len(self._pending) <= PATIENCE_STEPS:
            complete = min(reached)  # after a silence on every link, let all of them return
        return [self._release(ready) for ready in sorted(self._pending) if ready <= complete]

    def _step_of(self, spectrum: DopplerSpectrum) -> int:
        if self._first_ns is None:
            self._first_ns = spectrum.stamp_ns
        return (spectrum.stamp_ns - self._first_ns + self._step // 2) // self._step

    def _release(self, step: int) -> Frame:
        assert self._first_ns is not None
        self._done = step
        return Frame(
            self._first_ns + step * self._step, dict(sorted(self._pending.pop(step).items()))
        )
