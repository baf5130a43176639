"""What each link would measure of a target: Karanam et al. 2018, equations 6 and 7."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from wifi_tracking.site import Device, Site

CLOSEST_M = 0.05  # keeps the direction finite for a target on top of a radio


class PathSpeedModel:
    """How fast each link's path shortens, in m/s. Doppler is that over the wavelength.

    An active target's path runs to the receiver; a passive one's starts at the transmitter.
    States are the columns of an array whose rows are x, y, vx and vy. Results are shaped
    (links, states).
    """

    def __init__(self, site: Site) -> None:
        self.passive = site.target.kind == "passive"
        self.speed_mps = site.target.speed_mps
        extent = site.target.extent_m if self.passive else 0.0

        def place(device: Device) -> tuple[float, ...]:
            rise = 0.0 if device.height_m is None else device.height_m - site.target.height_m
            direct = np.hypot(*np.subtract(device.position, site.transmitter.position))
            return (*device.position, rise**2 + max(extent, CLOSEST_M) ** 2, direct)

        ends = [*site.receivers, site.transmitter] if self.passive else site.receivers
        # Rows: x, y, the height over the target squared, and the distance from the transmitter.
        self.ends = np.array([place(device) for device in ends]).T[:, :, None]

    @staticmethod
    def per_step(models: "Sequence[PathSpeedModel]") -> "PathSpeedModel":
        """One model for a path, whose n-th state is seen by the n-th of `models`."""
        joined = copy(models[0])
        joined.ends = np.concatenate([one.ends for one in models], axis=2)
        return joined

    def predict(self, states: np.ndarray) -> np.ndarray:
        dx, dy, distance = self._offsets(states)
        return self._per_link((dx * states[2] + dy * states[3]) / distance)

    def jacobian(self, states: np.ndarray) -> np.ndarray:
        """The derivative of `predict`, shaped (links, states, 4)."""
        dx, dy, distance = self._offsets(states)
        ux, uy = dx / distance, dy / distance
        closing = ux * states[2] + uy * states[3]
        by_x, by_y = (closing * ux - states[2]) / distance, (closing * uy - states[3]) / distance
        return self._per_link(np.stack([by_x, by_y, ux, uy], axis=-1))

    def level_db(self, states: np.ndarray) -> np.ndarray:
        """The echo's power by spreading loss alone."""
        return self._per_link(-20 * np.log10(self._offsets(states)[2]))

    def excess_m(self, states: np.ndarray) -> np.ndarray:
        """The excess path length: by how much a passive target's path exceeds the direct one."""
        return self._per_link(self._offsets(states)[2] - self.ends[3].astype(states.dtype))

    def from_receivers(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The target's x and y as seen from each receiver."""
        x, y = self.ends[:2, : -1 if self.passive else None].astype(states.dtype)
        return states[0] - x, states[1] - y

    def _offsets(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x, y, rise_squared, _ = self.ends.astype(states.dtype)
        dx, dy = x - states[0], y - states[1]
        return dx, dy, np.sqrt(dx * dx + dy * dy + rise_squared)

    def _per_link(self, per_end: np.ndarray) -> np.ndarray:
        return per_end[:-1] + per_end[-1] if self.passive else per_end
