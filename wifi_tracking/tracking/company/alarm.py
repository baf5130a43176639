"""Do the spectra take more than one person to explain?"""

import numpy as np
from scipy.special import expit

from wifi_tracking.tracking.company.lines import Lines

ALLOWANCE = 0.37  # further trunks that a link may seem to show by chance
# In a real room one person's line is broad and has several peaks, so more is allowed.
SHARP_DB, ALLOWANCE_PER_DB = 7.0, 0.14
MEMORY = 0.95
RINGS_AT = 3.5
SNOOZE_STEPS = 30


class CompanyAlarm:
    """A cumulative sum of the trunks that the links show beside their strongest."""

    def __init__(self) -> None:
        self._prominence_db = SHARP_DB
        self._asleep = 0
        self.level = 0.0

    def push(self, links: dict[int, Lines]) -> bool:
        """Once it has rung, it starts again after a pause."""
        self._asleep = max(0, self._asleep - 1)
        showing = [lines for lines in links.values() if len(lines.speed)]
        if self._asleep or not showing:
            return False
        prominence_db = sum(lines.prominence_db[0] for lines in showing) / len(showing)
        self._prominence_db += (1 - MEMORY) * (prominence_db - self._prominence_db)
        allowance = ALLOWANCE + ALLOWANCE_PER_DB * max(0, SHARP_DB - self._prominence_db)
        further = expit(np.concatenate([lines.log_odds[1:] for lines in showing])).sum()
        self.level = max(0.0, self.level + further / len(showing) - allowance)
        if self.level < RINGS_AT:
            return False
        self.level, self._asleep = 0.0, SNOOZE_STEPS
        return True
