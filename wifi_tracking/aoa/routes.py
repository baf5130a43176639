"""An aperture's routes, each as an array of evenly spaced elements."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wifi_tracking.aoa.stretches import STEP_M, Stretch
from wifi_tracking.errors import InputError
from wifi_tracking.records import SECOND_NS

LONGEST_M = 1.6  # beyond this, odometry no longer holds a fraction of a wavelength
CORNER_RAD = np.radians(12)  # more than the path's usual bend
CORNER_STEPS = 8  # of 1 cm, on each side of a corner
SHORTEST_WAVELENGTHS = 5.0
# Two opposite waves beat twice per wavelength, and each beat needs two samples.
FEWEST_PER_WAVELENGTH = 4.0
ELEMENTS_PER_WAVELENGTH = 10
MOST_ELEMENTS = 400  # bounds the cost at short wavelengths
LEVEL = 0.1  # in wavelengths; a smaller spread of height is the noise of the poses
# On a curve, antennas some 3 cm apart trace paths of other lengths, and their places are unknown.
# Up to this curvature the lengths differ by under 0.5 %, and all antennas are used.
GENTLE_RAD_PER_M = 0.15


@dataclass(frozen=True, eq=False)
class Route:
    """Packets averaged over short steps, so that slow driving and stops get no extra weight."""

    wavelength_m: float
    band_hz: np.ndarray  # offsets from the carrier, ascending; a band repeats for each antenna
    at: np.ndarray  # (elements,) x + jy
    power: np.ndarray  # (elements, bands); each band's mean is 1
    field: np.ndarray | None = None  # (elements,) complex, where phase is usable
    antenna: np.ndarray | None = None  # (bands,): which one each is from, if there are several
    height_m: np.ndarray | None = None  # (elements,) about their mean, unless the route is level

    @property
    def wavenumber(self) -> float:
        return 2 * np.pi / self.wavelength_m

    @property
    def length_m(self) -> float:
        return float(np.abs(np.diff(self.at)).sum())

    @property
    def heading_rad(self) -> float:
        """Of the line that fits best."""
        axis = np.angle(np.sum((self.at - self.at.mean()) ** 2)) / 2
        ahead = ((self.at[-1] - self.at[0]) * np.exp(-1j * axis)).real >= 0
        return float(axis if ahead else axis + np.pi)

    @property
    def along(self) -> np.ndarray:
        """The elements in the frame of that line."""
        return (self.at - self.at.mean()) * np.exp(-1j * self.heading_rad)

    @property
    def straight(self) -> bool:
        return common_heading([self]) is not None


def common_heading(routes: list[Route]) -> float | None:
    """The heading of routes that are all straight and parallel, and so blind to the side."""
    heading = routes[0].heading_rad
    across = (((r.at - r.at.mean()) * np.exp(-1j * heading)).imag.std() for r in routes)
    return heading if max(across) < routes[0].wavelength_m / 6 else None


def split_routes(stretches: list[Stretch]) -> list[tuple[int, int]]:
    """When each route begins and ends. A stop does not end one; a corner or a gap does."""
    paths = [[stretches[0]]]
    for before, after in pairwise(stretches):
        if abs(after.at[0] - before.at[-1]) > 2 * STEP_M:
            paths.append([])
        paths[-1].append(after)
    spans: list[tuple[int, int]] = []
    for path in paths:
        stamp_ns = np.concatenate([one.stamp_ns for one in path])
        at = np.concatenate([one.at for one in path])
        steps = _whole_steps(at)
        along = np.r_[0, np.cumsum(np.abs(np.diff(at[steps])))]
        even = np.arange(0, along[-1] + STEP_M / 2, STEP_M)
        cuts = [0.0]
        for start, end in pairwise(
            [0, *even[_corners(np.interp(even, along, at[steps]))], along[-1]]
        ):
            cuts += np.linspace(start, end, int((end - start) / LONGEST_M) + 2)[1:].tolist()
        inner_ns = np.interp(cuts[1:-1], along, stamp_ns[steps] - stamp_ns[0]).astype(np.int64)
        spans += pairwise([int(stamp_ns[0]), *(stamp_ns[0] + inner_ns).tolist(), int(stamp_ns[-1])])
    return spans


def _whole_steps(at: np.ndarray) -> list[int]:
    steps, points = [0], at.tolist()
    for index, point in enumerate(points):
        if abs(point - points[steps[-1]]) >= STEP_M:
            steps.append(index)
    return steps


def _corners(at: np.ndarray) -> list[int]:
    if len(at) <= 2 * CORNER_STEPS:
        return []
    chords = at[CORNER_STEPS:] - at[:-CORNER_STEPS]
    bend = np.abs(np.angle(chords[CORNER_STEPS:] * chords[:-CORNER_STEPS].conj()))
    excess, corners = bend - 1.5 * np.median(bend), []
    while excess.max() > CORNER_RAD:
        peak = int(excess.argmax())
        corners.append(peak + CORNER_STEPS)
        excess[max(peak - CORNER_STEPS, 0) : peak + CORNER_STEPS + 1] = 0
    return sorted(corners)


def make_route(
    wavelength_m: float,
    band_hz: np.ndarray,
    stamp_ns: np.ndarray,
    at: np.ndarray,
    power: np.ndarray,
    field: np.ndarray | None = None,
    height_m: np.ndarray | None = None,
) -> Route:
    """From packets in time order, with `power` shaped (packets, bands, antennas).

    Raises what keeps them from being an array.
    """
    few = at[:: len(at) // MOST_ELEMENTS + 1]
    length_m = float(np.abs(np.diff(few[_whole_steps(few)])).sum()) if len(at) else 0.0
    if length_m < SHORTEST_WAVELENGTHS * wavelength_m:
        raise InputError(
            f"the aperture is too short: packets cover {length_m:.2f} m of a route; drive at "
            f"least {SHORTEST_WAVELENGTHS * wavelength_m:.2f} m without a corner, better 1 m"
        )
    steps = np.abs(np.diff(at))
    # The spacing over most of the way: a stop adds packets, but no elements.
    order = np.argsort(steps)
    typical = order[np.searchsorted(np.cumsum(steps[order]), steps.sum() / 3)]
    if (density := wavelength_m / steps[typical]) < FEWEST_PER_WAVELENGTH:
        rate_hz = SECOND_NS / max(stamp_ns[typical + 1] - stamp_ns[typical], 1)
        raise InputError(
            f"only {density:.1f} packets per wavelength, where {FEWEST_PER_WAVELENGTH:g} are "
            f"needed; send {np.ceil(rate_hz * FEWEST_PER_WAVELENGTH / density):.0f} packets/s or "
            f"more, or drive below {rate_hz * wavelength_m / FEWEST_PER_WAVELENGTH:.2g} m/s"
        )
    if height_m is not None and height_m.std() > LEVEL * wavelength_m:
        steps = np.hypot(steps, np.diff(height_m))
    else:
        height_m = None
    pitch_m = max(wavelength_m / ELEMENTS_PER_WAVELENGTH, steps.sum() / MOST_ELEMENTS)
    starts = np.unique(np.r_[0, np.cumsum(steps)] // pitch_m, return_index=True)[1]
    counts = np.diff(starts, append=len(at))
    at = np.add.reduceat(at, starts) / counts
    antennas = power.shape[2] if _turn_rad(at) < GENTLE_RAD_PER_M * length_m else 1
    power = np.add.reduceat(power[..., :antennas], starts).reshape(len(at), -1) / counts[:, None]
    if height_m is not None:
        height_m = np.add.reduceat(height_m, starts) / counts
        height_m = height_m - height_m.mean()
    level = power.mean(axis=0)
    heard = level > 1e-4 * level.max()  # guard bands hold nothing
    return Route(
        wavelength_m,
        np.repeat(band_hz, antennas)[heard],
        at,
        power[:, heard] / level[heard],
        None if field is None else np.add.reduceat(field, starts) / counts,
        np.tile(np.arange(antennas), len(band_hz))[heard] if antennas > 1 else None,
        height_m,
    )


def _turn_rad(at: np.ndarray) -> float:
    """How far the heading swings along a route."""
    chords = np.diff(at[np.linspace(0, len(at) - 1, 9).astype(int)])
    return float(np.ptp(np.unwrap(np.angle(chords))))
