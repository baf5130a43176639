"""Q-D channels in a box room: mirror images, and diffuse rays drawn as NIST's generator does."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT, wrap
from wifi_tracking.mpc.directions import length, to_angles, to_vectors, unit
from wifi_tracking.mpc.mapping.room import BOX_NAMES
from wifi_tracking.mpc.model.materials import SIDES, Material
from wifi_tracking.mpc.model.qd import DB
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, Snapshot, free_space_gain_db
from wifi_tracking.settings import Settings, setting


@dataclass(frozen=True)
class ChannelSettings(Settings):
    carrier_hz: float = setting(60.5e9, "For free-space loss.", "Hz", (1e8, 1e13))
    bounces: int = setting(2, "Highest order of reflection.", limits=(0, 3))
    diffuse: bool = setting(True, "Draw diffuse rays around each reflection.")
    range_db: float = setting(
        60.0, "Rays this far below the direct path's free-space gain are lost.", "dB", (5.0, 1e4)
    )
    blockage: float = setting(0.0, "Chance that a cluster is absent at a step.", limits=(0.0, 0.9))
    line_of_sight: bool = setting(False, "The direct path is never blocked.")
    tx_yaw_deg: float = setting(0.0, "Where the transmitter faces.", "deg", (-360.0, 360.0))
    tx_view_deg: float = setting(360.0, "The transmitter's view in azimuth.", "deg", (1.0, 360.0))
    rx_lowest_deg: float = setting(-90.0, "The lowest elevation received.", "deg", (-90.0, 90.0))
    acquisitions: int = setting(1, "Pooled at each step, with new diffuse rays.", limits=(1, 32))
    angle_error_deg: float = setting(0.0, "Deviation added to each angle.", "deg", (0.0, 30.0))
    gain_error_db: float = setting(0.0, "Deviation added to each gain.", "dB", (0.0, 20.0))
    delay_error_ns: float = setting(0.0, "Deviation added to each delay.", "ns", (0.0, 10.0))


@dataclass(frozen=True, eq=False)
class Truth:
    image: np.ndarray  # (MPCs, 3): bounces along each axis, signed by the wall met last
    is_cursor: np.ndarray


def box_images(bounces: int) -> np.ndarray:
    """Every mirror image up to this order, as in `Truth.image`."""
    images = np.array(list(itertools.product(range(-bounces, bounces + 1), repeat=3)))
    return np.asarray(images[np.abs(images).sum(axis=1) <= bounces])


def image_rays(
    images: np.ndarray, size_m: np.ndarray, tx: np.ndarray, rx: np.ndarray
) -> np.ndarray:
    """The image method: each image's ray, shaped (images, 7)."""
    odd = images % 2 == 1
    towards = np.where(odd, (images + 1) * size_m - tx, images * size_m + tx) - rx
    arrival = unit(towards)
    return np.column_stack([length(towards), np.where(odd, arrival, -arrival), arrival])


class BoxChannel:
    def __init__(
        self, size_m: np.ndarray, library: Mapping[str, Material], settings: ChannelSettings
    ) -> None:
        for name in itertools.chain(*BOX_NAMES):
            if name not in library:
                raise InputError(
                    f"the library has no '{name}' (it has {', '.join(library)}); "
                    f"add a row, or choose one with 'materials: {{{name}: NAME}}'"
                )
        self._size, self._library, self._settings = size_m, library, settings
        self._images = box_images(settings.bounces)

    def draw(
        self, tx: np.ndarray, rx: np.ndarray, rng: np.random.Generator, stamp_ns: int = 0
    ) -> tuple[Snapshot, Truth]:
        """One step's MPCs, in random order."""
        settings, images = self._settings, self._images
        rays = image_rays(images, self._size, tx, rx)
        delay, towards = rays[:, LENGTH] / SPEED_OF_LIGHT, rays[:, AOA]
        angles = np.hstack([to_angles(rays[:, AOD]), to_angles(towards)])
        free_space = free_space_gain_db(delay, settings.carrier_hz)
        rows = [np.zeros((0, 9))]  # delay, gain, four angles, image, is cursor, acquisition
        open_ = rng.random(len(images)) >= settings.blockage
        open_ |= settings.line_of_sight & ~images.any(axis=1)
        for at in np.flatnonzero(open_):
            met = self._materials(images[at], rx, towards[at])
            gain = free_space[at] - sum(one.pairs["RL"].draw(rng) for one in met)
            for acquisition in range(settings.acquisitions):
                cursor = np.array([delay[at], gain, *angles[at], at, 1, acquisition])
                rows.append(cursor[None])
                if met and settings.diffuse:
                    rows += [_diffuse(cursor, met[-1], side, delay.min(), rng) for side in (0, 1)]
        table = np.concatenate(rows)
        aside = np.degrees(np.abs(wrap(table[:, 2] - math.radians(settings.tx_yaw_deg))))
        too_low = (settings.rx_lowest_deg > -90) & (
            np.degrees(table[:, 5]) < settings.rx_lowest_deg
        )
        table = table[(aside <= settings.tx_view_deg / 2) & ~too_low]
        table = rng.permutation(table[table[:, 1] > free_space.max() - settings.range_db])
        errors = [settings.delay_error_ns * 1e-9, settings.gain_error_db]
        errors += [math.radians(settings.angle_error_deg)] * 4
        table[:, :6] += rng.normal(size=(len(table), 6)) * errors
        aod, aoa = (to_angles(to_vectors(table[:, at : at + 2])) for at in (2, 4))
        delay_s, gain_db = table[:, 0].copy(), table[:, 1].copy()
        pooled = table[:, 8].astype(int) if settings.acquisitions > 1 else None
        snapshot = Snapshot(delay_s, gain_db, aod, aoa, tx, rx, pooled, stamp_ns, simulated=True)
        return snapshot, Truth(images[table[:, 6].astype(int)].astype(np.int8), table[:, 7] == 1)

    def _materials(self, image: np.ndarray, rx: np.ndarray, towards: np.ndarray) -> list[Material]:
        """What the ray meets, from the transmitter on."""
        crossings = []
        for axis, count in enumerate(image):
            for wall in range(1, count + 1) if count > 0 else range(count + 1, 1):
                share = (wall * self._size[axis] - rx[axis]) / towards[axis]
                crossings.append((-share, BOX_NAMES[axis][wall % 2]))
        return [self._library[name] for _, name in sorted(crossings)]


def _diffuse(
    cursor: np.ndarray, material: Material, side: int, earliest_s: float, rng: np.random.Generator
) -> np.ndarray:
    k_db, gamma_ns, sigma_s, rate = (
        material.pairs[f"{name}_{SIDES[side]}"].draw(rng)
        for name in ("K", "gamma", "sigmaS", "lambda")
    )
    count = material.rays[side] if rate > 0 and gamma_ns > 0 else 0
    rays = np.tile(cursor, (count, 1))
    if count:
        away_ns = np.cumsum(rng.exponential(1 / rate, count))
        rays[:, 0] += away_ns * (1e-9 if side else -1e-9)
        rays[:, 1] += DB * (sigma_s * rng.normal(size=count) - away_ns / gamma_ns) - k_db
        spreads = [material.pairs[f"sigmaAlpha{axis}"].draw(rng) for axis in ("Az", "El") * 2]
        rays[:, 2:6] += rng.laplace(size=(count, 4)) * np.radians(spreads) / math.sqrt(2)
        rays[:, 7] = 0
    return rays[(rays[:, 1] < cursor[1]) & (rays[:, 0] >= earliest_s)]
