"""One transmitter's routes to its bearings, by the method that the data and settings call for."""

from dataclasses import replace

import numpy as np

from wifi_tracking.aoa.beamforming import coherent_sources, round_trip_source
from wifi_tracking.aoa.paper import paper_beams, paper_sources
from wifi_tracking.aoa.referenced import find_sources
from wifi_tracking.aoa.routes import Route, common_heading
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.aoa.strongest import find_strongest
from wifi_tracking.aoa.waves import GRID, Answer
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import wrap

# A round trip whose best beam holds more of its power needs no help. On the WSR runs that is most
# of those with line of sight, and hardly any without.
CLEAR_PATH_DB = -7.0
AGREEING_DEVIATIONS = 2.0


def middle_of(routes: list[Route]) -> complex:
    return complex(np.concatenate([route.at for route in routes]).mean())


def solve(routes: list[Route], settings: AoaSettings) -> Answer:
    """Bearings as seen from `middle_of(routes)`."""
    middle = middle_of(routes)
    reference = _reference(settings, middle)
    if settings.coherent:
        beams = paper_beams if settings.method == "paper" else coherent_sources
        return beams(routes, middle, None if reference is None else reference[0], settings)
    if reference is not None:
        if settings.method == "paper":
            return paper_sources(routes, reference[0], settings)
        return find_sources(routes, middle, reference, settings)
    if all(route.field is not None for route in routes):
        return _by_phase_and_power(routes, middle, settings)
    return find_strongest(routes, middle, settings.side, settings.odometry_error)


def _by_phase_and_power(routes: list[Route], middle: complex, settings: AoaSettings) -> Answer:
    """The round trip's bearing and the power's, averaged if they agree, or else the surer one.

    Without line of sight the power is the better: it has every band, and so can tell the first
    arrival from a louder echo.
    """
    by_phase = round_trip_source(routes, middle, settings)
    if by_phase.sources[0].strength_db > CLEAR_PATH_DB:
        return by_phase
    try:
        by_power = find_strongest(routes, middle, settings.side, settings.odometry_error)
    except InputError:  # the power does not fade
        return by_phase
    surer, other = sorted((by_phase, by_power), key=lambda one: one.sources[0].std_rad)
    (source,), (rival,) = surer.sources, other.sources
    apart, both = wrap(rival.bearing_rad - source.bearing_rad), source.std_rad**2 + rival.std_rad**2
    bearing_rad = source.bearing_rad
    if apart**2 < AGREEING_DEVIATIONS**2 * both:
        bearing_rad = float(wrap(bearing_rad + apart * source.std_rad**2 / both))
    # The same echoes pull both, so the average is no surer than the surer one.
    source = replace(source, bearing_rad=bearing_rad, strength_db=by_phase.sources[0].strength_db)
    return Answer(by_phase.model, [source], surer.spectrum)


def next_heading(routes: list[Route], answer: Answer) -> float | None:
    """The way to drive that best tells each bearing from its alternatives, if any has one."""
    pairs = [(one.bearing_rad, other) for one in answer.sources for other in one.alternatives_rad]
    if not pairs:
        return None
    if answer.turn_rad:  # as large a turn as is safely within the paper's range
        return float(wrap(answer.turn_rad[0] + 0.8 * (answer.turn_rad[1] - answer.turn_rad[0])))
    bearings, others = np.array(pairs).T[:, :, None]
    # Power hears a wave and its opposite alike, but driving across them makes the rays diverge.
    apart = np.abs(np.cos(bearings - GRID) - np.cos(others - GRID))
    opposite = np.cos(bearings - others) < -0.9
    worth = np.where(opposite, np.abs(np.sin(bearings - GRID)), apart).min(axis=0)
    if (line_rad := common_heading(routes)) is not None:
        worth = (worth + 0.1) * np.abs(np.sin(GRID - line_rad))
    return float(GRID[np.argmax(worth * (1.05 + 0.05 * np.cos(GRID - routes[-1].heading_rad)))])


def _reference(settings: AoaSettings, middle: complex) -> np.ndarray | None:
    """Its bearing and curvature."""
    if settings.reference_position_m:
        towards = complex(*settings.reference_position_m) - middle
        return np.array([np.angle(towards), 1 / max(abs(towards), 0.5)])
    if settings.reference_bearing_deg:
        return np.array([np.radians(settings.reference_bearing_deg[0]), np.nan])
    return None
