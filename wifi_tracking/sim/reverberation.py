"""The true channel of one link in a room whose floor, ceiling and rough surfaces echo too."""

import numpy as np
from scipy.spatial.distance import cdist

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.sim.channel import FURNITURE_M2, NEAREST_M
from wifi_tracking.sim.room import Room, mirror_images, place, surfaces
from wifi_tracking.site import Site

PATCHES = 24  # enough for Rayleigh fading, and each one costs time
PATCH_M = 2.5  # a patch stands for a surface this wide, so it gets no louder nearer to a radio
# Radios that stand side by side face the room and not each other. In the recorded walks such a
# pair hears a walker about 22 dB below its static paths, far more than free space would allow.
SHORTEST_DIRECT_M = 4.0


def diffuse_patches(site: Site, room: Room, rng: np.random.Generator) -> np.ndarray:
    """Points spread evenly at random over the walls, floor and ceiling; shaped (PATCHES, 3)."""
    bounds = surfaces(site, room)
    points = rng.uniform(bounds[:, 0], bounds[:, 1], (PATCHES, 3))
    area = 1 / np.ptp(bounds, axis=1)  # of the faces across each axis, to a common factor
    axis = rng.choice(3, PATCHES, p=area / area.sum())
    points[np.arange(PATCHES), axis] = bounds[axis, rng.integers(2, size=PATCHES)]
    return points


class ReverberantChannel:
    """Between a point and a radio, a wave goes directly, by one mirror image, or by one patch.

    An echo is the product of two such legs. A path that leaves the body towards a surface has that
    direction's Doppler, and its own delay and angle of arrival. That is what widens the spectrum
    and scatters the phases. Each method returns an array shaped (times, subcarriers, antennas).
    """

    def __init__(
        self,
        site: Site,
        antennas: np.ndarray,
        room: Room,
        furniture: np.ndarray,
        frequency_hz: np.ndarray,
        patches: np.ndarray,
    ) -> None:
        """`antennas`, `furniture` and `patches` are positions, each shaped (points, 3)."""
        self._room = room
        self._wavenumber = (2 * np.pi * frequency_hz / SPEED_OF_LIGHT)[:, None, None]
        transmitter = place(site.transmitter, site)[None]
        ends = np.vstack([transmitter, antennas])
        images = mirror_images(ends, surfaces(site, room))
        reflections = [room.wall_reflection] * 4 + [room.floor_reflection, room.ceiling_reflection]
        mirrored = np.kron(np.r_[1, -np.array(reflections)][:, None], np.eye(len(ends)))
        # Further bounces are not traced. They delay each patch by a quantile of an exponential.
        late_s = -room.diffuse_delay_ns * 1e-9 * np.log(np.linspace(0, 1, 2 * PATCHES + 1)[1::2])
        scattered = self._waves(patches, ends, PATCH_M)
        scattered *= np.sqrt(room.diffuse_m2 / PATCHES / (4 * np.pi))
        scattered *= np.exp(-1j * self._wavenumber * SPEED_OF_LIGHT * late_s[:, None])
        self._relays = np.vstack([*images, patches])
        # What each end receives of a wave that reaches each relay: (subcarriers, relays, ends).
        self._onwards = np.concatenate(
            [np.tile(mirrored, (len(frequency_hz), 1, 1)), scattered], axis=1
        ).astype(np.complex64)
        apart_m = max(float(np.linalg.norm(antennas.mean(axis=0) - transmitter)), NEAREST_M)
        blocked = max(1 - apart_m / SHORTEST_DIRECT_M, 0) * self._waves(transmitter, antennas)
        self.static = (self._legs(transmitter)[..., 1:] - blocked).swapaxes(0, 1)
        self.static += self.echoes(furniture[None], np.full(len(furniture), FURNITURE_M2))

    def echoes(self, points: np.ndarray, cross_section_m2: np.ndarray) -> np.ndarray:
        """From points shaped (times, points, 3) that the fixed transmitter lights."""
        legs = self._legs(points)
        lit = legs[..., :1] * np.sqrt(cross_section_m2 / (4 * np.pi))[:, None]
        return np.asarray((lit * legs[..., 1:]).sum(axis=2).swapaxes(0, 1))

    def emission(self, points: np.ndarray) -> np.ndarray:
        """From transmitters at points shaped (times, points, 3)."""
        gain = 10 ** (self._room.moving_transmitter_db / 20)
        return np.asarray(gain * self._legs(points)[..., 1:].sum(axis=2).swapaxes(0, 1))

    def _legs(self, points: np.ndarray) -> np.ndarray:
        """From each point to the transmitter and each antenna: (subcarriers, ..., ends)."""
        legs = self._waves(points.reshape(-1, 3), self._relays) @ self._onwards
        return np.asarray(legs.reshape(len(legs), *points.shape[:-1], legs.shape[-1]))

    def _waves(
        self, sources: np.ndarray, sinks: np.ndarray, nearest_m: float = NEAREST_M
    ) -> np.ndarray:
        """Spherical waves in free space, shaped (subcarriers, sources, sinks)."""
        distance = cdist(sources, sinks).astype(np.float32)
        phase = distance * -self._wavenumber.astype(np.float32)
        waves = np.empty(phase.shape, np.complex64)
        loss = 1 / np.maximum(distance, np.float32(nearest_m))
        np.multiply(np.cos(phase), loss, out=waves.real)
        np.multiply(np.sin(phase), loss, out=waves.imag)
        return waves
