"""The true channel of one link: a sum of paths, each with its length and its spreading loss."""

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.sim.room import Room, mirror_images, place, surfaces
from wifi_tracking.site import Site

NEAREST_M = 0.7  # spreading loss is held here, for radios that stand side by side
FURNITURE_M2 = 0.3  # the cross-section of a fixed object


class LinkChannel:
    """In a bare room, where only the walls echo, and only on the way to the receiver.

    Each method returns an array shaped (times, subcarriers, antennas).
    """

    def __init__(
        self,
        site: Site,
        antennas: np.ndarray,
        room: Room,
        furniture: np.ndarray,
        frequency_hz: np.ndarray,
    ) -> None:
        """`antennas` and `furniture` are positions, each shaped (points, 3)."""
        self._room = room
        self._wavenumber = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT
        self._transmitter = place(site.transmitter, site)
        # A wall's echo arrives as if at a mirror image of the array.
        self._arrays = mirror_images(antennas, surfaces(site, room)[:2])
        self._array_gains = np.array([1.0] + [-room.wall_reflection] * 4)
        self.static = self._from_points(self._transmitter[None, None], np.ones((1, 1)))
        if len(furniture):
            self.static += self.echoes(furniture[None], np.full(len(furniture), FURNITURE_M2))

    def echoes(self, points: np.ndarray, cross_section_m2: np.ndarray) -> np.ndarray:
        """From points shaped (times, points, 3) that the fixed transmitter lights."""
        lit = np.linalg.norm(points - self._transmitter, axis=-1)
        gain = np.sqrt(cross_section_m2 / (4 * np.pi)) / np.maximum(lit, NEAREST_M)
        return self._from_points(points, gain, lit)

    def emission(self, points: np.ndarray) -> np.ndarray:
        """From transmitters at points shaped (times, points, 3)."""
        gain = 10 ** (self._room.moving_transmitter_db / 20)
        return self._from_points(points, np.full(points.shape[:2], gain))

    def _from_points(
        self, points: np.ndarray, gain: np.ndarray, before_m: np.ndarray | None = None
    ) -> np.ndarray:
        # Axes: time, antenna, point, image.
        offsets = points[:, None, :, None] - self._arrays.transpose(1, 0, 2)[None, :, None]
        distance = np.linalg.norm(offsets, axis=-1)
        amplitude = gain[:, None, :, None] * self._array_gains / np.maximum(distance, NEAREST_M)
        length = distance if before_m is None else distance + before_m[:, None, :, None]
        paths = (*length.shape[:2], 1, -1)
        phase = (length.reshape(paths) * self._wavenumber[:, None]).astype(np.float32)
        weights = amplitude.reshape(paths).astype(np.float32).swapaxes(2, 3)
        total = np.cos(phase) @ weights - 1j * (np.sin(phase) @ weights)
        return np.asarray(total[..., 0].swapaxes(1, 2))
