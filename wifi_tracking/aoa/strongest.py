"""The bearing of a transmitter's direct path from power alone, with no reference.

The direct wave beats with every echo, and the echoes are modelled as a random field. They arrive
later than the direct wave, which tilts the beats across subcarriers one way only: that tells a
bearing from its opposite. A quick score test shortlists bearings, and the likelihood of the
magnitudes decides among them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import j0

from wifi_tracking.aoa.rician import log_evidence
from wifi_tracking.aoa.routes import Route
from wifi_tracking.aoa.scoring import LOBE_RAD, rival_peaks, searched_side, source_at
from wifi_tracking.aoa.waves import (
    GRID,
    Answer,
    PerSource,
    curvature_grid,
    elevations_rad,
    on_side,
    raised_steering,
)
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import wrap

ECHO_DELAY_S = 30e-9  # the mean, after the direct wave, in a room
ECHO_ELEVATIONS_RAD = np.radians([5, 15, 30])
SHADOW_WAVELENGTHS = 4.0  # slower changes of level are shadows and the antenna's pattern
ELEMENTS_PER_WAVELENGTH = 4.5
LEAST_SHARE = 0.3  # of the power in the direct wave; on recorded runs 0.15 does nearly as well
# The score test's model of the power's logarithm.
DEEPEST_FADE = 0.1  # of the mean power; below this the logarithm would follow noise
SCORE_NOISE = 0.2  # share of the variance; most of it is what the model leaves out
SCORE_SCALE = 0.12  # 0.25 by the model; this fits the errors of real runs
SHORTLIST = 100  # bearings of the grid
# Real echoes come in clusters, so the likelihood is too sure. And the less its peak stands out, the
# farther other arrivals pull it: by the angle over that contrast. Both fit the errors of real runs.
TEMPERING, MULTIPATH_BIAS_RAD = 0.4, 2.1
CLUSTER_RAD = np.radians(60)  # round an obstacle, the first arrivals come from this far aside


@dataclass(frozen=True, eq=False)
class _Fading:
    """A route's power without its slow changes, and the covariance that echoes give its field."""

    at: np.ndarray  # (elements,) x + jy, from the middle
    height_m: np.ndarray | None
    wavenumber: float
    powers: list[np.ndarray]  # per antenna: (elements, bands), with a mean of about 1
    along_route: np.ndarray  # (elements, elements)
    across_bands: list[np.ndarray]  # per antenna: (bands, bands)
    share: float  # of the power, in the direct wave
    noise: float  # the variance that it adds to the field

    def waves(self, bearing: np.ndarray, curvature: PerSource, elevation: PerSource) -> np.ndarray:
        return raised_steering(
            self.at, self.height_m, self.wavenumber, bearing, curvature, elevation
        )


def find_strongest(
    routes: list[Route], middle: complex, side: str, odometry_error: float
) -> Answer:
    """The posterior over the bearing of one direct wave in diffuse multipath.

    `middle` is x + jy (m), from where the bearing is seen. `odometry_error` is a share of the
    distance driven.
    """
    variance = np.mean([route.power.var(axis=0).mean() for route in routes])
    if variance < 1.4 * np.mean([_noise(route.power) for route in routes]) + 1e-10:
        raise InputError(
            "the power does not fade along the route, so it holds no bearing; "
            "add a reference source, or the reverse channel"
        )
    heading, searched = routes[0].heading_rad, searched_side(routes, side)
    allowed = on_side(GRID, heading, searched)
    spectrum = TEMPERING * _log_likelihoods([_fading(one, middle) for one in routes], allowed)
    if not any(np.ptp(route.band_hz) for route in routes):  # one band shows no tilt
        opposite = np.where(allowed, np.roll(spectrum, len(GRID) // 2), -np.inf)
        spectrum = np.maximum(spectrum, opposite - 1e-3)
    spectrum -= spectrum.max()
    directions = [_lobe_mean(spectrum, GRID[peak]) for peak in rival_peaks(spectrum)]
    offset = wrap(GRID - directions[0])
    weight = np.exp(spectrum) * (np.abs(offset) <= CLUSTER_RAD)
    contrast = np.ptp(spectrum[np.isfinite(spectrum)])
    bias_rad = min(MULTIPATH_BIAS_RAD / (contrast + 1e-9), CLUSTER_RAD / 2)
    spread = weight @ offset**2 / weight.sum() + odometry_error**2 + bias_rad**2
    share = np.sqrt(np.clip(1 - variance, 0.01, 1))  # the direct wave's, if fading is Rician
    source = source_at(directions, spread, 10 * np.log10(share), routes, side)
    posterior = np.exp(spectrum)
    if searched != side:
        posterior += np.interp(2 * heading - GRID, GRID, posterior, period=2 * np.pi)
    return Answer("strongest", [source], posterior)


def _log_likelihoods(fadings: list[_Fading], allowed: np.ndarray) -> np.ndarray:
    """Over `GRID`, and minus infinity outside the shortlist."""
    curvatures = curvature_grid(np.concatenate([one.at for one in fadings]), fadings[0].wavenumber)
    elevations = max((elevations_rad(one.height_m, one.wavenumber) for one in fadings), key=len)
    scores = np.sum([_scores(one, curvatures, elevations) for one in fadings], axis=0)
    best = np.where(allowed, scores.max(axis=(0, 1)), -np.inf)
    listed = np.argsort(-best, kind="stable")[:SHORTLIST]
    # Each bearing is tried at the range and the elevation that the score test expects.
    weight = np.exp(scores - scores.max(axis=(0, 1)))[..., listed]
    curvature = curvatures @ weight.sum(axis=1) / weight.sum(axis=(0, 1))
    elevation = elevations[weight.sum(axis=0).argmax(axis=0)]
    evidence = np.full(len(GRID), -np.inf)
    evidence[listed] = 0
    for one in fadings:
        scale = 1 / (1 - one.share)
        direct = np.sqrt(one.share * scale) * one.waves(GRID[listed], curvature, elevation)
        for power, bands in zip(one.powers, one.across_bands, strict=True):
            magnitude = np.sqrt(power * scale)
            own = log_evidence(magnitude, direct, one.along_route, bands, one.noise * scale)
            # On one line, antennas hear nearly the same echoes again.
            evidence[listed] += own / len(one.powers) ** 0.5
    return evidence


def _scores(fading: _Fading, curvatures: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    """Rao's score statistic for a weak direct wave, shaped (curvatures, elevations, `GRID`)."""
    in_space, places = np.linalg.eigh(fading.along_route**2)
    kernel = np.zeros(places.shape, np.complex64)
    for power, delays in zip(fading.powers, fading.across_bands, strict=True):
        level = np.log(power + DEEPEST_FADE)  # keeps beats with the direct wave; damps the others
        level -= level.mean(axis=0)
        level /= level.std() + 1e-12
        # The covariance with no direct wave is a product of one over space and one over bands.
        in_band, bands = np.linalg.eigh(delays.real)
        precision = 1 / (np.outer(in_space, in_band) + SCORE_NOISE)
        white = places @ (places.T @ level @ bands * precision) @ bands.T
        expected = (places * (precision @ in_band)) @ places.T
        kernel += (white @ delays @ white.T - expected) * fading.along_route

    def score(curvature: float, elevation: float) -> np.ndarray:
        waves = fading.waves(GRID, curvature, elevation)
        return np.asarray(((waves.conj() @ kernel) * waves).real.sum(axis=1, dtype=float))

    table = np.array([[score(near, up) for up in elevations] for near in curvatures])
    return np.asarray(table * SCORE_SCALE / len(fading.powers) ** 0.5)


def _lobe_mean(spectrum: np.ndarray, bearing: float) -> float:
    """The posterior's mean near a peak, by mean shift."""
    for _ in range(5):
        offset = wrap(GRID - bearing)
        weight = np.exp(spectrum - 0.5 * (3 * offset / LOBE_RAD) ** 2)
        bearing += weight @ offset / weight.sum()
    return float(wrap(bearing))


def _noise(power: np.ndarray) -> float:
    """The variance of what changes faster than any beat."""
    return float(np.mean(np.diff(power, 2, axis=0) ** 2) / 6)


def _fading(route: Route, middle: complex) -> _Fading:
    at, power, height = _thinned(route)
    distance = np.abs(at[:, None] - at)
    near = np.exp(-0.5 * (distance / (SHADOW_WAVELENGTHS * route.wavelength_m)) ** 2)
    power = power / (near @ power.mean(axis=1) / near.sum(axis=1))[:, None]
    rise = 0.0 if height is None else height[:, None] - height
    up, wavenumber = ECHO_ELEVATIONS_RAD[:, None, None], route.wavenumber
    echoes = j0(wavenumber * np.cos(up) * distance) * np.cos(wavenumber * np.sin(up) * rise)
    antenna = np.zeros(len(route.band_hz)) if route.antenna is None else route.antenna
    groups = antenna == np.unique(antenna)[:, None]
    apart_hz = [route.band_hz[own, None] - route.band_hz[own] for own in groups]
    return _Fading(
        at - middle,
        height,
        wavenumber,
        [power[:, own] for own in groups],
        echoes.mean(axis=0),
        [1 / (1 + 2j * np.pi * ECHO_DELAY_S * one) for one in apart_hz],
        float(np.clip(1 - power.var(axis=0).mean(), LEAST_SHARE, 0.999)),
        # The power varies by twice the field's noise, and thinning averages two elements.
        float(np.mean(np.diff(route.power, 4, axis=0) ** 2) / 70 / 4),
    )


def _thinned(route: Route) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    rises = 0.0 if route.height_m is None else np.diff(route.height_m)
    along = np.r_[0, np.cumsum(np.hypot(np.abs(np.diff(route.at)), rises))] / route.wavelength_m
    starts = np.unique((along * ELEMENTS_PER_WAVELENGTH).astype(int), return_index=True)[1]
    counts = np.diff(starts, append=len(along))
    power = np.add.reduceat(route.power, starts) / counts[:, None]
    height = None if route.height_m is None else np.add.reduceat(route.height_m, starts) / counts
    return np.add.reduceat(route.at, starts) / counts, power, height
