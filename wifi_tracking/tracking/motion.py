"""How a target may move. Particles are the columns of a float32 array: x, y, vx, vy."""

from typing import Protocol

import numpy as np

TURN = np.float32(2 * np.pi)
UNIT_UNIFORM = 12**0.5  # gives a centred uniform draw a deviation of one


class MotionModel(Protocol):
    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Velocities of a target first seen, shaped (2, count)."""

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        """New particles, `dt` seconds on."""


class WalkerMotion:
    """Speed and heading drift, with now and then a sharp turn.

    The constants are for 0.1 m of travel at the typical speed, and speeds are relative to it,
    so the same model serves a person and a slow robot.
    """

    STRIDE_M = 0.1
    SPEED_NOISE = 0.1
    SPEED_PULL = 0.03  # towards the typical speed, once under way
    FASTEST = 2.2
    HEADING_NOISE = 0.15
    SHARP_TURN, SHARP_TURN_CHANCE = 1.1, 0.03
    POSITION_NOISE_M = 0.02  # the reflecting point wanders over the body

    def __init__(self, speed_mps: float) -> None:
        self._speed = speed_mps

    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        # Most start from rest, but a recording may begin in mid-walk.
        return _any_heading(self._speed * 1.6 * rng.random(count) ** 2, rng)

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        strides = dt * self._speed / self.STRIDE_M
        spread = strides**0.5
        count = particles.shape[1]
        # Raw bits cost a tenth of normal draws, and add up to the same over a few steps.
        draws = rng.bit_generator.random_raw(-(-count * 5 // 8)).view(np.int8)[: 5 * count]
        noise = draws[: 4 * count].reshape(4, count).astype(np.float32)
        noise += 0.5
        noise *= UNIT_UNIFORM / 256 * spread
        vx, vy = particles[2] + np.float32(1e-9), particles[3]  # at rest too there is a heading
        norm = np.sqrt(vx * vx + vy * vy)
        old = norm * (1 / self._speed)
        agility = self.HEADING_NOISE + 0.03 / (old + 0.03)  # at rest any heading is open
        sharp = draws[4 * count :] < min(round(256 * self.SHARP_TURN_CHANCE * strides), 255) - 128
        agility[np.flatnonzero(sharp)] = self.SHARP_TURN / spread
        turn = agility * noise[3]
        gain = self._next_speed(old, noise[2], strides) / old
        cosine, sine = gain * np.cos(turn), gain * np.sin(turn)
        moved = np.empty_like(particles)
        np.subtract(vx * cosine, vy * sine, out=moved[2])
        np.add(vx * sine, vy * cosine, out=moved[3])
        travel = particles[2:] + moved[2:]
        travel *= dt / 2
        travel += self.POSITION_NOISE_M * noise[:2]
        np.add(particles[:2], travel, out=moved[:2])
        return moved

    def _next_speed(self, old: np.ndarray, noise: np.ndarray, strides: float) -> np.ndarray:
        pull = (1 - old) * (old > 0.25) * min(self.SPEED_PULL * strides, 1)
        return np.minimum(np.abs(old + self.SPEED_NOISE * noise + pull), self.FASTEST)


class CruiseMotion(WalkerMotion):
    """A target that keeps its speed and heading, but for a turn or a slow moment."""

    SPEED_NOISE = 0.02
    HEADING_NOISE = 0.04
    SHARP_TURN, SHARP_TURN_CHANCE = 1.8, 0.06  # any angle: a robot turns on the spot
    POSITION_NOISE_M = 0.015
    SLOW_CHANCE = 0.05

    def _next_speed(self, old: np.ndarray, noise: np.ndarray, strides: float) -> np.ndarray:
        share = noise / (UNIT_UNIFORM * strides**0.5) + 0.5  # 0 to 1
        cruising = 1 + self.SPEED_NOISE * noise
        return np.where(share < self.SLOW_CHANCE, share / self.SLOW_CHANCE, cruising)


class ConstantSpeedMotion:
    """Karanam et al. 2018, equation 8 with its time step, and the values of section 4.2.1."""

    KEEP_HEADING_CHANCE = 0.9
    POSITION_NOISE_M = 0.01
    HEADING_NOISE = np.radians(1.0)

    def __init__(self, speed_mps: float) -> None:
        self._speed = speed_mps

    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return _any_heading(np.full(count, self._speed), rng)

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        count = particles.shape[1]
        noise = rng.standard_normal((3, count), np.float32)
        keeps = rng.random(count) < self.KEEP_HEADING_CHANCE
        heading = np.where(keeps, np.arctan2(particles[3], particles[2]), TURN * rng.random(count))
        heading += self.HEADING_NOISE * noise[2]
        moved = np.empty_like(particles)
        moved[:2] = particles[:2] + particles[2:] * dt + self.POSITION_NOISE_M * noise[:2]
        moved[2], moved[3] = self._speed * np.cos(heading), self._speed * np.sin(heading)
        return moved


def _any_heading(speed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    heading = TURN * rng.random(len(speed))
    return speed * np.array([np.cos(heading), np.sin(heading)])
