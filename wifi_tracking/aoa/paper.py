"""The methods of Karanam et al. 2018, sections 2 and 3, on straight routes."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.aoa.beamforming import bartlett
from wifi_tracking.aoa.routes import Route, common_heading
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.aoa.turnpike import fewest_sources, possible_cosines, turn_range
from wifi_tracking.aoa.waves import GRID, Answer, Source, mirrored, on_side
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import wrap

PROMINENCE = 0.1  # of the highest peak
DISTANCES = np.linspace(0, 2.1, 2101)  # differences of cosines
TOLERANCE = 0.5  # of the resolution, which is a wavelength over the route's length
MOST_SOLUTIONS = 200  # of one route and size, that are intersected


def autocorrelation_spectrum(route: Route) -> np.ndarray:
    """Equation 3 over `DISTANCES`. Of power, which has no harmonics as magnitude does."""
    along = route.along.real / route.wavelength_m
    order = np.argsort(along)
    even, step = np.linspace(along.min(), along.max(), len(along), retstep=True)
    correlation = np.zeros(len(even))
    for band in route.power.T:
        power = np.interp(even, along[order], band[order])
        power -= power.mean()
        correlation += np.correlate(power, power, "full")[len(even) - 1 :]
    correlation[0] /= 2
    spectrum = np.fft.rfft(correlation, 16384).real
    return np.abs(np.interp(DISTANCES, np.fft.rfftfreq(16384, step), spectrum))


def prominent_peaks(spectrum: np.ndarray, most: int) -> np.ndarray:
    """Their places, highest first."""
    from scipy.signal import find_peaks  # takes a second to import, and only this method needs it

    peaks = find_peaks(spectrum, prominence=PROMINENCE * spectrum.max())[0]
    return np.asarray(peaks[np.argsort(-spectrum[peaks])][:most])


@dataclass(frozen=True, eq=False)
class _Line:
    """A route as the paper sees it: angles run from `axis_rad` towards the sources' side."""

    axis_rad: float
    sign: int
    reference: float  # its cosine
    spectrum: np.ndarray
    distances: np.ndarray
    tolerance: float

    def bearings(self, cosines: np.ndarray) -> np.ndarray:
        return np.asarray(self.axis_rad + self.sign * np.arccos(np.clip(cosines, -1, 1)))

    def spread_rad(self, bearings: np.ndarray) -> np.ndarray:
        sine = np.abs(np.sin(bearings - self.axis_rad))
        return np.asarray(self.tolerance / np.maximum(sine, np.sqrt(self.tolerance / 2)))

    def height(self, bearings: np.ndarray) -> np.ndarray:
        distance = np.abs(self.reference - np.cos(bearings - self.axis_rad))
        return np.interp(distance, DISTANCES, self.spectrum)


def paper_sources(routes: list[Route], reference_rad: float, settings: AoaSettings) -> Answer:
    straight = [route for route in routes if route.straight]
    if not straight:
        raise InputError("the paper's method needs a straight route; use the default on a curve")
    lines = _lines(straight, reference_rad, settings)
    first, one_line = lines[0], common_heading(straight) is not None
    dominant = settings.model == "dominant" or (settings.model == "auto" and one_line)
    if dominant:  # section 3.1.3
        cosines = first.reference - first.distances[: settings.max_sources]
        sets = [first.bearings(cosines[cosines > -1 - first.tolerance])]
    else:
        sets = _common_sets(lines, settings.max_sources + 1)
    # The peak that a source as strong as the reference would have.
    level = straight[0].power.size * len(straight[0].at) / 2
    if not dominant and sets and len(sets[0]) > 1:
        one, other = sets[0][np.array(np.triu_indices(len(sets[0]), 1))]
        between = np.abs(np.cos(one - first.axis_rad) - np.cos(other - first.axis_rad))
        products = first.height(one) * first.height(other)
        level = np.median(products / np.interp(between, DISTANCES, first.spectrum))
    sources = []
    for index, bearing in enumerate(sets[0] if sets else ()):
        spread = min(float(line.spread_rad(bearing)) for line in lines)
        directions = [bearing]
        for other in sets[1:]:
            if np.abs(other[index] - np.array(directions)).min() > spread:
                directions.append(other[index])
        if one_line and settings.side == "unknown":
            directions += [mirrored(way, first.axis_rad) for way in directions]
        power = first.height(bearing) / level
        directions = [float(wrap(way)) for way in directions]
        sources.append(
            Source(directions[0], spread / 3, 10 * np.log10(power + 1e-12), tuple(directions[1:]))
        )
    reference_angle = float(np.arccos(first.reference))
    low, high = turn_range(reference_angle, first.distances.max(initial=0))
    return Answer(
        "dominant" if dominant else "general",
        sorted(sources, key=lambda one: -one.strength_db),
        first.height(GRID) * on_side(GRID, straight[0].heading_rad, settings.side),
        (first.axis_rad - first.sign * low, first.axis_rad - first.sign * high),
    )


def paper_beams(
    routes: list[Route], middle: complex, reference_rad: float | None, settings: AoaSettings
) -> Answer:
    """Traditional beamforming (section 3.2.4): the beam's prominent peaks."""
    heading, line_rad = routes[0].heading_rad, common_heading(routes)
    both = settings.side == "unknown" and line_rad is not None
    spectrum = np.sum([bartlett(route, middle) for route in routes], axis=0)
    allowed = spectrum * on_side(GRID, heading, "left" if both else settings.side)
    lowest = int(allowed.argmin())  # so that no peak lies across the ends
    peaks = (prominent_peaks(np.roll(allowed, -lowest), settings.max_sources + 1) + lowest) % len(
        GRID
    )
    width = routes[0].wavelength_m / routes[0].length_m
    sources = [
        Source(
            float(GRID[peak]),
            width / 6,
            10 * np.log10(spectrum[peak] / spectrum[peaks].sum()),
            (mirrored(GRID[peak], heading),) if both else (),
        )
        for peak in peaks
        if reference_rad is None or abs(wrap(GRID[peak] - reference_rad)) > np.radians(15)
    ]
    return Answer("coherent", sources[: settings.max_sources], spectrum)


def _lines(routes: list[Route], reference_rad: float, settings: AoaSettings) -> list[_Line]:
    axis = routes[0].heading_rad
    right = settings.side == "right" or (
        settings.side == "unknown" and np.sin(reference_rad - axis) < -0.1
    )
    sign, lines = -1 if right else 1, []
    for route in routes:
        spectrum = autocorrelation_spectrum(route)
        tolerance = TOLERANCE * route.wavelength_m / np.ptp(route.along.real)
        most = settings.max_sources * (settings.max_sources + 1) // 2 + 1
        distances = DISTANCES[prominent_peaks(spectrum, most)]
        distances = distances[distances > 2 * tolerance]
        if route is routes[0] and np.cos(reference_rad - axis) - distances.max(initial=0) < -1.1:
            axis, sign = axis + np.pi, -sign  # it drove away from the reference
        own = route.heading_rad + np.pi * (np.cos(route.heading_rad - axis) < 0)
        own = axis + wrap(own - axis)
        lines.append(_Line(own, sign, np.cos(reference_rad - own), spectrum, distances, tolerance))
    return lines


def _common_sets(lines: list[_Line], most: int) -> list[np.ndarray]:
    """The smallest sets of bearings that every route allows (section 3.1.2), closest first."""
    fewest = fewest_sources(max(len(line.distances) for line in lines) - 1)
    solutions = [
        [possible_cosines(n.distances, n.reference, most, n.tolerance, slack) for n in lines]
        for slack in (0, 1)
    ]
    for count in range(max(fewest, 2), most + 1):
        for by_line in solutions:
            sized = [
                np.array([line.bearings(one[1:]) for one in sets if len(one) == count])
                for line, sets in zip(lines, by_line, strict=True)
            ]
            if all(map(len, sized)) and (common := _intersect(lines, sized)):
                return common
    return []


def _intersect(lines: list[_Line], sized: list[np.ndarray]) -> list[np.ndarray]:
    common = []
    for bearings in sized[0][:MOST_SOLUTIONS]:
        spread = lines[0].spread_rad(bearings)
        total, weight, worst = bearings / spread**2, 1 / spread**2, 0.0
        for line, sets in zip(lines[1:], sized[1:], strict=True):
            own = line.spread_rad(bearings)
            misses = (np.abs(sets - bearings) / (spread + own)).max(axis=1)
            total, weight = total + sets[misses.argmin()] / own**2, weight + 1 / own**2
            worst = max(worst, misses.min())
        if worst <= 1:
            common.append((worst, total / weight))
    return [bearings for _, bearings in sorted(common, key=lambda one: one[0])]
