"""How a target may move. Particles are the columns of a float32 array: x, y, vx, vy."""

from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from wifi_tracking.tracking.compiled import kernels

STRIDE_M = 0.1  # noises are given for this much travel at the typical speed
SQRT_3 = 3**0.5
POOL_OFFSETS = 1 << 15


class MotionModel(Protocol):
    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Velocities of a target first seen, shaped (2, count)."""

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        """New particles, `dt` seconds on."""


@dataclass(frozen=True)
class WalkerMotion:
    """A random walk in speed and heading, with now and then a sharp turn.

    Speeds are relative to the typical one, so the same model serves a person and a slow robot.
    The defaults were chosen on recorded walks.
    """

    speed_mps: float
    speed_noise: float = 0.1
    speed_pull: float = 0.03  # towards the typical speed, once under way
    fastest: float = 2.2
    heading_noise_rad: float = 0.15
    sharp_turn_rad: float = 1.1
    sharp_turn_chance: float = 0.03
    position_noise_m: float = 0.02  # the reflecting point wanders over the body
    slow_chance: float = 0.0  # above 0, the speed is the typical one but for this share of steps

    @classmethod
    def cruising(cls, speed_mps: float) -> "WalkerMotion":
        """A robot that keeps its speed and heading, but for a slow moment or a turn on the spot."""
        return cls(speed_mps, 0.02, 0.0, 2.2, 0.04, 1.8, 0.06, 0.015, 0.05)

    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        # Most start from rest, but a recording may begin in mid-walk.
        return _any_heading(self.speed_mps * 1.6 * rng.random(count) ** 1.5, rng)

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        strides = dt * self.speed_mps / STRIDE_M
        spread = strides**0.5
        parameters = (
            dt,
            self.speed_mps,
            self.speed_noise * spread,
            min(self.speed_pull * strides, 1),
            self.fastest,
            spread,
            self.heading_noise_rad,
            self.sharp_turn_rad,
            self.sharp_turn_chance * strides,
            self.position_noise_m * spread,
            self.slow_chance,
        )
        compiled = kernels()
        noise = uniform_noise(5, particles.shape[1], rng)
        return (compiled.walk if compiled else walk)(particles, noise, np.array(parameters, "f4"))


def walk(particles: np.ndarray, noise: tuple[np.ndarray, ...], values: np.ndarray) -> np.ndarray:
    """One step of `WalkerMotion`, which names the `values`. `noise` is five uniform rows."""
    dt, typical, pace, pull, fastest, spread, drift, sharp, sharp_chance, wander, slow = values
    vx, vy = particles[2] + np.float32(1e-9), particles[3]  # at rest too there is a heading
    old = np.sqrt(vx * vx + vy * vy) / typical
    if slow:
        chance = noise[2] / (2 * SQRT_3) + 0.5
        new = np.where(chance < slow, chance / slow, 1 + pace * noise[2])
    else:
        new = np.minimum(np.abs(old + pace * noise[2] + pull * (1 - old) * (old > 0.25)), fastest)
    agility = (drift + 0.03 / (old + 0.03)) * spread  # at rest any heading is open
    is_sharp = noise[4] / (2 * SQRT_3) + 0.5 < sharp_chance
    turn = np.clip(np.where(is_sharp, sharp, agility) * noise[3], -np.pi, np.pi)
    cosine, sine = new / old * np.cos(turn), new / old * np.sin(turn)
    velocity = np.array([vx * cosine - vy * sine, vx * sine + vy * cosine])
    travel = (particles[2:] + velocity) * (dt / 2) + wander * np.array(noise[:2])
    return np.concatenate([particles[:2] + travel, velocity])


def uniform_noise(rows: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Rows of uniform noise with a mean of 0 and a deviation of 1.

    Each is a random stretch of one long table: fresh draws would cost more than the whole step.
    """
    pool = _pool(1 << (count + POOL_OFFSETS).bit_length())
    firsts = [int(one * POOL_OFFSETS) for one in rng.random(rows).tolist()]
    return tuple([pool[at : at + count] for at in firsts])


@cache
def _pool(size: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(-SQRT_3, SQRT_3, size).astype(np.float32)


@dataclass(frozen=True)
class ConstantSpeedMotion:
    """Karanam et al. 2018, equation 8 with its time step, and the values of section 4.2.1."""

    speed_mps: float
    keep_heading_chance: float = 0.9
    position_noise_m: float = 0.01
    heading_noise_rad: float = np.pi / 180

    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return _any_heading(np.full(count, self.speed_mps), rng)

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        count = particles.shape[1]
        noise = rng.standard_normal((3, count), np.float32)
        keeps = rng.random(count) < self.keep_heading_chance
        heading = np.arctan2(particles[3], particles[2])
        heading = np.where(keeps, heading, 2 * np.pi * rng.random(count))
        heading += self.heading_noise_rad * noise[2]
        moved = np.empty_like(particles)
        moved[:2] = particles[:2] + particles[2:] * dt + self.position_noise_m * noise[:2]
        moved[2:] = self.speed_mps * np.array([np.cos(heading), np.sin(heading)])
        return moved


@dataclass(frozen=True)
class ConstantVelocityMotion:
    """Chen et al. 2015, equations 2 to 4: a white acceleration, held over each step."""

    acceleration_sigma_mps2: float
    speed_mps: float = 1.0  # the deviation of an unknown first velocity

    def noise(self, dt: float) -> np.ndarray:
        """The process noise Q."""
        return self._noise_gain(dt) @ self._noise_gain(dt).T

    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.speed_mps * rng.standard_normal((2, count))

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        push = self._noise_gain(dt) @ rng.standard_normal((2, particles.shape[1]))
        return (constant_velocity(np.array([dt]))[0] @ particles + push).astype(np.float32)

    def _noise_gain(self, dt: float) -> np.ndarray:
        return self.acceleration_sigma_mps2 * np.vstack([np.eye(2) * dt**2 / 2, np.eye(2) * dt])


def constant_velocity(dt: np.ndarray) -> np.ndarray:
    """The transition matrix F for each time step, shaped (steps, 4, 4)."""
    transition = np.tile(np.eye(4), (len(dt), 1, 1))
    transition[:, 0, 2] = transition[:, 1, 3] = dt
    return transition


def _any_heading(speed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    heading = np.float32(2 * np.pi) * rng.random(len(speed), np.float32)
    return speed * np.array([np.cos(heading), np.sin(heading)])
