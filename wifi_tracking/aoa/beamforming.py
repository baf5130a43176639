"""Bearings where phase can be used: from radios that share a clock, or from a round trip."""

from dataclasses import replace

import numpy as np

from wifi_tracking.aoa.routes import Route
from wifi_tracking.aoa.scoring import Score, best_source
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.aoa.waves import (
    GRID,
    Answer,
    Source,
    curvature_grid,
    elevations_rad,
    raised_steering,
    steering,
)
from wifi_tracking.geometry import wrap

WEAKEST_DB = -21.0  # below the strongest path
STANDS_OUT = 7.0  # over an average beam of what is left
SAME_WAVE = 0.3  # a path that correlates more with an earlier one is its residue
# The less of a round trip's power its best beam holds, the farther other arrivals pull it. On the
# WSR runs the error is about this angle over that share, which is 0.1 without line of sight.
MULTIPATH_BIAS_RAD = np.radians(1.1)


def round_trip_source(routes: list[Route], middle: complex, settings: AoaSettings) -> Answer:
    """Bartlett beamforming on the product of the forward and the reverse channel.

    It gives the strongest path only, because that product also holds the sum of every two paths.
    """
    fields = [_field(route) for route in routes]
    source, spectrum, _ = _strongest(routes, fields, middle, settings, trips=2)
    bias_rad = min(MULTIPATH_BIAS_RAD / 10 ** (source.strength_db / 10), 1.0)
    source = replace(source, std_rad=float(np.hypot(source.std_rad, bias_rad)))
    return Answer("reverse", [source], spectrum)


def coherent_sources(
    routes: list[Route], middle: complex, reference_rad: float | None, settings: AoaSettings
) -> Answer:
    """RELAX (Li and Stoica, 1996): beamform, subtract the path, and estimate the others again.

    `middle` is x + jy (m), from where the bearings are seen. The path at `reference_rad` is left
    out.
    """
    fields = [_field(route) for route in routes]
    spectrum = _strongest(routes, fields, middle, settings)[1]
    found: list[tuple[Source, list[np.ndarray]]] = []

    def left_by(paths: list[tuple[Source, list[np.ndarray]]]) -> list[np.ndarray]:
        return [field - sum(waves[i] for _, waves in paths) for i, field in enumerate(fields)]

    while len(found) < settings.max_sources + (reference_rad is not None):
        rest = left_by(found)
        source, _, waves = _strongest(routes, rest, middle, settings)
        beams = sum(2 * route.length_m / route.wavelength_m for route in routes) / len(routes)
        if found and (
            _energy(waves) < STANDS_OUT * _energy(rest) / beams
            or _energy(waves) < 10 ** (WEAKEST_DB / 10) * _energy(found[0][1])
            or any(_correlation(waves, other) > SAME_WAVE for _, other in found)
        ):
            break
        found.append((source, waves))
        for index in range(len(found) if len(found) > 1 else 0):
            rest = left_by(found[:index] + found[index + 1 :])
            found[index] = _strongest(routes, rest, middle, settings)[::2]
    level = _energy(fields)
    if reference_rad is not None:
        misses = [
            np.abs(wrap(np.array([one.bearing_rad, *one.alternatives_rad]) - reference_rad)).min()
            for one, _ in found
        ]
        if min(misses) < np.radians(15):  # along a route, a beam is this wide
            level = _energy(found.pop(int(np.argmin(misses)))[1])
    sources = [replace(s, strength_db=10 * np.log10(_energy(w) / level)) for s, w in found]
    return Answer("coherent", sorted(sources, key=lambda one: -one.strength_db), spectrum)


def bartlett(route: Route, middle: complex) -> np.ndarray:
    """The Bartlett (delay-and-sum) beamformer's power over `GRID`, shaped (360,)."""
    return np.abs(steering(route.at - middle, -route.wavenumber, GRID, 0.0) @ _field(route)) ** 2


def _strongest(
    routes: list[Route],
    fields: list[np.ndarray],
    middle: complex,
    settings: AoaSettings,
    trips: int = 1,
) -> tuple[Source, np.ndarray, list[np.ndarray]]:
    """The source, its spectrum, and its wave along each route."""
    routes = [replace(route, wavelength_m=route.wavelength_m / trips) for route in routes]
    total = _energy(fields)
    beams = sum(route.length_m / route.wavelength_m for route in routes)

    # Only a round trip takes heights: its one path need not be subtracted afterwards.
    routes = routes if trips == 2 else [replace(route, height_m=None) for route in routes]
    elevations = max((elevations_rad(r.height_m, r.wavenumber) for r in routes), key=len)

    def share(bearing: np.ndarray, curvature: float) -> np.ndarray:
        power = np.zeros((len(elevations), len(bearing)))
        for r, field in zip(routes, fields, strict=True):
            for row, up in zip(power, elevations, strict=True):
                waves = raised_steering(
                    r.at - middle, r.height_m, -r.wavenumber, bearing, curvature, up
                )
                row += np.abs(waves @ field) ** 2 / len(field)
        return np.asarray(power.max(axis=0) / total)

    score: Score = lambda b, n: -beams * np.log(1.001 - share(b, n))  # noqa: E731
    source, spectrum = best_source(score, routes, middle, settings.side, settings.odometry_error)
    bearing = np.array([source.bearing_rad])
    coarse = curvature_grid(np.concatenate([r.at for r in routes]) - middle, routes[0].wavenumber)
    curvature = max(coarse, key=lambda one: share(bearing, one)[0])
    fine = np.maximum(curvature + coarse[1] * np.linspace(-0.5, 0.5, 11), 0)
    curvature = max(fine, key=lambda one: share(bearing, one)[0])
    units = [steering(r.at - middle, r.wavenumber, bearing, curvature)[0] for r in routes]
    waves = [u * np.vdot(u, field) / len(u) for u, field in zip(units, fields, strict=True)]
    source = replace(source, strength_db=10 * np.log10(share(bearing, curvature)[0] + 1e-30))
    return source, 1.001 - np.exp(-spectrum / beams), waves


def _field(route: Route) -> np.ndarray:
    assert route.field is not None
    return route.field


def _energy(waves: list[np.ndarray]) -> float:
    return sum(float(np.vdot(one, one).real) for one in waves) + 1e-30


def _correlation(one: list[np.ndarray], other: list[np.ndarray]) -> float:
    overlap = sum(abs(np.vdot(a, b)) for a, b in zip(one, other, strict=True))
    return float(overlap / np.sqrt(_energy(one) * _energy(other)))
