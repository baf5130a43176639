"""One ray's geometry between known ends: how often it bounced, and where."""

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.directions import dot, length, unit
from wifi_tracking.mpc.records import AOA, AOD, LENGTH
from wifi_tracking.mpc.tracks.matching import squared_offsets

DIRECT, SINGLE, HIGHER = 0, 1, 2
DIRECT_GATE, SINGLE_GATE = 25.0, 9.0  # squared standard deviations


def direct_ray(tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    towards = unit(rx - tx)
    return np.concatenate([length(rx - tx)[..., None], towards, -towards], -1)


def single_bounce_misfit(
    rays: np.ndarray, tx: np.ndarray, rx: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """By how much the two legs fail to meet, in squared standard deviations."""
    total, aod, aoa = rays[..., LENGTH], rays[..., AOD], rays[..., AOA]
    first = _first_leg(rays, tx, rx)
    gap = tx + first[..., None] * aod - rx - (total - first)[..., None] * aoa
    across = variances[1] * first**2 + variances[2] * (total - first) ** 2
    # Errors in angle move the legs' ends sideways, so they hardly excuse a wrong length.
    axis = unit(aod - aoa)
    sideways = length(aod + aoa) ** 2 / 4
    along = dot(gap, axis) ** 2
    return np.asarray(
        along / (variances[0] + across * sideways) + (dot(gap, gap) - along) / (across + 1e-12)
    )


def ray_orders(
    rays: np.ndarray, tx: np.ndarray, rx: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """`DIRECT`, `SINGLE` or `HIGHER` for each of the rays (rays, 7), by chi-squared gates."""
    direct = squared_offsets(rays, direct_ray(tx, rx)) @ (1 / variances) < DIRECT_GATE
    single = single_bounce_misfit(rays, tx, rx, variances) < SINGLE_GATE
    return np.where(direct, DIRECT, np.where(single, SINGLE, HIGHER))


def exact_single_bounces(rays: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """The rays whose legs meet as only a ray tracer's do: to millimetres and 0.05 degrees."""
    variances = np.array([0.005, np.radians(0.05), np.radians(0.05)]) ** 2
    longer = np.r_[3e8 / SPEED_OF_LIGHT, np.ones(6)]  # NIST's tracer takes c as 3e8
    misfits = [single_bounce_misfit(one, tx, rx, variances) for one in (rays, rays * longer)]
    return np.asarray(np.minimum(*misfits) < 4)


def exact_orders(rays: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """The same for a ray tracer's output, in which a few centimetres tell the orders apart."""
    # Some tracers take c as 3e8, and some give the angles that they launched rays at.
    variances = np.array([0.005 + 3e-4 * length(rx - tx), np.radians(0.3), np.radians(0.3)]) ** 2
    orders = np.where(single_bounce_misfit(rays, tx, rx, variances) < SINGLE_GATE, SINGLE, HIGHER)
    offsets = squared_offsets(rays, direct_ray(tx, rx)) @ (np.array([1, 100, 100]) / variances)
    if len(rays) and offsets.min() < DIRECT_GATE:
        orders[offsets.argmin()] = DIRECT
    return orders


def bounce_points(
    rays: np.ndarray, tx: np.ndarray, rx: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """The maximum likelihood points (rays, 3) of one bounce, in metres, for rays (rays, 7).

    `variances` are those of the length (m²), the AoD and the AoA (rad²).
    """
    total, first = rays[:, LENGTH], _first_leg(rays, tx, rx)
    ends = (tx, rays[:, AOD], variances[1]), (rx, rays[:, AOA], variances[2])
    point = (tx + first[:, None] * ends[0][1] + rx + (total - first)[:, None] * ends[1][1]) / 2
    for _ in range(4):  # Gauss-Newton
        normal, slope = np.eye(3) * 0.1, np.zeros_like(point)
        stretch, excess = np.zeros_like(point), -total
        for end, measured, variance in ends:
            reach = np.maximum(length(point - end), 0.05)[:, None]
            seen = (point - end) / reach
            across = np.eye(3) - seen[:, :, None] * seen[:, None, :]
            normal = normal + across / (variance * reach[:, :, None] ** 2)
            slope += (measured - seen * dot(measured, seen)[:, None]) / (variance * reach)
            stretch, excess = stretch + seen, excess + reach[:, 0]
        normal = normal + stretch[:, :, None] * stretch[:, None, :] / variances[0]
        slope -= stretch * excess[:, None] / variances[0]
        step = np.linalg.solve(normal, slope[:, :, None])[:, :, 0]
        point = point + step / np.maximum(length(step), 1.0)[:, None]
    return np.asarray(point)


def _first_leg(rays: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """The length from the transmitter at which the two legs come closest."""
    total, both = rays[..., LENGTH], rays[..., AOD] + rays[..., AOA]
    image = rx + total[..., None] * rays[..., AOA] - tx
    return np.asarray(np.clip(dot(image, both) / (dot(both, both) + 1e-9), 0, total))
