"""How the robot really drives, and what its odometry makes of that."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.aoa.records import Poses
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import wrap
from wifi_tracking.records import SECOND_NS
from wifi_tracking.settings import Settings, setting

STEP_S = 0.005
TURN_RAD_S = 0.5
LONGEST_S = 4 * 3600  # the whole drive is held in memory, at some 100 MB an hour


@dataclass(frozen=True)
class Leg(Settings):
    """The robot turns on the spot to the heading, drives, and waits."""

    heading_deg: float = setting(0.0, "Heading at the start.", "deg", (-360.0, 360.0))
    length_m: float = setting(1.0, "Distance driven.", "m", (0.0, 100.0))
    bend_deg: float = setting(0.0, "Turn to the left along the way.", "deg", (-720.0, 720.0))
    wait_s: float = setting(0.5, "Standstill afterwards.", "s", (0.0, 600.0))


@dataclass(frozen=True)
class Robot(Settings):
    speed_mps: float = setting(0.2, "Mean speed.", "m/s", (0.01, 3.0))
    unevenness: float = setting(0.4, "How far the speed swings, as a share.", limits=(0.0, 0.9))
    antenna_offset_m: tuple[float, ...] = setting((0.0, 0.0), "x forward and y left.", "m")
    odometry_hz: float = setting(50.0, "Poses each second.", "Hz", (1.0, 200.0))
    scale_error: float = setting(0.003, "Spread of the wheels' calibration.", limits=(0.0, 0.2))
    drift_deg: float = setting(0.2, "Spread of the heading's drift per metre.", "deg", (0.0, 45.0))


class Drive:
    """From the origin. Positions are x + jy."""

    def __init__(self, robot: Robot, legs: list[Leg], rng: np.random.Generator) -> None:
        self._robot = robot
        total_s = sum(
            leg.length_m / robot.speed_mps + leg.wait_s + np.pi / TURN_RAD_S for leg in legs
        )
        if total_s > LONGEST_S:
            raise InputError(
                f"the routes take up to {total_s / 3600:.1f} hours, and {LONGEST_S / 3600:g} are "
                "allowed; drive faster or less far"
            )
        steps, yaws = [np.zeros(100)], [np.full(100, np.radians(legs[0].heading_deg))]
        for leg in legs:
            turn = wrap(np.radians(leg.heading_deg) - yaws[-1][-1])
            turning = yaws[-1][-1] + np.linspace(0, turn, int(abs(turn) / TURN_RAD_S / STEP_S) + 2)
            time_s = np.arange(int(leg.length_m / robot.speed_mps / STEP_S) + 1) * STEP_S
            swing = np.sin(
                2 * np.pi * (rng.uniform(0.15, 0.6, (2, 1)) * time_s + rng.random((2, 1)))
            )
            speed = 1 + robot.unevenness * swing.mean(axis=0)
            driving = turning[-1] + np.radians(leg.bend_deg) * np.cumsum(speed) / speed.sum()
            waiting = np.zeros(int(leg.wait_s / STEP_S) + 1)
            steps += [0 * turning, leg.length_m * speed / speed.sum(), waiting]
            yaws += [turning, driving, waiting + driving[-1]]
        step, self._yaw = np.concatenate(steps), np.concatenate(yaws)
        self._time_s = np.arange(len(step)) * STEP_S
        self.duration_s = float(self._time_s[-1])
        self._at = np.cumsum(step * np.exp(1j * self._yaw))
        self._believed_yaw = self._yaw + np.radians(rng.normal(0, robot.drift_deg)) * np.cumsum(
            step
        )
        scale = 1 + rng.normal(0, robot.scale_error)
        self._believed_at = np.cumsum(scale * step * np.exp(1j * self._believed_yaw))

    def antenna_at(self, time_s: np.ndarray) -> np.ndarray:
        at = self._at + complex(*self._robot.antenna_offset_m) * np.exp(1j * self._yaw)
        return np.interp(time_s, self._time_s, at)

    def odometry(self) -> Poses:
        time_s = np.arange(0, self.duration_s, 1 / self._robot.odometry_hz)
        at = np.interp(time_s, self._time_s, self._believed_at)
        return Poses.planar(
            np.round(time_s * SECOND_NS).astype(np.int64),
            np.column_stack([at.real, at.imag]),
            np.interp(time_s, self._time_s, self._believed_yaw),
        )
