"""How well a layout of radios can see a target, at each place in the room."""

from dataclasses import dataclass, replace

import numpy as np

from wifi_tracking.site import Site
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse, cells_of
from wifi_tracking.tracking.models.doppler import PathSpeedModel

# Speeds are in typical target speeds.
LINK_SIGMA = 0.1  # of one link's path speed in one window
WINDOWS = 25  # independent ones, in a walk of 10 m
HEADINGS = 12
# Of one window of CSI, on the recorded walks: the phase of a channel; and for three antennas that
# have yet to be calibrated, what that makes of the bearing and the excess path length.
PHASE_SIGMA_RAD, BEARING_SIGMA_RAD, EXCESS_SIGMA_M = 0.8, 0.15, 2.5
PHASE_WINDOWS = 5  # the response's own errors do not average out over more
USABLE_VELOCITY = 0.5
USABLE_POSITION_M = 1.0
ENOUGH_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Observability:
    """Cramer-Rao bounds on a grid, shaped (y, x). They leave out how strong the echo is."""

    x_m: np.ndarray
    y_m: np.ndarray
    velocity_sigma_mps: np.ndarray  # from one window
    position_sigma_m: np.ndarray  # with no start given, from a walk nearby in every direction
    speed_mps: float
    calibrated_sigma_m: np.ndarray  # the same, once every CSI link is calibrated everywhere

    @property
    def velocity_share(self) -> float:
        """The share of the area where a track can be followed."""
        by_doppler = self.velocity_sigma_mps < USABLE_VELOCITY * self.speed_mps
        return float(np.mean(by_doppler | (self.position_sigma_m < USABLE_POSITION_M)))

    @property
    def position_share(self) -> float:
        """The share where one can be found without a start."""
        return float(np.mean(self.position_sigma_m < USABLE_POSITION_M))

    @property
    def calibrated_share(self) -> float:
        return float(np.mean(self.calibrated_sigma_m < USABLE_POSITION_M))


def observability(site: Site, cells: int = 60) -> Observability:
    fixed = tuple(one for one in site.receivers if not one.on_robot)
    site = replace(site, receivers=fixed or site.receivers)
    model, speed = PathSpeedModel(site), site.target.speed_mps
    x, y = points = site.area.grid(cells)
    position = np.zeros((len(x), 2, 2))
    for heading in np.linspace(0, np.pi, HEADINGS, endpoint=False):
        ahead = np.array([np.cos(heading), np.sin(heading)])
        slopes = model.jacobian(np.vstack([x, y, np.tile(speed * ahead[:, None], len(x))]))
        both = np.einsum("lsi,lsj->sij", slopes, slopes) / (LINK_SIGMA * speed) ** 2
        velocity, cross = both[:, 2:, 2:], both[:, :2, 2:]
        # The velocity is unknown too, and takes up all that it can explain.
        known = np.eye(2) / (10 * speed) ** 2
        if site.target.steady:
            known = known + np.outer(ahead, ahead) / (0.05 * speed) ** 2
        position += both[:, :2, :2] - cross @ np.linalg.solve(
            velocity + known, cross.swapaxes(1, 2)
        )
    position *= WINDOWS / HEADINGS
    learnt, possible = _from_phases(site, model, points)
    velocity_mps, position_m, calibrated_m = (
        _sigma(one).reshape(cells, cells)
        for one in (velocity, position + learnt, position + possible)
    )
    calibrated_m = np.minimum(calibrated_m, position_m)
    return Observability(x[:cells], y[::cells], velocity_mps, position_m, speed, calibrated_m)


def _from_phases(
    site: Site, model: PathSpeedModel, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The information on position in angle and delay: as calibrated, and as it could be."""
    if not model.passive:
        return np.zeros((2, 2)), np.zeros((2, 2))
    response = AngleDelayResponse(site)
    known = response.confidence * response.seen * np.abs(response.mean) ** 2
    known = np.take_along_axis(known, cells_of(model, points), axis=2) / PHASE_SIGMA_RAD**2
    slopes = response.slopes(model, points)
    learnt = np.einsum("lcs,lcsi,lcsj->sij", known, slopes, slopes)
    dx, dy = model.from_receivers(points)
    across = np.stack([-dy, dx], axis=-1) / (dx * dx + dy * dy + 0.1)[..., None]
    longer = model.jacobian(np.vstack([points, 0 * points]))[..., 2:]
    csi = [one.sensor != "radar" for one in site.receivers]
    slopes = np.concatenate([across[csi] / BEARING_SIGMA_RAD, longer[csi] / EXCESS_SIGMA_M])
    return PHASE_WINDOWS * learnt, PHASE_WINDOWS * np.einsum("lsi,lsj->sij", slopes, slopes)


def layout_warnings(site: Site, start_known: bool) -> list[str]:
    seen = observability(site, cells=16)
    if seen.velocity_share < ENOUGH_SHARE:
        return [
            f"these radios can follow a target in only {seen.velocity_share:.0%} of the area; "
            "add receivers or spread them round it, or calibrate (see 'wifi-tracking layout')"
        ]
    if not start_known and seen.position_share < ENOUGH_SHARE:
        return [
            f"without a start these radios can place a target in only {seen.position_share:.0%} "
            "of the area; give the start, calibrate, or add a receiver (see 'wifi-tracking layout')"
        ]
    return []


def _sigma(information: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt((1 / np.maximum(np.linalg.eigvalsh(information), 1e-6)).sum(axis=1)))
