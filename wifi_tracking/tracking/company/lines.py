"""The lines in a frame's spectra, and how much each looks like a person's trunk."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_dilation, uniform_filter1d

from wifi_tracking.tracking.evidence import GRID, GRID_STEP, LinkViews

MOST_LINES = 5
FAINTEST = 0.6  # of the most that noise reaches
FINEST_RESOLUTION = 0.14  # that widths here are for: the default window at 5 GHz
FINEST_BINS, WIDTH_MEMORY = 4.8, 0.9  # of such a line, at half its power
SURROUNDINGS = 21  # bins
RIDGE_MEMORY = 0.85
RIDGE_BENDS_DB = -0.08 * np.arange(-8.0, 9)[None] ** 2  # the cost of moving by so many bins
HINT_RAD_PER_M = 0.113  # the sign hint compares subcarriers about 5.4 MHz apart

# A logistic regression of trunk against limb, wall and speckle, on simulated and recorded walks.
ODDS = 6.66
BY_HEIGHT, BY_PROMINENCE, BY_RIDGE = 0.38, 0.27, 0.14  # per dB
BY_WIDTH = -2.69  # of the whole spectrum: a real room's is broad, with many peaks of one person
BY_OPPOSITION, MOST_OPPOSITION = 2.4, 0.6  # limbs seldom move against their trunk


@dataclass(frozen=True, eq=False)
class Lines:
    """One link's peaks, strongest first. Speeds are in typical target speeds."""

    speed: np.ndarray  # not negative, where the link has no sign
    positive: np.ndarray | None  # without a sign: the chance that each line lies above zero
    height_db: np.ndarray  # under the strongest
    prominence_db: np.ndarray  # over its surroundings
    log_odds: np.ndarray  # that it is a trunk's
    detour_m: np.ndarray | None  # roughly, by how much its path is longer than the static one
    range_db: float  # from the strongest down to the noise
    widening: float  # of every line, by a coarse resolution


class LineFinder:
    def __init__(self, links: int) -> None:
        # How high the best smooth ridge into each bin has lately been. A limb's swings too fast.
        self._ridges_db = np.full((links, len(GRID)), -8.0)
        self._bins = np.full(links, FINEST_BINS)

    def push(self, views: LinkViews) -> dict[int, Lines]:
        """By link, for those that were heard."""
        power = views.power + views.power[:, ::-1] * ~views.signed[:, None]
        strongest = np.maximum(power.max(axis=1), FAINTEST)
        level_db = 10 * np.log10(power / strongest[:, None] + 0.01)
        ridges_db = grey_dilation(self._ridges_db, structure=RIDGE_BENDS_DB)
        revised_db = RIDGE_MEMORY * ridges_db + (1 - RIDGE_MEMORY) * level_db
        self._ridges_db[views.heard] = revised_db[views.heard]
        # A radar's lines are cleaned, and so narrower than its window alone would leave them.
        near = np.abs(GRID - GRID[power.argmax(axis=1), None]) < 0.6
        bins = (near & (level_db > -3)).sum(axis=1)
        self._bins += (1 - WIDTH_MEMORY) * (bins - self._bins) * (strongest > 1)
        widths = np.minimum(views.resolution / FINEST_RESOLUTION, self._bins / FINEST_BINS)
        widths = np.maximum(0.5, widths).tolist()
        return {
            link: _lines(views, link, power[link], level_db[link], ridges_db[link], widths[link])
            for link in np.flatnonzero(views.heard).tolist()
        }


def _lines(
    views: LinkViews,
    link: int,
    power: np.ndarray,
    level_db: np.ndarray,
    ridge_db: np.ndarray,
    widening: float,
) -> Lines:
    signed, hint = views.signed[link], views.hint[link]
    peaks = _peaks(power, first=1 if signed else len(GRID) // 2)
    left, top, right = level_db[peaks - 1], level_db[peaks], level_db[peaks + 1]
    speed = GRID[peaks] + GRID_STEP / 2 * (left - right) / (left - 2 * top + right - 1e-9)
    strongest = max(float(power.max()), FAINTEST)
    height_db = 10 * np.log10(power[peaks] / strongest)
    around_db = uniform_filter1d(level_db, int(SURROUNDINGS * widening) | 1)[peaks]
    width = power.sum() / (strongest * widening * (1 if signed else 2))
    opposition = np.minimum(np.abs(speed), np.abs(speed[:1])) * (speed * speed[:1] < 0)
    log_odds = (
        (ODDS + BY_WIDTH * np.log(width + 1e-9))
        + BY_HEIGHT * height_db
        + BY_PROMINENCE * (top - around_db)
        + BY_RIDGE * ridge_db[peaks]
        + BY_OPPOSITION * np.minimum(opposition, MOST_OPPOSITION)
    )
    detour_m = np.arcsin(hint[peaks], dtype=np.float32) / HINT_RAD_PER_M
    return Lines(
        speed.astype(np.float32),
        None if signed else np.clip(views.power[link, peaks] / power[peaks], 0.15, 0.85),
        height_db.astype(np.float32),
        top - around_db,
        log_odds.astype(np.float32),
        (detour_m if signed else np.abs(detour_m)) if hint.any() else None,
        10 * np.log10(strongest),
        max(1.0, widening),
    )


def _peaks(power: np.ndarray, first: int) -> np.ndarray:
    middle = power[first:-1]
    tops = (middle > power[first - 1 : -2]) & (middle >= power[first + 1 :]) & (middle > FAINTEST)
    peaks = tops.nonzero()[0] + first
    return peaks[(-power[peaks]).argsort()[:MOST_LINES]]
