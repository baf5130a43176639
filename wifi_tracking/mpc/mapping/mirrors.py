"""A specular path as one fixed mirror, however its ends move.

Any chain of reflections maps the transmitter to its image by `matrix @ tx + shift`. The direct
path has no freedom, one plane has three numbers, and a longer chain has six.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from wifi_tracking.mpc.directions import length, unit
from wifi_tracking.mpc.mapping.bounces import DIRECT, HIGHER, SINGLE
from wifi_tracking.mpc.records import AOA, AOD
from wifi_tracking.mpc.tracks import matching
from wifi_tracking.mpc.tracks.motion import GROUP

MOST_FITTED = 150  # rays; more add cost, and little accuracy to six numbers
DIFFERENCE_STEP = 1e-6
NUMBERS = {DIRECT: 0, SINGLE: 3, HIGHER: 6}


@dataclass(frozen=True, eq=False)
class Mirror:
    """A path's image transform: `matrix` (3, 3) and `shift` (3,) in metres."""

    order: int
    matrix: np.ndarray
    shift: np.ndarray
    noise: np.ndarray  # variances of its rays about the model

    @classmethod
    def of_plane(cls, normal: np.ndarray, offset_m: float, noise: np.ndarray) -> "Mirror":
        """The plane of points with `normal @ point == offset_m`."""
        return cls(SINGLE, np.eye(3) - 2 * np.outer(normal, normal), 2 * offset_m * normal, noise)

    @property
    def plane(self) -> tuple[np.ndarray, float]:
        projector = (np.eye(3) - self.matrix) / 2
        normal = unit(projector[projector.diagonal().argmax()])
        return normal, float(normal @ self.shift / 2)

    def then(self, other: "Mirror") -> "Mirror":
        shift = other.matrix @ self.shift + other.shift
        return Mirror(HIGHER, other.matrix @ self.matrix, shift, self.noise + other.noise)

    def rays(self, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
        return _rays(self.matrix[None], self.shift[None], tx, rx)[0]


@dataclass(frozen=True, eq=False)
class SeenRays:
    """Rays of what may be one path, with the ends that they ran between."""

    rays: np.ndarray
    tx: np.ndarray
    rx: np.ndarray
    axes: int

    def thinned(self) -> "SeenRays":
        pick = slice(None, None, len(self.rays) // MOST_FITTED + 1)
        return SeenRays(self.rays[pick], self.tx[pick], self.rx[pick], self.axes)

    def squares(self, mirror: Mirror) -> np.ndarray:
        return matching.squared_offsets(mirror.rays(self.tx, self.rx), self.rays)

    def penalised_cost(self, mirror: Mirror, bias: np.ndarray | float = 0.0) -> float:
        """Minus the log likelihood with outliers capped, plus a price on each free number.

        More freedom also absorbs a sounder's systematic errors, which more rays do not average
        away. So `bias` is added to the noise, and the price grows with the rays.
        """
        noise = mirror.noise + bias
        distance = np.minimum(self.squares(mirror) @ (1 / noise), 20.0)
        volume = np.log(noise) @ matching.degrees_of_freedom(self.axes)
        price = NUMBERS[mirror.order] * (2.5 + 0.05 * len(distance))
        return float(0.5 * (distance + volume).sum() + price)


def fit_plane(seen: SeenRays, noise: np.ndarray) -> Mirror:
    """The single reflecting plane that fits best, starting from the median bisector of the rays."""
    total, aod, aoa = seen.rays[:, :1], seen.rays[:, AOD], seen.rays[:, AOA]
    normal = unit(np.median(unit(aod + aoa), axis=0))
    if length(normal) < 0.5:
        normal = np.array([1.0, 0.0, 0.0])
    middle = (seen.tx + seen.rx) / 2 + total * (aod + aoa) / 4
    return refit(Mirror.of_plane(normal, float(np.median(middle @ normal)), noise), seen)


def fit_chain(seen: SeenRays, noise: np.ndarray) -> Mirror:
    """Two or more bounces, by orthogonal Procrustes between the points and their images."""
    total, aod, aoa = seen.rays[:, :1], seen.rays[:, AOD], seen.rays[:, AOA]
    real = np.concatenate([seen.tx, seen.tx + total * aod])
    image = np.concatenate([seen.rx + total * aoa, seen.rx])
    moment = (image - image.mean(axis=0)).T @ (real - real.mean(axis=0))
    left, _, right = np.linalg.svd(moment)
    fits = []
    for hand in (1, -1):  # a straight route leaves open whether the count of bounces is even
        matrix = left @ np.diag([1, 1, hand]) @ right
        shift = np.median(image - real @ matrix.T, axis=0)
        fits.append(refit(Mirror(HIGHER, matrix, shift, noise), seen))
    return min(fits, key=seen.penalised_cost)


def refit(mirror: Mirror, seen: SeenRays, rounds: int = 5) -> Mirror:
    """Robust Gauss-Newton. The noise is estimated with it, given enough rays."""
    seen, count = seen.thinned(), NUMBERS[mirror.order]
    size, first_noise = len(seen.rays), mirror.noise
    for round_ in range(rounds if count else 1):
        squares = seen.squares(mirror)
        if size >= 4:
            # Few rays understate the noise: the fit absorbs some, and a median is unsure.
            noise = matching.typical_variances(squares, seen.axes) * (1 + 12 / size)
            noise[1:] = np.maximum(noise[1:], noise[1:].mean() / 2)
            mirror = replace(mirror, noise=np.maximum(noise, matching.LEAST_VARIANCES))
        if count:
            weight = 1 / np.sqrt(1 + squares @ (1 / mirror.noise) / 10)
            scale = weight[:, None] / np.sqrt(mirror.noise)[GROUP]
            tried = np.r_[np.zeros((1, count)), DIFFERENCE_STEP * np.eye(count)]
            matrices, shifts = _varied(mirror, tried, seen.tx[0])
            rays = _rays(matrices, shifts, seen.tx, seen.rx)
            slopes = ((rays[1:] - rays[0]) * scale / DIFFERENCE_STEP).reshape(count, -1)
            residual = ((seen.rays - rays[0]) * scale).ravel()
            step = np.linalg.solve(slopes @ slopes.T + np.eye(count), slopes @ residual)
            matrices, shifts = _varied(mirror, step[None], seen.tx[0])
            mirror = replace(mirror, matrix=matrices[0], shift=shifts[0])
            if round_ and step @ slopes @ residual < 0.5:  # nothing more to gain
                break
    return mirror if size >= 4 else replace(mirror, noise=first_noise)


def _varied(mirror: Mirror, changes: np.ndarray, pivot: np.ndarray) -> tuple[np.ndarray, ...]:
    """Mirrors near this one. They turn about `pivot`, so the map's origin does not matter."""
    if mirror.order == SINGLE:
        normal, offset = mirror.plane
        across = np.linalg.svd(normal[None])[2][1:]
        normals = unit(normal + changes[:, :2] @ across)
        offsets = offset + changes[:, 2] + (normals - normal) @ pivot
        matrices = np.eye(3) - 2 * normals[:, :, None] * normals[:, None, :]
        return matrices, 2 * offsets[:, None] * normals
    matrices = Rotation.from_rotvec(changes[:, :3]).as_matrix() @ mirror.matrix
    return matrices, mirror.shift + changes[:, 3:] + (mirror.matrix - matrices) @ pivot


def _rays(matrices: np.ndarray, shifts: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    towards = tx @ matrices.transpose(0, 2, 1) + shifts[:, None] - rx
    total = np.maximum(length(towards), 1e-9)[..., None]
    aoa = towards / total
    return np.concatenate([total, -aoa @ matrices, aoa], -1)
