"""A target as a few moving points that scatter."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.sim.route import Route

STRIDE_M = 1.3  # two steps


@dataclass(frozen=True)
class Part:
    cross_section_m2: float
    rise_m: float = 0.0  # above the target's middle
    left_m: float = 0.0
    swing_m: float = 0.0  # forwards and back, once a stride; the sign sets which goes first


BODIES = {
    "person": (
        Part(0.50, 0.15),  # torso
        Part(0.06, 0.60),  # head
        Part(0.05, -0.55, 0.10, 0.20),  # legs, which stand still once a stride
        Part(0.05, -0.55, -0.10, -0.20),
        Part(0.025, 0.0, 0.22, -0.12),  # arms
        Part(0.025, 0.0, -0.22, 0.12),
    ),
    "robot": (Part(0.40), Part(0.05, 0.1, 0.18), Part(0.05, -0.1, -0.18)),
    "transmitter": (Part(0.0),),
}


def part_positions(
    parts: tuple[Part, ...], route: Route, time_s: np.ndarray, height_m: float
) -> np.ndarray:
    """Shaped (times, parts, 3)."""
    rise, left, swing = np.array([(p.rise_m, p.left_m, p.swing_m) for p in parts]).T
    ahead = swing * np.sin(2 * np.pi * route.travelled(time_s) / STRIDE_M)[:, None]
    offset = (ahead + 1j * left) * np.exp(1j * route.heading(time_s))[:, None]
    x, y = route.position(time_s).T[:, :, None]
    return np.stack(np.broadcast_arrays(x + offset.real, y + offset.imag, height_m + rise), axis=-1)
