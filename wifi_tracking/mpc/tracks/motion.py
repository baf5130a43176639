"""Where each tracked path will be at the next step."""

from dataclasses import dataclass, fields

import numpy as np

from wifi_tracking.mpc.directions import dot, length, unit
from wifi_tracking.mpc.records import AOA, AOD, LENGTH

GROUP = np.array([0, 1, 1, 1, 2, 2, 2])  # which of length, AoD and AoA each number of a ray is


@dataclass(eq=False)
class Tracks:
    """A row per track. Length, AoD and AoA each have a Kalman filter of value and rate."""

    serial: np.ndarray
    ray: np.ndarray
    rate: np.ndarray  # per step; zero with poses
    variance: np.ndarray  # (tracks, 3)
    cross: np.ndarray  # covariance of value and rate
    rate_variance: np.ndarray
    loss_db: np.ndarray
    misfit: np.ndarray  # running mean of the single-bounce test
    hits: np.ndarray
    missed: np.ndarray  # steps since the last hit
    score: np.ndarray  # log odds against diffuse rays
    track_id: np.ndarray  # `NONE` until confirmed

    def renewed(self, keep: np.ndarray, born: "Tracks") -> "Tracks":
        names = [field.name for field in fields(self)]
        return Tracks(*(np.concatenate([getattr(self, n)[keep], getattr(born, n)]) for n in names))

    def update(self, rows: np.ndarray, rays: np.ndarray, noise: np.ndarray) -> None:
        """The Kalman update by rays (rows, 7), whose variances (3,) are in m² and rad²."""
        variance, cross = self.variance[rows], self.cross[rows]
        gain, rate_gain = variance / (variance + noise), cross / (variance + noise)
        innovation = rays - self.ray[rows]
        self.ray[rows] = _normalised(self.ray[rows] + gain[:, GROUP] * innovation)
        self.rate[rows] += rate_gain[:, GROUP] * innovation
        self.variance[rows], self.cross[rows] = (1 - gain) * variance, (1 - gain) * cross
        self.rate_variance[rows] -= rate_gain * cross


def motion_variances(rays: np.ndarray, distance_m: float) -> np.ndarray:
    """How far length (m²), AoD and AoA (rad²) can change when an end moves so far: (rays, 3)."""
    angle = distance_m / np.maximum(rays[:, LENGTH], 0.5)
    return np.column_stack([np.full(len(rays), distance_m), angle, angle]) ** 2


def predict_constant_rate(tracks: Tracks, stride_m: float) -> None:
    """The Kalman prediction without poses: a constant-velocity model of length and angles."""
    reach = motion_variances(tracks.ray, stride_m)
    process_noise = reach * (
        0.05**2 + 0.3 * reach[:, 1:2]
    )  # a near path curves even on a straight run
    tracks.ray = _normalised(tracks.ray + tracks.rate)
    tracks.variance = tracks.variance + 2 * tracks.cross + tracks.rate_variance + process_noise / 3
    tracks.cross = tracks.cross + tracks.rate_variance + process_noise / 2
    tracks.rate_variance = tracks.rate_variance + process_noise


def predict_from_poses(
    tracks: Tracks, before: tuple[np.ndarray, ...], now: tuple[np.ndarray, ...], single: np.ndarray
) -> None:
    """Each end sees a mirror image of the other, which moves only when that other does.

    For a direct or single-bounce path the mirror is known, and so is the image's move. For the
    rest only the part along the ray is; the part across it becomes process noise.
    """
    total, aod, aoa = tracks.ray[:, :1], tracks.ray[:, AOD], tracks.ray[:, AOA]
    tx_move, rx_move = now[0] - before[0], now[1] - before[1]
    bend = length(aod + aoa)
    angle_variance = tracks.variance[:, 1] + tracks.variance[:, 2]
    normal = unit(aod + aoa) * (bend**2 > np.minimum(9 * angle_variance, 0.02))[:, None]

    def seen(
        own: np.ndarray, far: np.ndarray, own_move: np.ndarray, move: np.ndarray
    ) -> np.ndarray:
        mirrored = move - 2 * normal * (normal @ move)[:, None]
        across = (mirrored - own * dot(mirrored, own)[:, None]) * single[:, None]
        return np.asarray(total * own - own_move - own * (far @ move)[:, None] + across)

    departure, arrival = seen(aod, aoa, tx_move, rx_move), seen(aoa, aod, rx_move, tx_move)
    moves = np.array([tx_move @ tx_move, rx_move @ rx_move])
    # The end that moved more knows the new length better.
    new = length(arrival if moves[1] >= moves[0] else departure)
    tracks.ray = np.column_stack([new, unit(departure), unit(arrival)])
    unknown = np.where(single, np.minimum(0.01 + angle_variance / (bend**2 + 0.1), 0.5), 0.5)
    span = np.maximum(new, 0.5) ** 2
    drift = tracks.variance[:, 1:] @ moves * (2 * tracks.missed + 1)  # errors add up in step
    drift += unknown * (moves[0] * moves[1] + moves.min() ** 2) / span
    turn = unknown[:, None] * moves[::-1] / span[:, None] * (1 + tracks.missed[:, None])
    tracks.variance = tracks.variance + np.column_stack([drift, turn]) + 1e-7


def common_turn(predicted: np.ndarray, measured: np.ndarray, axes: int) -> np.ndarray:
    """Wahba's problem, reweighted against outliers: the rotation (3, 3) between two (rays, 3)."""
    weight = np.ones(len(predicted))
    for _ in range(5):
        moment = (measured * weight[:, None]).T @ predicted
        moment[2, 2] += 1e3 if axes == 1 else 1e-3  # upright, where the rays leave it open
        left, _, right = np.linalg.svd(moment)
        rotation = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        weight = 1 / (1 + (length(predicted @ rotation.T - measured) / 0.05) ** 2)
    return np.asarray(rotation)


def _normalised(rays: np.ndarray) -> np.ndarray:
    return np.column_stack([rays[:, LENGTH], unit(rays[:, AOD]), unit(rays[:, AOA])])
