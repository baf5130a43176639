"""The lines in a frame's spectra, and whether they take more than one person to explain."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.tracking.evidence import GRID, GRID_STEP, LinkViews

MOST_LINES = 5
FAINTEST = 0.6  # of the most that noise reaches
ZERO = len(GRID) // 2


@dataclass(frozen=True, eq=False)
class Lines:
    """One link's peaks, strongest first. Speeds are in typical target speeds."""

    speed: np.ndarray  # not negative, where the link has no sign
    height_db: np.ndarray  # under the strongest
    range_db: float  # from the strongest down to the noise
    positive: np.ndarray | None  # without a sign: the chance that each line lies above zero


def lines_of(views: LinkViews, link: int) -> Lines:
    power = own = views.power[link]
    if not views.signed[link]:
        power = own + own[::-1]
    middle = power[1:-1]
    peaks = np.flatnonzero((middle > power[:-2]) & (middle >= power[2:]) & (middle > FAINTEST)) + 1
    if not views.signed[link]:
        peaks = peaks[peaks >= ZERO]
    peaks = peaks[np.argsort(-power[peaks])[:MOST_LINES]]
    left, top, right = np.log(power[np.array([peaks - 1, peaks, peaks + 1])] + 0.01 * power[peaks])
    speed = GRID[peaks] + GRID_STEP / 2 * (left - right) / (left - 2 * top + right - 1e-9)
    strongest = max(float(power.max()), FAINTEST)
    return Lines(
        speed.astype(np.float32),
        (10 * np.log10(power[peaks] / strongest)).astype(np.float32),
        10 * np.log10(strongest),
        None if views.signed[link] else np.clip(own[peaks] / power[peaks], 0.15, 0.85),
    )


class CompanyAlarm:
    """Rings when several links keep showing two strong, narrow lines.

    One person's limbs are weaker than the torso, and what a real room adds is broad.
    """

    FURTHER_LINE_DB = -9.0
    LINE_BINS = 3  # on each side of a peak
    APART_BINS = 6
    IN_TWO_LINES, IN_THREE_LINES = 0.8, 0.85  # shares of all the power
    OPPOSED_SHARE = 0.1  # of the power, on the lesser side of zero
    OPPOSED_SPEED = 0.4
    ALLOWANCE = 0.1  # the share of links that may look so by chance
    EVERY = 2  # frames overlap so much that those between add nothing
    RINGS_AT = 4.5

    def __init__(self, links: int) -> None:
        self._lately = np.zeros(links)
        self._frames = 0
        self.level = 0.0

    def push(self, views: LinkViews) -> bool:
        self._frames += 1
        if self._frames % self.EVERY:
            return False
        power = views.power[views.heard]
        unsigned = ~views.signed[views.heard, None]
        power = np.where(unsigned, (power + power[:, ::-1]) * (GRID > 0), power)
        bins = np.arange(len(GRID))
        reach = np.maximum(1, views.resolution[views.heard, None] / 0.14)
        strong = np.maximum(2, power.max(axis=1) * 10 ** (self.FURTHER_LINE_DB / 10))
        rest, shares, peaks = power, [], []
        for _ in range(3):
            peaks.append((rest.argmax(axis=1), rest.max(axis=1) > strong))
            rest = rest * (np.abs(bins - peaks[-1][0][:, None]) > self.LINE_BINS * reach)
            shares.append(1 - rest.sum(axis=1) / (power.sum(axis=1) + 1e-9))
        (first, _), (second, is_second), (third, is_third) = peaks
        apart = self.APART_BINS * reach[:, 0]
        double = is_second & (abs(first - second) >= apart)
        triple = is_third & (abs(first - third) >= apart) & (abs(second - third) >= apart)
        double &= (shares[1] > self.IN_TWO_LINES) | (triple & (shares[2] > self.IN_THREE_LINES))
        double |= self._opposed(views)
        # One link alone can be fooled by a wall's reflection, for seconds on end.
        self._lately *= 0.9**self.EVERY
        self._lately[views.heard] += self.EVERY * double
        share = min(double.mean(), self._lately.sum() - self._lately.max())
        self.level = max(0.0, self.level + self.EVERY * (share - self.ALLOWANCE))
        return self.level > self.RINGS_AT

    def _opposed(self, views: LinkViews) -> np.ndarray:
        """Per heard link, whether one path shortens while another lengthens."""
        power = views.power[views.heard]
        running = np.cumsum(power, axis=1)
        near = running[:, 2 * self.LINE_BINS + 1 :] - running[:, : -2 * self.LINE_BINS - 1]
        near = np.pad(near, ((0, 0), (self.LINE_BINS + 1, self.LINE_BINS)))
        own = near - near[:, ::-1]  # what a mirror image does not explain
        lesser = np.minimum(
            *(own[:, side * GRID > self.OPPOSED_SPEED].max(axis=1) for side in (1, -1))
        )
        return np.asarray(
            views.signed[views.heard] & (lesser > self.OPPOSED_SHARE * running[:, -1] + 5)
        )
