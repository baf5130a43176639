"""How well a layout of radios can see a target, at each place in the room."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.site import Site
from wifi_tracking.tracking.models.doppler import PathSpeedModel

# Speeds are in typical target speeds.
LINK_SIGMA = 0.1  # of one link's path speed in one window
WINDOWS = 25  # independent ones, in a walk of 10 m
HEADINGS = 12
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

    @property
    def velocity_share(self) -> float:
        """The share of the area where a track can be followed."""
        return float(np.mean(self.velocity_sigma_mps < USABLE_VELOCITY * self.speed_mps))

    @property
    def position_share(self) -> float:
        """The share where one can be found without a start."""
        return float(np.mean(self.position_sigma_m < USABLE_POSITION_M))


def observability(site: Site, cells: int = 60) -> Observability:
    model, speed = PathSpeedModel(site), site.target.speed_mps
    middles = (np.arange(cells) + 0.5) / cells
    x_m, y_m = (low + (high - low) * middles for low, high in (site.area.x, site.area.y))
    x, y = (axis.ravel() for axis in np.meshgrid(x_m, y_m))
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
    sigmas = (
        _sigma(one).reshape(cells, cells) for one in (velocity, position * WINDOWS / HEADINGS)
    )
    return Observability(x_m, y_m, next(sigmas), next(sigmas), speed)


def layout_warnings(site: Site, start_known: bool) -> list[str]:
    seen = observability(site, cells=16)
    if seen.velocity_share < ENOUGH_SHARE:
        return [
            f"these radios can follow a target in only {seen.velocity_share:.0%} of the area; "
            "add receivers or spread them round it (see 'wifi-tracking layout')"
        ]
    if not start_known and seen.position_share < ENOUGH_SHARE:
        return [
            f"without a start these radios can place a target in only {seen.position_share:.0%} "
            "of the area; give the start, or add a receiver (see 'wifi-tracking layout')"
        ]
    return []


def _sigma(information: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt((1 / np.maximum(np.linalg.eigvalsh(information), 1e-6)).sum(axis=1)))
