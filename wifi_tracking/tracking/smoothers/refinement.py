"""An iterated Kalman smoother, which polishes a rough path against all its spectra at once.

The particles choose the mode; this finds its middle, without their sampling noise. Each round
reads every link's likelihood near the path's own prediction as a Gaussian measurement, and solves
the linear problem about the path.
"""

from collections.abc import Sequence

import numpy as np

from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.likelihoods.table import GRID, GRID_STEP, bins_of
from wifi_tracking.tracking.models.angle_delay import CHANNELS, AngleDelayResponse, cells_of
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.models.motion import STRIDE_M, WalkerMotion, constant_velocity
from wifi_tracking.tracking.smoothers.rts import LinearProblem, most_likely_path
from wifi_tracking.tracking.track import Step

ROUNDS = 8
# A peak's width overstates its error. Where the links agree closely, as for a rigid target, they
# get up to this much more say against the motion model.
TRUST_FACTOR, MOST_TRUST, MOST_STEADY_TRUST = 10.0, 10.0, 50.0
# In typical target speeds.
# How far from its prediction a link's likelihood is read: alone, and where other lines lie near.
REACH, SHARED_REACH = 0.3, 0.12
LEAST_NOISE = 0.05
CRUISE_NOISE = 0.03
STANDING_NOISE = 0.02
VELOCITY_NOISE = 0.25  # per stride of the motion model
# The rough path as a measurement, per step. It holds what few links leave open, and among other
# targets it knows more than the Doppler tables do.
ROUGH_PATH_SIGMA_M, SHARED_PATH_SIGMA_M = 5.0, 1.0
PHASE_SHARE = 0.5  # of the filter's gains: a whole path meets the response's own errors many times

_XY = np.array([1, 1, 0, 0])
_NEAR = np.arange(-18, 19)  # bins within three times the reach


def refine(
    path: np.ndarray,
    steps: Sequence[Step],
    prior: Gaussian | None,
    steady: bool,
    rounds: int = ROUNDS,
    use_phases: bool = True,
) -> tuple[np.ndarray, LinearProblem]:
    """The refined path, shaped (steps, 4) like `path`, and the last problem that led to it."""
    moving = np.array([step.likelihood is not None for step in steps])
    dt = np.array([step.elapsed_s for step in steps])
    some = next(step.likelihood for step in steps if step.likelihood)
    tabled = [step.likelihood or some for step in steps]
    model, speed = PathSpeedModel.per_step([one.model for one in tabled]), some.model.speed_mps
    tables = np.stack([one.doppler for one in tabled], axis=1)
    heard, shared = tables.any(axis=2) & moving, np.array([one.shared for one in tabled])
    reach = np.where(shared, SHARED_REACH, REACH).astype(np.float32)[:, None]
    anchor = np.outer(moving / np.where(shared, SHARED_PATH_SIGMA_M, ROUGH_PATH_SIGMA_M) ** 2, _XY)
    rough = path
    likelihood = np.exp(tables - tables.max(axis=2, keepdims=True))
    response = next((one.echo.response for one in tabled if one.echo), None)
    bearings = [(k, one) for k, step in enumerate(steps) for one in step.bearings]
    vague = Gaussian(path[0], np.diag([ROUGH_PATH_SIGMA_M**2] * 2 + [speed**2] * 2))
    transition, trust = constant_velocity(dt * moving), 1.0
    for done in range(rounds):
        predicted, jacobian = model.predict(path.T), model.jacobian(path.T)
        measured, variance = _nearest_peak(likelihood, predicted / speed, reach)
        innovation = measured * speed - predicted
        precision = heard / ((variance + LEAST_NOISE**2) * speed**2)
        if done >= 2 and heard.any() and shared.mean() < 0.5:
            misfit = np.mean((precision * innovation**2)[heard])
            most = MOST_STEADY_TRUST if steady else MOST_TRUST
            trust = float(np.clip(1 / (TRUST_FACTOR * misfit + 1e-9), 1, most))
        rows = [(jacobian, innovation, precision * trust)]
        if steady:
            rows.append(_cruise(path, speed, moving))
        if use_phases and response:
            if done % 3 == 0:  # the path's speeds soon settle
                echoes = echoes_along(path, steps, model)
            rows.append(_phases(path, model, response, *echoes))
        jacobian, innovation, precision = map(np.concatenate, zip(*rows, strict=True))
        weighted = (precision[..., None] * jacobian).transpose(1, 2, 0)
        information = weighted @ jacobian.swapaxes(0, 1)
        gradient = (weighted @ innovation.T[..., None])[..., 0]
        for k, bearing in bearings:
            slope, miss, sureness = bearing.linearised(path[k, :2])
            information[k, :2, :2] += sureness * np.outer(slope, slope)
            gradient[k, :2] += sureness * slope * miss
        vector = gradient + (information @ path[..., None])[..., 0]
        information[~moving] += np.diag([0, 0, 1, 1]) / (STANDING_NOISE * speed) ** 2
        information += anchor[..., None] * np.eye(4)
        vector += anchor * rough
        noise = _process_noise(path, dt, moving, speed, trust)
        problem = LinearProblem(prior or vague, transition, noise, information, vector)
        path = most_likely_path(*problem)
    return path, problem


def echoes_along(
    path: np.ndarray, steps: Sequence[Step], model: PathSpeedModel
) -> tuple[np.ndarray, np.ndarray]:
    """The phasors at the path's own speeds, shaped (links, CHANNELS, steps), and their clarity."""
    bins = bins_of(model, path.T)
    links = np.arange(len(bins))
    phasors = np.zeros((len(bins), CHANNELS, len(steps)), np.complex64)
    clarity = np.zeros((len(bins), 1, len(steps)))
    for k, step in enumerate(steps):
        if echo := step.likelihood and step.likelihood.echo:
            phasors[..., k] = echo.phasors[links, :, bins[:, k]]
            clarity[:, 0, k] = echo.clarity[links, bins[:, k]]
    return phasors, clarity


def _phases(
    path: np.ndarray,
    model: PathSpeedModel,
    response: AngleDelayResponse,
    phasors: np.ndarray,
    clarity: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each channel's phase as a measurement: its Jacobian, innovation and precision.

    The response's magnitude is left out, since it would draw the path to the best-known bearings.
    """
    cells, slopes = cells_of(model, path.T), response.slopes(model, path.T)
    product = phasors * np.take_along_axis(response.mean, cells, axis=2).conj()
    known = np.take_along_axis(response.confidence * response.seen, cells, axis=2)
    precision = PHASE_SHARE * clarity * known * np.abs(product)
    jacobian = np.concatenate([slopes, np.zeros_like(slopes)], axis=-1)
    return (
        jacobian.reshape(-1, len(path), 4),
        np.sin(np.angle(product)).reshape(-1, len(path)),
        precision.reshape(-1, len(path)),
    )


def _nearest_peak(
    likelihood: np.ndarray, predicted: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of each link's likelihood about its prediction."""
    middle = np.rint(predicted / GRID_STEP + len(GRID) // 2).astype(int)
    bins = np.clip(middle, _NEAR[-1], len(GRID) - 1 - _NEAR[-1])[..., None] + _NEAR
    offsets = (GRID[bins] - np.clip(predicted, GRID[0], GRID[-1])[..., None]).astype(np.float32)
    weights = np.take_along_axis(likelihood, bins, axis=2) * np.exp(
        np.maximum(-0.5 * (offsets / reach) ** 2, -20)
    )
    total, moment = weights.sum(axis=2) + 1e-30, weights * offsets
    shift = moment.sum(axis=2) / total
    return predicted + shift, np.maximum((moment * offsets).sum(axis=2) / total - shift**2, 0)


def _cruise(
    path: np.ndarray, speed: float, moving: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The known speed as a measurement along the path. It lets go where the target slows."""
    own = np.hypot(*path[:, 2:].T)
    ahead = path * [0, 0, 1, 1] / (own[:, None] + 1e-9)
    precision = moving / ((CRUISE_NOISE * speed) ** 2 + 4 * (own - speed) ** 2)
    return ahead[None], (speed - own)[None], precision[None]


def _process_noise(
    path: np.ndarray, dt: np.ndarray, moving: np.ndarray, speed: float, trust: float
) -> np.ndarray:
    strides = dt * speed / STRIDE_M
    # Allowing more change where the path already turns keeps corners sharp (a Student's t prior).
    change = (np.diff(path[:, 2:], axis=0, prepend=path[:1, 2:]) ** 2).sum(axis=1)
    velocity = (3 * (VELOCITY_NOISE * speed) ** 2 * strides + change) / 4 + 1e-12
    half_step = dt / 2 * moving
    wander = WalkerMotion.position_noise_m**2 * strides * moving / trust + 1e-8  # stays invertible
    noise = np.zeros((len(dt), 4, 4))
    for axis in (0, 1):
        noise[:, axis, axis] = velocity * half_step**2 + wander
        noise[:, axis, axis + 2] = noise[:, axis + 2, axis] = velocity * half_step
        noise[:, axis + 2, axis + 2] = velocity
    return noise
