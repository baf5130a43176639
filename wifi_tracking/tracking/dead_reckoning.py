"""How well any one motion explains the path speeds of three or more links.

Two links fix a velocity at a given place, so the third tests it. Lengths are in metres, and speeds
and times are for a target whose typical speed is 1 m/s.
"""

import numpy as np

from wifi_tracking.site import Site
from wifi_tracking.tracking.models.doppler import PathSpeedModel

SMALL_ROOM_M = 6.0
FASTEST = 2.0
RIDGE = 0.03  # keeps the velocity finite where the links see nearly the same direction
WORST_MISS = 0.5  # squared; a limb or a wall's echo misleads by more, and counts no more
OVERSTEP_M = 0.3  # how far outside the area, or from a given start, a target may be


def grid_starts(site: Site, side: int) -> np.ndarray:
    """Places across the area, shaped (2, places): `side` each way, or more in a large room."""
    axes = []
    for low, high in (site.area.x, site.area.y):
        count = round(side * min(max((high - low) / SMALL_ROOM_M, 1), 2))
        axes.append(low + (np.arange(count) + 0.5) / count * (high - low))
    return np.array(np.meshgrid(*axes)).reshape(2, -1)


def starts_near(start: tuple[float, float]) -> np.ndarray:
    steps = np.array([-OVERSTEP_M, 0, OVERSTEP_M])
    return np.array(np.meshgrid(start[0] + steps, start[1] + steps)).reshape(2, -1)


def least_miss(site: Site, speeds: np.ndarray, step_s: float, starts: np.ndarray) -> np.ndarray:
    """For each case, the summed squared miss of the best path that is dead-reckoned from `starts`.

    `speeds` is shaped (cases, steps, links), with NaN where a link has none. Each step takes the
    least-squares velocity that stays inside the area.
    """
    model, count = PathSpeedModel(site), starts.shape[1]
    bounds = np.array([site.area.x, site.area.y], np.float32).T[..., None]
    lowest, highest = bounds[0] - OVERSTEP_M, bounds[1] + OVERSTEP_M
    place = np.tile(starts, len(speeds)).astype(np.float32)
    # Each state twice, moving along x and along y, gives the two columns of a linear model.
    states = np.zeros((4, 2, place.shape[1]), np.float32)
    states[2, 0] = states[3, 1] = 1
    total = np.zeros(place.shape[1], np.float32)
    for measured in speeds.transpose(1, 2, 0).astype(np.float32):
        known = np.repeat(np.isfinite(measured), count, axis=1)
        wanted = np.repeat(np.nan_to_num(measured), count, axis=1)
        states[:2] = place[:, None]
        columns = model.predict(states.reshape(4, -1)).reshape(len(wanted), 2, -1) * known[:, None]
        x, y = columns[:, 0], columns[:, 1]
        xx, yy = (columns * columns).sum(axis=0) + np.float32(RIDGE)
        xy, (along_x, along_y) = (x * y).sum(axis=0), (columns * wanted[:, None]).sum(axis=0)
        velocity = np.array([yy * along_x - xy * along_y, xx * along_y - xy * along_x])
        velocity /= np.maximum(xx * yy - xy * xy, np.sqrt((velocity**2).sum(axis=0)) / FASTEST)
        moved = np.minimum(np.maximum(place + step_s * velocity, lowest), highest)
        velocity, place = (moved - place) / step_s, moved
        miss = wanted - x * velocity[0] - y * velocity[1]
        total += np.minimum((miss * miss).sum(axis=0), WORST_MISS)
    return np.asarray(total.reshape(len(speeds), count).min(axis=1))


def greatest_miss(speeds: np.ndarray) -> np.ndarray:
    """What `least_miss` gives a target that stands still, in the steps that test a motion."""
    tested = np.isfinite(speeds).sum(axis=2) >= 3
    return np.asarray((np.minimum(np.nansum(speeds**2, axis=2), WORST_MISS) * tested).sum(axis=1))
