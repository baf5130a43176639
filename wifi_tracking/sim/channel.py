"""The true channel of one link: a sum of paths, each with its length and its spreading loss."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.settings import Settings, setting
from wifi_tracking.site import Device, Site

NEAREST_M = 0.7  # spreading loss is held here, for radios that stand side by side
WALL_GAP_M = 0.5  # between the walls and the site's area or its radios


@dataclass(frozen=True)
class Room(Settings):
    wall_reflection: float = setting(0.3, "Amplitude a wall returns; 0 outdoors.", limits=(0, 1))
    scatterers: int = setting(10, "Fixed objects, placed at random.", limits=(0, 1000))
    moving_transmitter_db: float = setting(
        -10.0, "Power of an active target against the fixed transmitter.", "dB", (-60.0, 20.0)
    )


class LinkChannel:
    """Each method returns an array shaped (times, subcarriers, antennas)."""

    def __init__(
        self,
        site: Site,
        receiver: Device,
        room: Room,
        furniture: np.ndarray,
        frequency_hz: np.ndarray,
        antennas: int,
        rng: np.random.Generator,
    ) -> None:
        self._room = room
        self._wavenumber = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT
        self._transmitter = _place(site.transmitter, site)
        facing = rng.uniform(0, 2 * np.pi)
        along = (np.arange(antennas) - (antennas - 1) / 2) * np.pi / self._wavenumber.mean()
        array = _place(receiver, site) + along[:, None] * [np.cos(facing), np.sin(facing), 0]
        # A wall's echo arrives as if at a mirror image of the array.
        self._arrays = np.array([array, *(_mirror(array, *wall) for wall in _walls(site))])
        self._array_gains = np.array([1.0] + [-room.wall_reflection] * 4)
        self.static = self._from_points(self._transmitter[None, None], np.ones((1, 1)))
        if len(furniture):
            self.static += self.echoes(furniture[None], np.full(len(furniture), 0.3))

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


def _place(device: Device, site: Site) -> np.ndarray:
    height_m = site.target.height_m if device.height_m is None else device.height_m
    return np.array([*device.position, height_m])


def _walls(site: Site) -> list[tuple[int, float]]:
    """Each wall's axis and its place on it."""
    walls = []
    for axis, span in enumerate((site.area.x, site.area.y)):
        inside = [*span, *(device.position[axis] for device in (site.transmitter, *site.receivers))]
        walls += [(axis, min(inside) - WALL_GAP_M), (axis, max(inside) + WALL_GAP_M)]
    return walls


def _mirror(points: np.ndarray, axis: int, wall: float) -> np.ndarray:
    image = points.copy()
    image[:, axis] = 2 * wall - image[:, axis]
    return image
