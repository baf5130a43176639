"""Settings of the sounder and of everything after it."""

import math
from dataclasses import dataclass

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.settings import Settings, setting


@dataclass(frozen=True)
class MpcSettings(Settings):
    method: str = setting("default", "Our tracker, or the paper's.", choices=("default", "paper"))
    room: str = setting("", "Room file whose surfaces name the reflectors.")
    carrier_hz: float = setting(
        0.0, "For free-space loss. 0 takes the input's own, or else 60.5 GHz.", "Hz", (0.0, 1e13)
    )
    power: str = setting(
        "auto",
        "Whether gains are calibrated. Relative ones are referred to the direct path; `auto` "
        "does so if that is over 6 dB from free space.",
        choices=("auto", "absolute", "relative"),
    )
    dynamic_range_db: float = setting(
        50.0, "An MPC this far below a step's strongest is never a cursor.", "dB", (5.0, 200.0)
    )
    cluster_angle_deg: float = setting(
        10.0, "Reach of a peak over an equally strong MPC; it grows for weaker.", "deg", (0.1, 90.0)
    )
    cluster_delay_ns: float = setting(1.5, "The same reach in delay.", "ns", (0.01, 1000.0))
    learn_reach: bool = setting(
        True, "Widen the reach where clusters are wider, and drop it where there are none."
    )
    angle_error_deg: float = setting(
        2.0, "First guess of the angles' error; the tracker learns the rest.", "deg", (0.1, 20.0)
    )
    delay_error_ns: float = setting(0.25, "First guess of the delays' error.", "ns", (0.02, 100.0))
    step_m: float = setting(
        0.7, "Without poses: first guess of the distance moved per step.", "m", (0.001, 100.0)
    )
    coast_steps: int = setting(20, "Steps that a track outlives its path.", limits=(0, 10_000))
    shortest_track: int = setting(7, "Positions that make a track.", limits=(2, 10_000))
    alpha_step: float = setting(0.1, "Paper: growth of alpha per iteration.", limits=(0.01, 1.0))
    knot_steps: int = setting(8, "Paper: steps between a spline's knots.", limits=(2, 1000))
    fewest_rays: int = setting(3, "Diffuse rays needed to fit a cluster's side.", limits=(3, 1000))
    fewest_clusters: int = setting(3, "Clusters needed for a Q-D value.", limits=(2, 10_000))
    locate: bool = setting(False, "Estimate the receiver's pose and clock offset from the paths.")
    tx_position_m: tuple[float, ...] = setting(
        (), "Locating: the transmitter's [x, y, z]. Empty takes the input's.", "m", (-1e7, 1e7)
    )
    tx_heading_error_deg: float = setting(
        1.5, "Locating: how far a real transmitter's heading is off, or sways.", "deg", (0.0, 30.0)
    )
    odometry_error: float = setting(
        0.03, "Locating: the odometry's error, as a share of each move.", limits=(0.0, 1.0)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.tx_position_m) not in (0, 3):
            raise InputError("tx_position_m needs three numbers: [x, y, z] in metres")

    @property
    def variances(self) -> np.ndarray:
        """Of a ray's length, and of each angle at its two ends."""
        angle = math.radians(self.angle_error_deg)
        return np.array([self.delay_error_ns * 1e-9 * SPEED_OF_LIGHT, angle, angle]) ** 2


@dataclass(frozen=True)
class SounderSettings(Settings):
    arrays: str = setting("", "Arrays file. Empty takes the paper's sounder.")
    most_paths: int = setting(200, "Limit on the paths of one acquisition.", limits=(1, 5000))
    false_paths: float = setting(
        0.05, "Paths per acquisition that noise alone may add.", limits=(1e-9, 100.0)
    )
    range_db: float = setting(
        45.0, "Depth of search beside a strong path; far from it, 20 dB more.", "dB", (5.0, 100.0)
    )
    sweeps: int = setting(2, "SAGE passes over all paths.", limits=(0, 100))
    tx_position_m: tuple[float, ...] = setting(
        (), "The transmitter's [x, y, z], if the acquisitions do not give it.", "m"
    )
    tx_yaw_rad: float = setting(0.0, "Its heading, used with `tx_position_m`.", "rad", (-7.0, 7.0))
    rx_offset_m: tuple[float, ...] = setting(
        (), "The receiving array's [x, y, z] in the frame that the odometry reports.", "m"
    )
    rx_frame_id: str = setting("", "The receiving array's tf frame. Empty takes the message's.")
    place_receiver: bool = setting(
        True, "Apply the receiver's pose. Turn it off for a tracker that locates the receiver."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("tx_position_m", "rx_offset_m"):
            if len(getattr(self, name)) not in (0, 3):
                raise InputError(f"{name} needs three numbers: [x, y, z] in metres")
