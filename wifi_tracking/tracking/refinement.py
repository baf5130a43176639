"""Polish a rough path against all its spectra at once.

The particles choose the mode; this finds its middle, without their sampling noise. Each round
reads every link's likelihood near the path's own prediction as a Gaussian measurement, and runs
a Kalman smoother linearised about the path.
"""

import numpy as np

from wifi_tracking.tracking.evidence import GRID, Evidence
from wifi_tracking.tracking.kalman import Gaussian, constant_velocity, most_likely_path, smooth
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.motion import WalkerMotion

ROUNDS = 8
TRUST_FACTOR = 10.0
MOST_TRUST = 50.0
CRUISE_NOISE = 0.03
# In typical target speeds.
REACH = 0.3  # how far from its prediction a link's likelihood is read
LEAST_NOISE = 0.05
VELOCITY_NOISE = 0.25  # per stride of the motion model
UNKNOWN_START_SIGMA_M = 1.0


def refine(
    path: np.ndarray,
    evidence: list[Evidence],
    dt: np.ndarray,
    prior: Gaussian | None,
    model: PathSpeedModel,
    steady: bool,
) -> tuple[Gaussian, Gaussian]:
    """Smoothed and filtered beliefs from a path shaped (steps, 4). `dt` leads up to each step."""
    speed = evidence[0].speed_mps
    tables = np.stack([one.log_likelihood for one in evidence], axis=1)
    moving = np.array([one.moving for one in evidence])
    heard = tables.any(axis=2) & moving
    likelihood = np.exp(tables)
    sightings = [(step, seen) for step, one in enumerate(evidence) for seen in one.sightings]
    trust = 1.0
    for done in range(ROUNDS):
        predicted, jacobian = model.predict(path.T), model.jacobian(path.T)
        measured, variance = _nearest_peak(likelihood, predicted / speed)
        precision = heard / ((variance + LEAST_NOISE**2) * speed**2)
        if done >= 2 and heard.any():
            # A peak's width overstates its error. Where the links agree closely, as for a rigid
            # target, they get more say against the motion model.
            misfit = np.mean((precision * (measured * speed - predicted) ** 2)[heard])
            trust = float(np.clip(1 / (TRUST_FACTOR * misfit + 1e-9), 1, MOST_TRUST))
        precision = precision * trust
        linear = measured * speed - predicted + np.einsum("lsi,si->ls", jacobian, path)
        information = np.einsum("ls,lsi,lsj->sij", precision, jacobian, jacobian)
        vector = np.einsum("ls,lsi->si", precision * linear, jacobian)
        if steady:
            ahead, weight = _cruise(path, speed)
            information += np.einsum("s,si,sj->sij", weight * moving, ahead, ahead)
            vector += (weight * moving * speed)[:, None] * ahead
        for step, sighting in sightings:
            slope, miss, sureness = sighting.linearised(path[step, :2])
            information[step, :2, :2] += sureness * np.outer(slope, slope)
            vector[step, :2] += sureness * slope * (miss + slope @ path[step, :2])
        information[~moving] += np.diag([0, 0, 1, 1]) / (0.02 * speed) ** 2
        vague = np.diag([UNKNOWN_START_SIGMA_M**2] * 2 + [speed**2] * 2)
        problem = (
            prior or Gaussian(path[0], vague),
            constant_velocity(dt * moving),
            _process_noise(path, dt, moving, speed, trust),
            information,
            vector,
        )
        path = most_likely_path(*problem)
    return smooth(*problem)


def _nearest_peak(likelihood: np.ndarray, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    grid = GRID.astype(np.float32)
    centre = np.clip(predicted, GRID[0], GRID[-1]).astype(np.float32)[..., None]
    weights = likelihood * np.exp(np.maximum(-0.5 * ((grid - centre) / REACH) ** 2, -30))
    total = weights.sum(axis=2)
    mean = weights @ grid / total
    return mean, np.maximum(weights @ grid**2 / total - mean**2, 0)


def _cruise(path: np.ndarray, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """The known speed as a measurement along the path. It lets go where the target slows."""
    own = np.hypot(*path[:, 2:].T)
    ahead = path * [0, 0, 1, 1] / (own[:, None] + 1e-9)
    return ahead, 1 / ((CRUISE_NOISE * speed) ** 2 + 4 * (own - speed) ** 2)


def _process_noise(
    path: np.ndarray, dt: np.ndarray, moving: np.ndarray, speed: float, trust: float
) -> np.ndarray:
    strides = dt * speed / WalkerMotion.STRIDE_M
    # Allowing more change where the path already turns keeps corners sharp (a Student's t prior).
    change = (np.diff(path[:, 2:], axis=0, prepend=path[:1, 2:]) ** 2).sum(axis=1)
    velocity = (3 * (VELOCITY_NOISE * speed) ** 2 * strides + change) / 4
    lever = dt / 2 * moving
    noise = np.zeros((len(dt), 4, 4))
    for axis in (0, 1):
        wander = WalkerMotion.POSITION_NOISE_M**2 * strides * moving / trust
        noise[:, axis, axis] = velocity * lever**2 + wander + 1e-8  # invertible at a standstill too
        noise[:, axis, axis + 2] = noise[:, axis + 2, axis] = velocity * lever
        noise[:, axis + 2, axis + 2] = velocity
    return noise
