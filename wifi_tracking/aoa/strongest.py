"""The bearing of a transmitter's direct path from power alone, with no reference.

The direct wave beats with every echo. Echoes are modelled as a random field, so the beats have a
known covariance that depends only on the direct wave; each bearing is scored by the slope of the
Gaussian likelihood towards it. Echoes arrive later than the direct wave, which tilts the beats
across subcarriers one way only: that tells a bearing from its opposite.
"""

import numpy as np
from scipy.special import j0

from wifi_tracking.aoa.routes import Route
from wifi_tracking.aoa.scoring import Score, best_source
from wifi_tracking.aoa.waves import Answer, elevations_rad, raised_steering
from wifi_tracking.errors import InputError

ECHO_DELAY_S = 25e-9  # the mean, after the direct wave, in a room
ECHO_ELEVATIONS_RAD = np.radians([5, 15, 30])
SHADOW_M, SHADOW = 0.25, 0.3  # slow changes of level: their length and share of the variance
NOISE = 0.2  # share of the variance; most of it is what the model leaves out
DEEPEST_FADE = 0.1  # of the mean power; below this the logarithm would follow noise
ELEMENTS_PER_WAVELENGTH = 4.5
SCORE_SCALE = 0.12  # 0.25 by the model; this fits the errors of real runs
USUAL_CONTRAST = 12.0  # on the WSR runs the median is 17 with line of sight, and 10 without


def find_strongest(
    routes: list[Route], middle: complex, side: str, odometry_error: float
) -> Answer:
    """Rao's score test for a direct wave in diffuse multipath, maximised over its bearing.

    `middle` is x + jy (m), from where the bearing is seen. `odometry_error` is a share of the
    distance driven.
    """
    fading = np.mean([route.power.var(axis=0).mean() for route in routes])
    noise = np.mean([np.mean(np.diff(route.power, 2, axis=0) ** 2) / 6 for route in routes])
    if fading < 1.4 * noise + 1e-10:
        raise InputError(
            "the power does not fade along the route, so it holds no bearing; "
            "add a reference source, or the reverse channel"
        )
    scores = [_score(route, middle) for route in routes]

    def score(bearing: np.ndarray, curvature: float) -> np.ndarray:
        return np.sum([one(bearing, curvature) for one in scores], axis=0)

    share = np.sqrt(np.clip(1 - fading, 0.01, 1))  # the direct wave's, if fading is Rician
    source, spectrum = best_source(
        score, routes, middle, side, odometry_error, 10 * np.log10(share), _dominance
    )
    return Answer("strongest", [source], spectrum)


def _dominance(spectrum: np.ndarray) -> float:
    """From how far the best bearing stands above the typical one."""
    return float(np.clip((spectrum.max() - np.median(spectrum)) / USUAL_CONTRAST, 0.75, 1.6))


def _score(route: Route, middle: complex) -> Score:
    """The score test's statistic for a direct wave from each bearing and curvature."""
    at, power, height = _thinned(route)
    level = np.log(power + DEEPEST_FADE)  # keeps beats with the direct wave; damps the others
    level -= level.mean(axis=0)
    level /= level.std() + 1e-12
    distance = np.abs(at[:, None] - at)
    rise = 0.0 if height is None else height[:, None] - height
    up = ECHO_ELEVATIONS_RAD[:, None, None]
    echoes = j0(route.wavenumber * np.cos(up) * distance) * np.cos(
        route.wavenumber * np.sin(up) * rise
    )
    echoes = echoes.mean(axis=0)
    delays = 1 / (1 + 2j * np.pi * ECHO_DELAY_S * (route.band_hz[:, None] - route.band_hz))
    scale = SCORE_SCALE
    if route.antenna is not None:  # on one line, antennas hear nearly the same echoes again
        delays = delays * (route.antenna[:, None] == route.antenna)
        scale /= len(set(route.antenna)) ** 0.5
    # The covariance with no direct wave is a product of one over space and one over bands.
    in_space, places = np.linalg.eigh(
        echoes**2 + SHADOW * np.exp(-0.5 * (distance / SHADOW_M) ** 2)
    )
    in_band, bands = np.linalg.eigh(delays.real)
    precision = 1 / (np.outer(in_space, in_band) + NOISE)
    white = places @ (places.T @ level @ bands * precision) @ bands.T
    expected = (places * (precision @ in_band)) @ places.T
    kernel = ((white @ delays @ white.T - expected) * echoes).astype(np.complex64)

    def score(bearing: np.ndarray, curvature: float) -> np.ndarray:
        each = []
        for elevation in elevations_rad(height, route.wavenumber):
            waves = raised_steering(
                at - middle, height, route.wavenumber, bearing, curvature, elevation
            )
            each.append(((waves.conj() @ kernel) * waves).real.sum(axis=1, dtype=float))
        return np.asarray(np.max(each, axis=0) * scale)

    return score


def _thinned(route: Route) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    rises = 0.0 if route.height_m is None else np.diff(route.height_m)
    along = np.r_[0, np.cumsum(np.hypot(np.abs(np.diff(route.at)), rises))] / route.wavelength_m
    starts = np.unique((along * ELEMENTS_PER_WAVELENGTH).astype(int), return_index=True)[1]
    counts = np.diff(starts, append=len(along))
    power = np.add.reduceat(route.power, starts) / counts[:, None]
    height = None if route.height_m is None else np.add.reduceat(route.height_m, starts) / counts
    return np.add.reduceat(route.at, starts) / counts, power, height
