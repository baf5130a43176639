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
from wifi_tracking.aoa.waves import Answer, steering
from wifi_tracking.errors import InputError

ECHO_DELAY_S = 25e-9  # the mean, after the direct wave, in a room
ECHO_ELEVATIONS_RAD = np.radians([5, 15, 30])
SHADOW_M, SHADOW = 0.25, 0.3  # slow changes of level: their length and share of the variance
NOISE = 0.2  # share of the variance; most of it is what the model leaves out
DEEPEST_FADE = 0.1  # of the mean power; below this the logarithm would follow noise
ELEMENTS_PER_WAVELENGTH = 4.5
TRUST = 0.12  # 0.25 by the model; this makes the uncertainty match the errors of real runs


def find_strongest(
    routes: list[Route], middle: complex, side: str, odometry_error: float
) -> Answer:
    fading = np.mean([route.power.var(axis=0).mean() for route in routes])
    noise = np.mean([np.mean(np.diff(route.power, 2, axis=0) ** 2) / 6 for route in routes])
    if fading < 1.4 * noise + 1e-10:
        raise InputError(
            "the power does not fade along the route, so it holds no bearing; "
            "add a reference source, or the reverse channel"
        )
    scores = [_score(route, middle) for route in routes]

    def score(bearing: np.ndarray, nearness: float) -> np.ndarray:
        return np.sum([one(bearing, nearness) for one in scores], axis=0)

    share = np.sqrt(np.clip(1 - fading, 0.01, 1))  # the direct wave's, if fading is Rician
    source, spectrum = best_source(
        score, routes, middle, side, odometry_error, 10 * np.log10(share)
    )
    return Answer("strongest", [source], spectrum)


def _score(route: Route, middle: complex) -> Score:
    at, power = _thinned(route)
    level = np.log(power + DEEPEST_FADE)  # keeps beats with the direct wave; damps the others
    level -= level.mean(axis=0)
    level /= level.std() + 1e-12
    distance = np.abs(at[:, None] - at)
    echoes = j0(route.wavenumber * np.cos(ECHO_ELEVATIONS_RAD)[:, None, None] * distance).mean(
        axis=0
    )
    delays = 1 / (1 + 2j * np.pi * ECHO_DELAY_S * (route.band_hz[:, None] - route.band_hz))
    # The covariance with no direct wave is a product of one over space and one over bands.
    in_space, places = np.linalg.eigh(
        echoes**2 + SHADOW * np.exp(-0.5 * (distance / SHADOW_M) ** 2)
    )
    in_band, bands = np.linalg.eigh(delays.real)
    precision = 1 / (np.outer(in_space, in_band) + NOISE)
    white = places @ (places.T @ level @ bands * precision) @ bands.T
    expected = (places * (precision @ in_band)) @ places.T
    kernel = ((white @ delays @ white.T - expected) * echoes).astype(np.complex64)

    def score(bearing: np.ndarray, nearness: float) -> np.ndarray:
        waves = steering(at - middle, route.wavenumber, bearing, nearness)
        return np.asarray(((waves.conj() @ kernel) * waves).real.sum(axis=1, dtype=float) * TRUST)

    return score


def _thinned(route: Route) -> tuple[np.ndarray, np.ndarray]:
    along = np.r_[0, np.cumsum(np.abs(np.diff(route.at)))] / route.wavelength_m
    starts = np.unique((along * ELEMENTS_PER_WAVELENGTH).astype(int), return_index=True)[1]
    counts = np.diff(starts, append=len(along))
    power = np.add.reduceat(route.power, starts) / counts[:, None]
    return np.add.reduceat(route.at, starts) / counts, power
