"""What each link would measure of a target: Karanam et al. 2018, equations 6 and 7."""

import numpy as np

from wifi_tracking.site import Device, Site

CLOSEST_M = 0.05  # keeps the direction finite for a target on top of a radio


class PathSpeedModel:
    """How fast each link's path shortens, in m/s. Doppler is that over the wavelength.

    An active target's path runs to the receiver; a passive one's starts at the transmitter.
    States are the columns of an array whose rows are x, y, vx and vy.
    """

    def __init__(self, site: Site) -> None:
        self._passive = site.target.kind == "passive"
        extent = site.target.extent_m if self._passive else 0.0

        def place(device: Device) -> tuple[float, float, float]:
            rise = 0.0 if device.height_m is None else device.height_m - site.target.height_m
            return (*device.position, rise**2 + max(extent, CLOSEST_M) ** 2)

        ends = [*site.receivers, site.transmitter] if self._passive else site.receivers
        self._ends = np.array([place(device) for device in ends]).T[:, :, None]

    def predict(self, states: np.ndarray) -> np.ndarray:
        """Shaped (links, states)."""
        dx, dy, distance = self._offsets(states)
        dx *= states[2]
        dy *= states[3]
        dx += dy
        dx /= distance
        return self._per_link(dx)

    def jacobian(self, states: np.ndarray) -> np.ndarray:
        """The derivative of `predict`, shaped (links, states, 4)."""
        dx, dy, distance = self._offsets(states)
        ux, uy = dx / distance, dy / distance
        closing = ux * states[2] + uy * states[3]
        by_x, by_y = (closing * ux - states[2]) / distance, (closing * uy - states[3]) / distance
        return self._per_link(np.stack([by_x, by_y, ux, uy], axis=-1))

    def level_db(self, states: np.ndarray) -> np.ndarray:
        """The moving path's power by spreading loss alone, shaped (links, states)."""
        return self._per_link(-20 * np.log10(self._offsets(states)[2]))

    def detour_m(self, states: np.ndarray) -> np.ndarray:
        """By how much a passive target's path exceeds the direct one, shaped (links, states)."""
        direct = np.hypot(*(self._ends[:2, :-1] - self._ends[:2, -1:])) if self._passive else 0
        return self._per_link(self._offsets(states)[2]) - np.asarray(direct, states.dtype)

    def _offsets(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x, y, rise_squared = self._ends.astype(states.dtype)
        dx, dy = x - states[0], y - states[1]
        squared = dx * dx
        squared += dy * dy
        squared += rise_squared
        return dx, dy, np.sqrt(squared, out=squared)

    def _per_link(self, per_end: np.ndarray) -> np.ndarray:
        return per_end[:-1] + per_end[-1] if self._passive else per_end
