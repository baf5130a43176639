"""Bearings of several sources from power alone, beside a reference at a known bearing."""

import numpy as np

from wifi_tracking.aoa.counting import clear_sources, sources_among_echoes
from wifi_tracking.aoa.power_model import Fit, arrays_of
from wifi_tracking.aoa.routes import Route, common_heading
from wifi_tracking.aoa.search import EXPLAINED, Search
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.aoa.waves import GRID, Answer, Source, mirrored, on_side, path_advance_m
from wifi_tracking.geometry import wrap

DEEP_FADING = 0.5  # variance over squared mean, which a dominant reference does not reach
CLUTTER = 0.08  # this much may stay unexplained before a costlier model is tried
ECHOES = 0.04  # more than odometry and the model leave unexplained in a room without echoes
AS_GOOD = 6.0  # in `Search.cost`: a likelihood ratio of 20
DOMINANT_DB, CLEARLY_DB = 5.0, 9.0  # by which a reference leads every other source
CROWDED_BEATS = 2.5  # along a route; two sources so close may be one that is near
UNEVEN = 0.08  # of a source's gain on its best route, on its worst
DISTINCT_RAD = np.radians(2)


def find_sources(
    routes: list[Route], middle: complex, reference: np.ndarray, settings: AoaSettings
) -> Answer:
    """Nonlinear least squares on the power, with the count chosen by a penalised likelihood.

    `middle` is x + jy (m), from where the bearings are seen. `reference` holds the known source's
    bearing (rad) and curvature (1/m), which is NaN if unknown.
    """
    search, fit = clear_fit(routes, middle, reference, settings)
    if fit.dominant and search.unexplained(fit) > ECHOES:
        search = search.with_ranges()
        fit = sources_among_echoes(search, fit)
    spectrum = search.scan(search.empty(True))[0]
    model = "dominant" if fit.dominant else "general"
    if not fit.count:
        return Answer(model, [], spectrum)
    line_rad, first_rad = common_heading(routes), routes[0].heading_rad
    fit, twin = _resolve_reversal(search, fit, line_rad)
    others = [[one] for one in (twin or fit).place[0, 1:]]
    # Among three strong sources, no other place repeats all the beats of one, but its mirror.
    for source in range(1, fit.count + 1 if fit.dominant or fit.count < 3 else 0):
        for rival in list(search.rivals(fit, source)):
            if search.cost(rival) < search.cost(fit) - AS_GOOD:
                fit = rival.refined(search.free(rival))
            elif search.cost(rival) < search.cost(fit) + AS_GOOD:
                others[source - 1].append(rival.place[0, source])
    sources = []
    spreads = fit.std_rad(search.free(fit), settings.odometry_error)
    for bearing, std, strength, rest in zip(
        fit.place[0, 1:], spreads, fit.strengths_db(), others, strict=True
    ):
        directions = [bearing, *rest]
        if line_rad is not None:  # a bend this slight is within the error of odometry
            directions += [mirrored(one, line_rad) for one in directions]
        directions = [
            one for one in directions if on_side(one, first_rad, settings.side)
        ] or directions[:1]
        kept = [float(wrap(directions[0]))]
        for direction in directions[1:]:
            if np.abs(wrap(direction - np.array(kept))).min() > DISTINCT_RAD:
                kept.append(float(wrap(direction)))
        sources.append(Source(kept[0], float(std), float(strength), tuple(kept[1:])))
    return Answer(model, sorted(sources, key=lambda one: -one.strength_db), spectrum)


def clear_fit(
    routes: list[Route], middle: complex, reference: np.ndarray, settings: AoaSettings
) -> tuple[Search, Fit]:
    """The sources that stand clear of any echoes, by the simplest model that leaves only noise.

    Failing that, by the model of least cost.
    """
    arrays = [array for route in routes for array in arrays_of(route, middle)]
    freedom = sum(min(4 * r.length_m / r.wavelength_m, len(r.at)) for r in routes)
    heading = routes[0].heading_rad
    # Where the data cannot choose, the paper's layout comes first: on the reference's side,
    # or else the left, and at a larger angle than the reference.
    side = "right" if np.sin(reference[0] - heading) < -0.1 else "left"
    larger = np.cos(GRID - heading) <= np.cos(reference[0] - heading)
    prior = on_side(GRID, heading, settings.side) * (
        0.8 + 0.1 * larger + 0.1 * on_side(GRID, heading, side)
    )
    shallow = bool(np.mean([route.power.var(axis=0).mean() for route in routes]) < DEEP_FADING)
    models = {"auto": [shallow, not shallow], "dominant": [True], "general": [False]}
    found: list[tuple[Search, Fit]] = []
    for near in (False, True):
        search = Search(arrays, reference, prior, freedom, settings.max_sources, near)
        for dominant in models[settings.model]:
            found.append((search, fit := clear_sources(search, search.best(dominant))))
            weak = fit.count == 0 or fit.strengths_db().max() < -DOMINANT_DB
            if search.unexplained(fit) < (CLUTTER if weak == dominant else EXPLAINED):
                break
            # The general model has freedom enough to fit a room's echoes with sources of its own.
            if shallow and dominant and (not fit.count or fit.strengths_db().max() < -CLEARLY_DB):
                break
        search, fit = min(found, key=lambda one: one[0].cost(one[1]))
        limit = EXPLAINED if _crowded(fit) else CLUTTER
        doubtful = fit.count == settings.max_sources or _uneven_over_routes(fit)
        if search.unexplained(fit) < limit and not doubtful:
            break
    return search, fit


def _crowded(fit: Fit) -> bool:
    """Whether some two sources are barely resolved on a route."""
    first, second = np.triu_indices(fit.count + 1, 1)
    phases = (array.wavenumber * path_advance_m(array.at, *fit.place) for array in fit.arrays)
    spans = (np.ptp(phase[first] - phase[second], axis=1) for phase in phases)
    return any((span < 2 * np.pi * CROWDED_BEATS).any() for span in spans)


def _uneven_over_routes(fit: Fit) -> bool:
    """A source matters on one route only: it may be a near one, seen at two angles."""
    for fewer in fit.without:
        losses = [
            np.mean(less.residual**2) - np.mean(more.residual**2)
            for less, more in zip(fewer.solved, fit.solved, strict=True)
        ]
        if min(losses) < UNEVEN * max(losses):
            return True
    return False


def _resolve_reversal(search: Search, fit: Fit, line_rad: float | None) -> tuple[Fit, Fit | None]:
    """The better of a set and its reversal, and the other one if the data cannot choose.

    On one line, direction cosines turned end for end have the same pairwise differences, and so the
    same beats. The set with the stronger reference comes first.
    """
    if line_rad is None or fit.dominant or fit.count < 2:
        return fit, None
    angles = wrap(fit.place[0] - line_rad)
    cosines = np.cos(angles)
    far = int(np.argmax(np.abs(cosines - cosines[0])))
    turned = cosines[0] + cosines[far] - cosines
    if np.abs(turned).max() > 1.01:
        return fit, None
    place = fit.place.copy()
    inner = [source for source in range(1, fit.count + 1) if source != far]
    place[0, inner] = (line_rad + np.sign(angles) * np.arccos(np.clip(turned, -1, 1)))[inner]
    twin = fit.moved(place).refined(search.free(fit), 4)
    if search.cost(twin) > search.cost(fit) + AS_GOOD:
        return fit, None
    # The twin's reference has the strength of this one's farthest source.
    lead_db = -fit.strengths_db()[far - 1]
    if lead_db < 0:
        fit, twin = twin, fit
    return fit, twin if abs(lead_db) < DOMINANT_DB else None
