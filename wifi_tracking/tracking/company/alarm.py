"""Do the spectra take more than one person to explain?"""

from itertools import combinations

import numpy as np
from scipy.special import expit

from wifi_tracking.tracking.company.lines import Lines

ALLOWANCE = 0.37  # further trunks that a link may seem to show by chance
# In a real room one person's line is broad and has several peaks, so more is allowed.
SHARP_DB, ALLOWANCE_PER_DB = 7.0, 0.14
MEMORY = 0.95
RINGS_AT = 3.5
JUDGED_STEPS = 30  # a trial of company looks at so many, so it is no use ringing sooner
APART = 0.35  # in typical speeds


class CompanyAlarm:
    """A cumulative sum of the trunks that the links show beside their strongest."""

    def __init__(self) -> None:
        self._prominence_db = SHARP_DB
        self._steps = 0
        self.level = 0.0

    def push(self, links: dict[int, Lines]) -> bool:
        """Once it has rung, it starts again."""
        self._steps += 1
        showing = [lines for lines in links.values() if len(lines.speed)]
        if not showing:
            return False
        prominence_db = sum(lines.prominence_db[0] for lines in showing) / len(showing)
        self._prominence_db += (1 - MEMORY) * (prominence_db - self._prominence_db)
        allowance = ALLOWANCE + ALLOWANCE_PER_DB * max(0, SHARP_DB - self._prominence_db)
        further = expit(np.concatenate([lines.log_odds[1:] for lines in showing])).sum()
        self.level = max(0.0, self.level + further / len(showing) - allowance)
        if self.level < RINGS_AT or self._steps < JUDGED_STEPS:
            return False
        self.level, self._steps = 0.0, 0
        return True


def move_apart(measured: np.ndarray) -> np.ndarray:
    """Per story, whether two people's lines are more than a trunk and its limbs.

    A limb goes the trunk's way, faster or slower, so its lines are the trunk's times one factor.
    `measured` holds their speeds by slot, link and story.
    """
    apart = np.zeros(measured.shape[-1], bool)
    for one, other in combinations(measured, 2):
        one, other = (np.where(np.isnan(one + other), 0, each) for each in (one, other))
        squares = (one * one).sum(axis=0), (other * other).sum(axis=0)
        along = np.maximum((one * other).sum(axis=0), 0) ** 2 / (np.maximum(*squares) + 1e-9)
        apart |= np.minimum(*squares) - along > APART**2
    return apart
