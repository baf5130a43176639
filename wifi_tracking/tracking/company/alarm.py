"""Do the spectra take more than one person to explain?"""

import numpy as np

from wifi_tracking.tracking.evidence import GRID, LinkViews

LINE_BINS = 3  # on each side of a peak
APART_BINS = 6
FINEST_RESOLUTION = 0.14  # that those counts of bins are for
FURTHER_LINE_DB = -5.0  # limbs stay below this
IN_TWO_LINES, IN_THREE_LINES = 0.82, 0.88  # shares of all the power; a real room's is broader
OPPOSED_SHARE = 0.1  # of the power, on the lesser side of zero
OPPOSED_SPEED = 0.4  # in typical speeds
ALLOWANCE = 0.1  # the share of links that may look so by chance
EVERY = 2  # frames overlap so much that those between add nothing
RINGS_AT = 5.0


class CompanyAlarm:
    """A cumulative sum of the share of links that show a second person."""

    def __init__(self, links: int) -> None:
        self._lately = np.zeros(links)
        self._frames = 0
        self.level = 0.0

    def push(self, views: LinkViews) -> bool:
        self._frames += 1
        if self._frames % EVERY:
            return False
        second = (_separate_lines(views) | _opposed(views)) & views.heard
        # One link alone can be fooled by a wall's reflection, for seconds on end.
        self._lately = self._lately * 0.9**EVERY + EVERY * second
        share = min(second.sum() / views.heard.sum(), self._lately.sum() - self._lately.max())
        self.level = max(0.0, self.level + EVERY * (share - ALLOWANCE))
        return self.level > RINGS_AT


def _separate_lines(views: LinkViews) -> np.ndarray:
    """Per link, whether two or three strong, narrow lines hold nearly all the power."""
    folded = (views.power + views.power[:, ::-1]) * (GRID > 0)
    power = np.where(views.signed[:, None], views.power, folded)
    widening = np.maximum(1, views.resolution / FINEST_RESOLUTION)
    strong = np.maximum(2, power.max(axis=1) * 10 ** (FURTHER_LINE_DB / 10))
    rest, shares, peaks = power, [], []
    for _ in range(3):
        peaks.append((rest.argmax(axis=1), rest.max(axis=1) > strong))
        away = np.abs(np.arange(len(GRID)) - peaks[-1][0][:, None])
        rest = rest * (away > LINE_BINS * widening[:, None])
        shares.append(1 - rest.sum(axis=1) / (power.sum(axis=1) + 1e-9))
    (first, _), (second, is_second), (third, is_third) = peaks
    apart = APART_BINS * widening
    two = is_second & (abs(first - second) >= apart)
    three = is_third & (abs(first - third) >= apart) & (abs(second - third) >= apart)
    return np.asarray(two & ((shares[1] > IN_TWO_LINES) | (three & (shares[2] > IN_THREE_LINES))))


def _opposed(views: LinkViews) -> np.ndarray:
    """Per link, whether one path shortens while another lengthens."""
    running = np.cumsum(views.power, axis=1)
    near = np.zeros_like(running)
    width = 2 * LINE_BINS + 1
    near[:, LINE_BINS + 1 : -LINE_BINS] = running[:, width:] - running[:, :-width]
    own = (near - near[:, ::-1])[:, GRID > OPPOSED_SPEED]  # what a mirror image does not explain
    lesser = np.minimum(own.max(axis=1), -own.min(axis=1))
    return np.asarray(views.signed & (lesser > OPPOSED_SHARE * running[:, -1] + 5))
