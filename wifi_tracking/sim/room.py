"""The room of a scenario: its settings, its presets and where its surfaces lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.settings import Declaration, Settings, known_keys, setting
from wifi_tracking.site import Device, Site

WALL_GAP_M = 0.5  # between the walls and the site's area or its radios

PRESETS: dict[str, dict[str, float]] = {
    "bare": {},
    # scripts/match_room.py fits the diffuse values to recorded walks. The reflections are chosen.
    "furnished": {
        "floor_reflection": 0.4,
        "ceiling_reflection": 0.3,
        "diffuse_m2": 138.0,
        "diffuse_delay_ns": 10.0,
    },
}


@dataclass(frozen=True)
class Room(Settings):
    wall_reflection: float = setting(0.3, "Amplitude a wall returns; 0 outdoors.", limits=(0, 1))
    floor_reflection: float = setting(0.0, "Amplitude the floor returns.", limits=(0, 1))
    ceiling_reflection: float = setting(0.0, "Amplitude the ceiling returns.", limits=(0, 1))
    ceiling_m: float = setting(2.8, "Height of the ceiling.", "m", (2.0, 30.0))
    diffuse_m2: float = setting(
        0.0, "Total cross-section of the surfaces' diffuse scatter.", "m²", (0.0, 10_000.0)
    )
    diffuse_delay_ns: float = setting(
        0.0, "Mean delay that further bounces add to that scatter.", "ns", (0.0, 1000.0)
    )
    scatterers: int = setting(10, "Fixed objects, placed at random.", limits=(0, 1000))
    moving_transmitter_db: float = setting(
        -10.0, "Power of an active target against the fixed transmitter.", "dB", (-60.0, 20.0)
    )

    @property
    def reverberates(self) -> bool:
        return bool(self.floor_reflection or self.ceiling_reflection or self.diffuse_m2)


def parse_room(content: Any, site: Site, where: str) -> Room:
    """The values of a `preset`, overridden by any settings beside it."""
    values = known_keys({} if content is None else content, ("preset", *Room.declarations()), where)
    presets = Declaration("bare", "", choices=tuple(PRESETS))
    preset = presets.check(f"{where}: preset", values.pop("preset", presets.default))
    room = Room.from_mapping({**PRESETS[preset], **values}, where)
    for device in (site.transmitter, *site.receivers) if room.reverberates else ():
        if not 0 <= (height_m := place(device, site)[2]) <= room.ceiling_m:
            raise InputError(
                f"{where}: {device.name} is at a height of {height_m:g} m, outside the room; "
                f"put it between 0 and ceiling_m, which is {room.ceiling_m:g}"
            )
    return room


def place(device: Device, site: Site) -> np.ndarray:
    """A radio's x, y and z."""
    height_m = site.target.height_m if device.height_m is None else device.height_m
    return np.array([*device.position, height_m])


def surfaces(site: Site, room: Room) -> np.ndarray:
    """Where the room begins and ends along x, y and z; shaped (3, 2)."""
    radios = np.array([device.position for device in (site.transmitter, *site.receivers)])
    inside = np.column_stack([[site.area.x, site.area.y], radios.T])
    walls = np.column_stack([inside.min(axis=1) - WALL_GAP_M, inside.max(axis=1) + WALL_GAP_M])
    return np.vstack([walls, [0.0, room.ceiling_m]])


def mirror_images(points: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Points shaped (points, 3), then their images in each of `bounds`: (images, points, 3)."""
    images = np.repeat(points[None], 1 + bounds.size, axis=0)
    for image, ((axis, _), bound) in zip(images[1:], np.ndenumerate(bounds), strict=True):
        image[:, axis] = 2 * bound - image[:, axis]
    return images
