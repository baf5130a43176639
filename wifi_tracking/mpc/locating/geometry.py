"""The receiver's state, and what one path says about it without a map.

A state is six numbers: x, y, z (m); the yaw (rad); the clock offset as a length (m), which is
added to every path; and the slowly varying error of the transmitter's heading (rad).
A measured ray has its AoD in the map's frame and its AoA in the receiver's.
"""

import numpy as np

from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.directions import dot, length, unit
from wifi_tracking.mpc.records import AOA, AOD, LENGTH

POSITION, YAW, CLOCK, TX_YAW_ERROR, STATE_SIZE = slice(0, 3), 3, 4, 5, 6

# Log odds that each constraint adds when a path meets it. A path that bounced twice misses the
# single-bounce condition by metres, and one that bounced once by some 0.3 m.
CONSTRAINT_ODDS = 2.5
TOO_SHORT_ODDS = -4.0  # of a path that seems shorter than the direct one
STACKED_M = 3.0  # the most that a floor or a ceiling adds to a reflection
USUAL_RANGE_M = 10.0  # the scale of a heavy-tailed prior on the range: a large room


def rotated(vectors: np.ndarray, yaw: np.ndarray) -> np.ndarray:
    """Vectors (..., 3) turned about z. `yaw` broadcasts against their leading axes."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, vectors[..., 2]), -1)


def azimuth(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.arctan2(vectors[..., 1], vectors[..., 0]))


def in_map_frame(measured: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Measured rays (rays, 7) with the yaw, the clock offset and the sway of a state taken out."""
    ends = rotated(measured[:, AOD], state[TX_YAW_ERROR]), rotated(measured[:, AOA], state[YAW])
    return np.column_stack([measured[:, LENGTH] - state[CLOCK], *ends])


def single_bounce_residuals(
    measured: np.ndarray, tx: np.ndarray, states: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """The gap between each ray's two legs, in standard deviations. Shaped (states, rays, 3).

    The bounce point is left free, so a ray gives one constraint in a plane and two in space.
    """
    total = np.maximum(measured[:, LENGTH] - states[:, None, CLOCK], 1e-3)
    departure = rotated(measured[:, AOD], states[:, None, TX_YAW_ERROR])
    arrival = rotated(measured[:, AOA], states[:, None, YAW])
    image = states[:, None, POSITION] + total[..., None] * arrival - tx
    bisector = departure + arrival
    bend = dot(bisector, bisector)
    first_leg = np.clip(dot(image, bisector) / (bend + 1e-9), 0, total)
    gap = first_leg[..., None] * bisector - image
    across = variances[1] * first_leg**2 + variances[2] * (total - first_leg) ** 2 + variances[0]
    # Errors in angle move the legs' ends sideways, so they hardly excuse a wrong length.
    along = variances[0] + across * (bend / 4 + variances[1:].sum())
    axis = unit(departure - arrival)
    lengthwise = axis * dot(gap, axis)[..., None]
    return np.asarray(
        lengthwise / np.sqrt(along)[..., None] + (gap - lengthwise) / np.sqrt(across)[..., None]
    )


def stacked_rays(measured: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The rays that repeat a shorter reflection's two azimuths, a little later.

    Such a ray has met that wall and also the floor or the ceiling. It nearly passes for one bounce,
    and would then bias the clock. The direct path's copies are single bounces, and do not count.
    """
    azimuths = np.column_stack([azimuth(measured[:, AOD]), azimuth(measured[:, AOA])])
    alike = (wrap(azimuths[:, None] - azimuths) ** 2) @ (1 / (2 * variances[1:])) < 12
    later = measured[:, [LENGTH]] - measured[:, LENGTH]
    copies = alike & (later > 0) & (later < STACKED_M)
    return np.asarray(copies.any(axis=1) & ~alike[measured[:, LENGTH].argmin()])


def too_short(
    measured: np.ndarray, tx: np.ndarray, states: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """Per state, the number of rays that would have outrun the direct path."""
    direct = length(states[:, POSITION] - tx) + states[:, CLOCK]
    early = measured[:, LENGTH] < direct[:, None] - 0.2 - 4 * np.sqrt(variances[0])
    return np.asarray(early.sum(axis=1))


def prior_odds(
    measured: np.ndarray, tx: np.ndarray, states: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """Per state: against rays that outrun the direct path, and against great range.

    Angles fit a large scene as well as a small one, and from far enough away so do any delays.
    """
    range_m = length(states[:, POSITION] - tx)
    early = TOO_SHORT_ODDS * too_short(measured, tx, states, variances)
    return np.asarray(early - 2 * np.log1p((range_m / USUAL_RANGE_M) ** 2))
