"""Do the links agree on one motion? If not, which slip in the set-up would explain it?

Times and speeds here are for a target whose typical speed is 1 m/s.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import SECOND_NS, DopplerSpectrum, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking import dead_reckoning

FEWEST_LINKS, MOST_LINKS = 3, 8
# A slip lasts, so the first few stretches of motion show it. Dead reckoning drifts in longer ones.
EPISODE_S, MOST_EPISODES, LEAST_MOTION_S = 16.0, 3, 4.0
LEAST_SPEED = 0.3
LINE_OVER_FLOOR = 4.0
OFFSETS_S = np.arange(1, 13) * 0.5
# Every slip is tried coarsely, and the best few finely: a step in seconds, and the starts on a side
# of a small room.
COARSE, FINE, FINALISTS = (0.4, 6), (0.2, 12), 6
# Misfit runs from 0 to 1. These lie between those of recorded walks with and without a slip.
AGREES, EXPLAINS, DISAGREES = 0.33, 0.55, 0.68
LEAST_GAIN, LEAST_RATIO = 0.1, 1.15
CHANCE_S = 2.0  # over the time in motion, this adds to the ratio: a short walk fits many slips
SAME_MISFIT = 0.02
# With guessed signs: between recorded walks with a swap, and simulated ones with one antenna.
GUESSED_EXPLAINS, GUESSED_RATIO = 0.45, 1.7
MOST_GUESSED = 0.2  # of the lines; one link in three without a sign is more
EARLY_ECHO = -0.1  # mean sign hint of the lines; on recorded walks it is 0.2 or more


@dataclass(frozen=True)
class Slip:
    """A fault of the set-up. Links are numbered by their place among the site's receivers."""

    order: tuple[int, ...] = ()  # for each receiver, the link that holds its data
    reversed_links: tuple[int, ...] = ()
    offset_link: int = 0
    offset_s: float = 0.0  # by which that link shows everything after the others


@dataclass(frozen=True)
class Agreement:
    misfit: float  # of the set-up as given: 0 if one motion explains it all, 1 if none of it
    agrees: bool
    slip: Slip | None = None  # the likeliest, in true seconds; None if none explains it
    misfit_without_slip: float | None = None
    by_start: bool = False  # only the given start speaks against the set-up, and may be wrong


@dataclass
class _Episode:
    first_ns: int
    samples: list[list[tuple[float, float]]]  # for each link, times and path speeds
    from_start: bool
    hints: list[float] = field(default_factory=list)  # at the peaks of signed lines
    _series: list[np.ndarray] = field(default_factory=list)

    @property
    def motion_s(self) -> float:
        """How long the link that saw most motion saw it."""
        rounded = ({round(5 * t) for t, v in one if abs(v) > LEAST_SPEED} for one in self.samples)
        return max(map(len, rounded)) / 5

    def speeds(self, slips: Sequence[Slip], step_s: float) -> np.ndarray:
        """The path speeds with each slip undone, shaped (slips, steps, links)."""
        if not self._series:
            self._series = [np.array(sorted(one) or [(-1e3, 0.0)]).T for one in self.samples]
            for series in self._series:
                padded = np.pad(series[1], 2, "edge")
                series[1] = np.median(sliding_window_view(padded, 5), axis=1)
        time_s = np.arange(0, max(series[0, -1] for series in self._series), step_s)
        plain = np.column_stack([self._at(link, time_s) for link in range(len(self.samples))])
        cases = np.array([plain[:, slip.order] if slip.order else plain for slip in slips])
        for case, slip in zip(cases, slips, strict=True):
            case[:, slip.reversed_links] *= -1
            if slip.offset_s:
                case[:, slip.offset_link] = self._at(slip.offset_link, time_s + slip.offset_s)
        return cases

    def _at(self, link: int, time_s: np.ndarray) -> np.ndarray:
        times, speeds = self._series[link]
        near = times.searchsorted(time_s + 0.26) > times.searchsorted(time_s - 0.26)
        return np.where(near, np.interp(time_s, times, speeds), np.nan)


class LinkAgreement:
    """Push a run's spectra, and then ask for the `result`. Memory and work are bounded."""

    def __init__(self, site: Site, start: tuple[float, float] | None = None) -> None:
        """`site` has only the receivers whose spectra come. `start` is where one target begins."""
        self._site = replace(site, receivers=site.receivers[:MOST_LINKS])
        self._links = {name: link for link, name in enumerate(self._site.receiver_names)}
        self._start = start
        self._episodes: list[_Episode] = []
        self._open: _Episode | None = None
        self._lines = self._guessed = 0  # the second counts those whose sign is only a hint

    def push(self, spectrum: DopplerSpectrum) -> None:
        link, speed_mps = self._links.get(spectrum.receiver), self._site.target.speed_mps
        if link is None or len(self._links) < FEWEST_LINKS or len(self._episodes) == MOST_EPISODES:
            return
        if (speed := path_speed(spectrum)) is None:
            return
        speed /= speed_mps
        self._lines += bool(speed)
        self._guessed += bool(speed) and not spectrum.signed
        stamp_ns = spectrum.stamp_ns - to_ns(self._site.receivers[link].delay_s)
        if self._open is None and abs(speed) > LEAST_SPEED:
            self._open = _Episode(stamp_ns, [[] for _ in self._links], not self._episodes)
        if self._open:
            time_s = (stamp_ns - self._open.first_ns) / SECOND_NS * speed_mps
            if abs(time_s) < EPISODE_S and len(self._open.samples[link]) < 100 * EPISODE_S:
                self._open.samples[link].append((time_s, speed))
                if speed and spectrum.signed and len(spectrum.sign_hint):
                    self._open.hints.append(float(spectrum.sign_hint[spectrum.power.argmax()]))
            else:
                self._close()

    def result(self) -> Agreement | None:
        """None if it cannot tell: that takes three links with a sign, and a few metres' motion."""
        self._close()
        if not self._episodes:
            return None
        all_reversed = Slip(reversed_links=tuple(self._links.values()))
        misfit, if_reversed = self._misfits([all_reversed], FINE, self._start).tolist()
        if not np.isfinite(misfit):
            return None
        # With every sign reversed a motion still fits fairly, but echoes lead the direct signal.
        hints = [hint for episode in self._episodes for hint in episode.hints]
        if if_reversed < misfit and sum(hints) < EARLY_ECHO * len(hints):
            return Agreement(misfit, False, all_reversed, if_reversed)
        if misfit < AGREES:
            return Agreement(misfit, True)
        # Guessed signs leave a right set-up with any misfit, which a sign or some offset
        # lowers by chance. So only another order counts then, and only if it fits far better.
        guessing = self._guessed > MOST_GUESSED * self._lines
        slips = [one for one in _slips(len(self._links)) if one.order or not guessing]
        best = np.argsort(self._misfits(slips, COARSE, None)[1:], kind="stable")[:FINALISTS]
        finalists = [slips[at] for at in sorted(best)]
        finalists += [
            replace(slip, offset_s=slip.offset_s + nudge)
            for slip in slips[best[0] : best[0] + 1]
            for nudge in (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)
            if slip.offset_s
        ]
        ratio = LEAST_RATIO + CHANCE_S / sum(episode.motion_s for episode in self._episodes)
        explains = EXPLAINS
        if guessing:
            explains, ratio = GUESSED_EXPLAINS, max(ratio, GUESSED_RATIO)
        # The start may be the slip, so the links are first judged without it.
        for start in dict.fromkeys([None, self._start]):
            misfit, *misfits = self._misfits(finalists, FINE, start).tolist()
            at = int(np.argmin(misfits))
            if not finalists[at].offset_s:  # of equals, the simplest
                at = next(i for i, one in enumerate(misfits) if one <= misfits[at] + SAME_MISFIT)
            if misfits[at] < min(explains, misfit - LEAST_GAIN, misfit / ratio):
                offset_s = finalists[at].offset_s / self._site.target.speed_mps
                slip = replace(finalists[at], offset_s=offset_s)
                return Agreement(misfit, False, slip, misfits[at], start is not None)
            if misfit > DISAGREES and start is None and not self._guessed:
                return Agreement(misfit, False)
        return None if guessing else Agreement(misfit, True)

    def _close(self) -> None:
        if self._open and self._open.motion_s >= LEAST_MOTION_S:
            self._episodes.append(self._open)
        self._open = None

    def _misfits(
        self, slips: list[Slip], detail: tuple[float, int], start: tuple[float, float] | None
    ) -> np.ndarray:
        """That of the set-up as given, and then with each slip undone. NaN if too little moved."""
        slips = [Slip(), *slips]
        step_s, side = detail
        miss, most = np.zeros((2, len(slips)))
        for episode in self._episodes:
            speeds = episode.speeds(slips, step_s)
            starts = dead_reckoning.grid_starts(self._site, side)
            if start and episode.from_start:
                starts = dead_reckoning.starts_near(start)
            miss += dead_reckoning.least_miss(self._site, speeds, step_s, starts)
            most += dead_reckoning.greatest_miss(speeds)
        if most[0] * step_s < LEAST_MOTION_S * dead_reckoning.WORST_MISS:
            return np.full(len(slips), np.nan)
        # An offset leaves less to test, and earns nothing for what it leaves out.
        untested = np.maximum(most[0] - most, 0)
        return np.sqrt(np.minimum(1, (miss + untested * miss[0] / most[0]) / (most + untested)))


def path_speed(spectrum: DopplerSpectrum) -> float | None:
    """The median of a spectrum's line in m/s: 0 without a line, and None without a sign."""
    if not (spectrum.signed or len(spectrum.sign_hint)):
        return None
    power = spectrum.power.astype(float)
    floor = np.sort(power)[len(power) // 2]
    if power.max() <= LINE_OVER_FLOOR * floor:
        return 0.0
    weights, sign = np.maximum(power - 2 * floor, 0) ** 2, 1.0
    if not spectrum.signed:
        weights *= spectrum.doppler_hz >= 0
        sign = float(np.sign(weights @ spectrum.sign_hint))
    below = weights.cumsum()
    doppler_hz = float(spectrum.doppler_hz[below.searchsorted(below[-1] / 2)])
    return sign * doppler_hz * SPEED_OF_LIGHT / spectrum.carrier_hz


def _slips(count: int) -> Iterator[Slip]:
    """Single slips, the simplest first."""
    links = tuple(range(count))
    for one, other in combinations(links, 2):
        yield Slip(tuple({one: other, other: one}.get(link, link) for link in links))
    if count <= 4:
        rotations = (p for p in permutations(links) if sum(np.not_equal(p, links)) > 2)
        yield from map(Slip, rotations)
    yield Slip(reversed_links=links)
    for link in links:
        yield Slip(reversed_links=(link,))
    for link in links:
        for offset_s in (*OFFSETS_S, *-OFFSETS_S):
            yield Slip(offset_link=link, offset_s=float(offset_s))
