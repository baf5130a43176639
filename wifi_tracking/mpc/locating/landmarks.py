"""The map that locating keeps: one landmark of four numbers for each lasting path.

| Kind | What the path meets | Its numbers |
|---|---|---|
| plane | one flat surface | the transmitter's mirror image |
| point | a pillar, an edge or a small object | its position |
| chain | two or more upright or level planes | the mirror image, and the angle that they turn |

The direct path is a chain that turns nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wifi_tracking.mpc.directions import dot, length, unit
from wifi_tracking.mpc.locating.geometry import azimuth, rotated
from wifi_tracking.mpc.mapping.bounces import bounce_points
from wifi_tracking.mpc.records import AOA, AOD, LENGTH
from wifi_tracking.mpc.tracks.matching import squared_offsets

PLANE, POINT, CHAIN = range(3)
NUMBERS = 4
# The forms that a new landmark can take: its kind, and the signs that a chain gives to y and z.
FORMS = np.array(
    [[PLANE, 1, 1], [POINT, 1, 1], [CHAIN, 1, 1], [CHAIN, -1, 1], [CHAIN, 1, -1], [CHAIN, -1, -1]]
)
# In squared standard deviations. Over a short baseline all forms fit, and walls are commonest.
# A chain that reverses handedness has one bounce or three, so it is nearly always a plane. Without
# elevations, handedness is not known.
FORM_COSTS = {1: [0.0, 1.0, 5.0, 5.0, 99.0, 99.0], 2: [0.0, 3.0, 5.0, 20.0, 20.0, 5.0]}
# A new landmark must be seen within so many squared deviations, in so many keyframes.
SIGHTING_GATE, FEWEST_SIGHTINGS = 12.0, 2
NEW_LANDMARK_M, NEW_LANDMARK_RAD = 3.0, 0.5  # a prior wide enough for its first ray to decide
# A surface that is level or upright within so many deviations is taken to be so, as it was built.
PLUMB_GATE, PLUMB_RAD = 2.5, 0.01


@dataclass(frozen=True, eq=False)
class Landmarks:
    """What is fixed about each landmark. Its four numbers are in the filter's state."""

    form: np.ndarray  # (landmarks, 3), rows of `FORMS`
    tx_m: np.ndarray  # (landmarks, 3): where the transmitter was that the image is of

    @classmethod
    def direct_path(cls) -> "Landmarks":
        """Its numbers are all zero, and certain."""
        return cls(FORMS[[CHAIN]], np.zeros((1, 3)))

    def __len__(self) -> int:
        return len(self.form)

    def __getitem__(self, rows: np.ndarray) -> "Landmarks":
        return Landmarks(self.form[rows], self.tx_m[rows])

    def __add__(self, other: "Landmarks") -> "Landmarks":
        return Landmarks(np.vstack([self.form, other.form]), np.vstack([self.tx_m, other.tx_m]))

    def rays(self, numbers: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
        """Each one's ray in the map's frame, (..., landmarks, 7), from numbers (..., 4)."""
        place, angle = numbers[..., :3], numbers[..., 3]
        plane, point = self.form[:, :1] == PLANE, self.form[:, :1] == POINT
        signs = np.column_stack([np.ones(len(self)), self.form[:, 1:]])
        normal, moved = unit(place - self.tx_m), tx - self.tx_m

        def reflected(vectors: np.ndarray) -> np.ndarray:
            return np.asarray(vectors - 2 * normal * dot(vectors, normal)[..., None])

        shift = np.where(plane, reflected(moved), rotated(signs * moved, angle))
        towards = place + shift * ~point - rx
        arrival = unit(towards)
        departure = -np.where(plane, reflected(arrival), signs * rotated(arrival, -angle))
        departure = np.where(point, unit(place - tx), departure)
        total = length(towards) + point[:, 0] * length(place - tx)
        return np.concatenate([total[..., None], departure, arrival], -1)


@dataclass(frozen=True, eq=False)
class Keyframe:
    """The rays of one step that no landmark explained, in the map's frame."""

    rays: np.ndarray
    tx_m: np.ndarray
    rx_m: np.ndarray


def new_landmarks(
    now: Keyframe,
    stacked: np.ndarray,
    earlier: Sequence[Keyframe],
    variances: np.ndarray,
    axes: int,
) -> tuple[np.ndarray, Landmarks, np.ndarray]:
    """The rays that earlier keyframes bear out, their landmarks, and those landmarks' numbers.

    `stacked` marks the rays that are known to have bounced more than once.
    """
    count = len(now.rays)
    trials = Landmarks(np.repeat(FORMS, count, axis=0), np.tile(now.tx_m, (len(FORMS) * count, 1)))
    numbers = _first_numbers(now, variances)
    cost, sightings = np.repeat(FORM_COSTS[axes], count), np.zeros(len(trials))
    own = trials.rays(numbers, now.tx_m, now.rx_m), np.tile(now.rays, (len(FORMS), 1))
    cost += (own_misfit := squared_offsets(*own) @ (1 / variances))
    for frame in earlier:
        expected = trials.rays(numbers, frame.tx_m, frame.rx_m)
        # Both rays are noisy, and so are both poses.
        misfit = squared_offsets(expected[:, None], frame.rays) @ (1 / (3 * variances))
        cost += (least := misfit.min(axis=1, initial=SIGHTING_GATE))
        sightings += least < SIGHTING_GATE
    possible = (sightings >= FEWEST_SIGHTINGS) & (own_misfit < SIGHTING_GATE)
    possible &= ~np.tile(stacked, len(FORMS)) | (trials.form[:, 0] == CHAIN)
    best = np.where(possible, cost, np.inf).reshape(len(FORMS), count).argmin(axis=0)
    chosen = best * count + np.arange(count)
    born = np.flatnonzero(possible[chosen])
    return born, trials[chosen[born]], numbers[chosen[born]]


def landmark_priors(
    landmarks: Landmarks, numbers: np.ndarray, rx_m: np.ndarray, variances: np.ndarray, axes: int
) -> tuple[np.ndarray, np.ndarray]:
    """The means and standard deviations, both (landmarks, 4), with which new ones enter the filter.

    Floors and ceilings put the transmitter's image straight below or above it, and walls put it at
    its own height. Knowing that, the delays give the range far sooner than the angles could.
    """
    kind, offset = landmarks.form[:, 0], numbers[:, :3] - landmarks.tx_m
    aside, up = length(offset[:, :2]), np.abs(offset[:, 2])
    gate = PLUMB_GATE * np.sqrt(variances[1:].mean()) * length(numbers[:, :3] - rx_m)
    mirror = (kind != POINT) & (axes == 2)
    level = mirror & (aside < np.minimum(gate, up))
    upright = mirror & (up < np.minimum(gate, aside / 3)) & (landmarks.form[:, 2] > 0)
    known = np.column_stack([level, level, upright])
    place = np.where(known, landmarks.tx_m, numbers[:, :3])
    wide = NEW_LANDMARK_M * np.array([1, 1, axes - 1])
    spread = np.where(known, PLUMB_RAD * length(offset)[:, None], wide)
    turn = NEW_LANDMARK_RAD * (kind == CHAIN)
    return np.column_stack([place, numbers[:, 3]]), np.column_stack([spread, turn])


def _first_numbers(frame: Keyframe, variances: np.ndarray) -> np.ndarray:
    """Each ray's landmark in each of `FORMS`, shaped (forms x rays, 4)."""
    rays, tx, rx = frame.rays, frame.tx_m, frame.rx_m
    point = bounce_points(rays, tx, rx, variances)
    mirrored = point + length(point - tx)[:, None] * unit(point - rx)
    image = rx + rays[:, [LENGTH]] * rays[:, AOA]
    numbers = [np.column_stack([place, np.zeros(len(rays))]) for place in (mirrored, point)]
    for _, sign, _ in FORMS[CHAIN:]:
        angle = azimuth(-rays[:, AOA]) - sign * azimuth(rays[:, AOD])
        numbers.append(np.column_stack([image, angle]))
    return np.vstack(numbers)
