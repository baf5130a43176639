"""Which of the paths that were found are sources, and which are the room's echoes.

An echo is a path like any other, so no test of one path settles it. Every subset of the strongest
paths is weighed instead, by how much of the power it explains and how like sources its members are.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from wifi_tracking.aoa.candidates import Candidates, strongest_paths
from wifi_tracking.aoa.power_model import Fit
from wifi_tracking.aoa.search import MERGED, Search, merged

CANDIDATES = 6  # so many take in a room's strongest echoes
CLEAR_CONTRAST = 0.7  # of all the clutter; hardly any room has an echo that strong
# The general model gives a wave a free beat with every source, and so credits a faint one with
# about twice what it has.
FAINT_DB, FAINT_CREDIT = -10.0, 2.0
ENDFIRE_SINE = 0.25  # nearer to a route's line than this, its beam grows no wider
LATE_S = (42e-9, 55e-9)  # from the first to the second, a delay comes to suggest reverberation
LATE_ODDS = 3.0  # against a source being so late: one in twenty


class Odds(NamedTuple):
    """The terms of a subset's log odds. `scripts/fit_source_odds.py` fits them."""

    explained: float = 15.7  # for each factor of e by which the subset lowers the clutter
    clutter: float = 1.0  # the weight of what no candidate explains
    first: float = 6.3  # against there being a source at all
    second: float = -1.1  # against a second one
    further: float = 2.5  # against each further one
    endfire: float = 3.3  # for each factor of e by which a beam is wider, and gathers more echoes
    unlike: float = 3.0  # against sources of unlike strength


ODDS = Odds()


def clear_sources(search: Search, fit: Fit) -> Fit:
    """Without the waves that could be echoes, which are dropped weakest first."""
    while fit.count:
        gains = np.array([one.misfit for one in fit.without]) - fit.misfit
        gains *= search.resolution * np.sqrt(np.maximum(fit.sines(), ENDFIRE_SINE))
        if not fit.dominant and fit.count > 1:
            gains[fit.strengths_db() < FAINT_DB] /= FAINT_CREDIT
        if gains.min() > CLEAR_CONTRAST * search.clutter(fit):
            break
        fewer = fit.without[int(gains.argmin())]
        fit = fewer.refined(search.free(fewer), 3)
    return fit


def sources_among_echoes(search: Search, fit: Fit) -> Fit:
    """Beside a dominant reference: the likeliest count, and the likeliest sources of that count."""
    found, subsets = rival_subsets(search, fit)
    odds, counts = log_odds(found, subsets), subsets.sum(axis=1)
    count = np.bincount(counts, np.exp(odds - odds.max())).argmax()
    kept = subsets[np.where(counts == count, odds, -np.inf).argmax()]
    fit = fit.with_sources(found.fit.place[:, 1:][:, kept])
    fit = fit.refined(search.free(fit), 4)
    while merged(fit):  # two of them were halves of one path
        twin = np.triu(fit.correlations(), 1).max(axis=0).argmax()
        fit = fit.without[twin - 1]
        fit = fit.refined(search.free(fit), 4)
    return fit


def rival_subsets(search: Search, fit: Fit) -> tuple[Candidates, np.ndarray]:
    """The strongest paths, and masks (subsets, paths) of those that could be sources together."""
    found = strongest_paths(
        search, fit.refined(search.free(fit), 4), max(CANDIDATES, fit.count + 1)
    )
    same = np.triu(found.fit.correlations()[1:, 1:] > MERGED, 1)
    subsets = np.array(list(product((False, True), repeat=len(same))))
    distinct = ~(subsets @ same & subsets).any(axis=1)
    return found, subsets[distinct & (subsets.sum(axis=1) <= search.most)]


def log_odds(found: Candidates, subsets: np.ndarray, odds: Odds = ODDS) -> np.ndarray:
    """Of each of the subsets being the sources, up to a constant."""
    contrast, count = found.contrast + 1e-9, subsets.sum(axis=1)
    level = np.log(contrast)
    scatter = subsets @ level**2 - (subsets @ level) ** 2 / np.maximum(count, 1)
    wider = -np.log(np.maximum(found.sine, ENDFIRE_SINE))
    late = np.interp(found.delay_s, LATE_S, (0, 1))
    return np.asarray(
        -odds.explained * np.log(odds.clutter + ~subsets @ contrast)
        - (odds.first * (count > 0) + odds.second * (count > 1))
        - odds.further * np.maximum(count - 2, 0)
        - subsets @ (odds.endfire * wider + LATE_ODDS * late)
        - odds.unlike * np.log1p(2 * scatter)
    )
