"""Which group of packets is the site's transmitter, window by window."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from wifi_tracking.radar.grouping import Group, PacketGroups
from wifi_tracking.radar.packets import Packets
from wifi_tracking.radar.settings import RadarSettings

MISPLACED = 0.5  # of the lesser group's airtime; a change of antenna or gain leaves next to none
BUSY = 0.05  # of a window's batches; beacons, which may keep to one antenna, fill fewer
STAND_IN = 2.0  # times the first group's worth to a window, for another to be used in its place
CONCURRENT = 0.3  # of a group's busy windows, in which it alternated with the other
SAME_LEVEL = 4.0  # 6 dB in the reference
TAKEOVER = 1.5  # times the airtime of the group in use, so that near equals do not take turns
LEAST_SHARE = 0.01  # of the airtime, to be listed or to be chosen for its strength
CLOSE_RUNNER_UP = 0.75  # of the chosen group's airtime


@dataclass(frozen=True)
class GroupShare:
    group: int  # its number, for the setting `illuminator_group`
    airtime_share: float  # of all the packets' time
    reference_db: float  # its level in the reference, against the strongest group's
    windows: int  # that it lit


class Illuminator:
    """Chooses the group that ranks first, or one that has taken its place.

    A new antenna or receiver gain gives the same transmitter a new group. That group is about as
    strong in the reference, and it does not alternate with the old one as another station does.
    """

    def __init__(self, groups: PacketGroups, settings: RadarSettings) -> None:
        self._groups = groups
        self._settings = settings
        self._busiest: Group | None = None

    def choose(self, window: Packets, weights: np.ndarray) -> np.ndarray:
        """Marks the transmitter's packets. `weights` has each one's worth to the window."""
        groups = self._groups.groups
        heard = [(one, mask) for one in groups if (mask := window.group == one.key).sum() > 1]
        least = BUSY * window.batch.max(initial=0)
        busy = [pair for pair in heard if np.count_nonzero(np.diff(window.batch[pair[1]])) >= least]
        for one, _ in busy:
            one.windows += 1
        for (one, own), (other, others) in combinations(busy, 2):
            if _alternate(window.length * own, window.length * others):
                one.alternated[other.key] += 1
                other.alternated[one.key] += 1
        for one in groups:  # forget the groups that are gone
            if len(one.alternated) > 2 * len(groups):
                one.alternated = Counter({g.key: one.alternated[g.key] for g in groups})
        candidates = self._candidates(groups)
        worth = [
            (weights @ mask * (STAND_IN if one is candidates[0] else 1), one, mask)
            for one, mask in heard
            if one in candidates
        ]
        if not worth:
            return np.zeros(len(weights), bool)
        _, chosen, mask = max(worth, key=lambda entry: entry[0])
        chosen.lit_windows += 1
        return mask

    def shares(self) -> list[GroupShare]:
        """The groups worth listing, the one with most airtime first."""
        listed = sorted(self._listed(self._groups.groups), key=lambda one: -one.samples)
        strongest = max((one.level for one in listed), default=1.0)
        return [
            GroupShare(
                one.number,
                round(one.samples / self._groups.samples, 4),
                round(float(10 * np.log10(one.level / strongest)), 1),
                one.lit_windows,
            )
            for one in listed
        ]

    def warnings(self) -> list[str]:
        """Doubts that the group in use is the site's transmitter."""
        settings = self._settings
        listed = self._listed(self._groups.groups)
        used = max(listed, key=lambda one: one.lit_windows, default=None)
        if settings.illuminator_group or settings.illuminator != "airtime" or used is None:
            return []
        for other in listed:
            if other is not used and _concurrent(other, used):
                if other.level > SAME_LEVEL * used.level:
                    doubt = "is much stronger in the reference"
                elif other.lit_windows:
                    doubt = f"was taken for it in {other.lit_windows} of the windows"
                elif other.samples > CLOSE_RUNNER_UP * used.samples:
                    doubt = "has about as much"
                else:
                    continue
                return [
                    f"packet group {used.number} was taken for the transmitter by its airtime, but "
                    f"group {other.number} {doubt}; unless both are the access point's, check "
                    "which is, and name it in the setting illuminator_group"
                ]
        return []

    def _listed(self, groups: list[Group]) -> list[Group]:
        least = LEAST_SHARE * self._groups.samples
        return [one for one in groups if one.number and one.samples >= least]

    def _candidates(self, groups: list[Group]) -> list[Group]:
        if number := self._settings.illuminator_group:
            first = [one for one in groups if one.number == number]
        elif self._settings.illuminator == "strongest":
            first = sorted(self._listed(groups), key=lambda one: -one.level)[:1]
        else:
            held = self._busiest
            if held is None or held not in groups or groups[0].airtime > TAKEOVER * held.airtime:
                self._busiest = held = next(iter(groups), None)
            first = [held] if held else []
        chosen = list(first)
        for one in groups if first else ():
            alike = 1 / SAME_LEVEL < one.level / first[0].level < SAME_LEVEL
            if one not in chosen and alike and not any(_concurrent(one, c) for c in chosen):
                chosen.append(one)
        return chosen


def _alternate(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether no moment divides two groups into a before and an after.

    Each argument has the group's samples in every packet of a window.
    """
    lead = np.cumsum(one - other)
    misplaced = min(one.sum() - max(lead.max(), 0), other.sum() + min(lead.min(), 0))
    return bool(misplaced > MISPLACED * min(one.sum(), other.sum()))


def _concurrent(one: Group, other: Group) -> bool:
    return one.alternated[other.key] > CONCURRENT * min(one.windows, other.windows)
