"""Settings that the tracker's node takes beside the tracker's own. Commands pass over them."""

from dataclasses import dataclass

from wifi_tracking.settings import Settings, setting


@dataclass(frozen=True)
class RobotSettings(Settings):
    robot_frame_id: str = setting(
        "base_link", "The robot's frame, whose pose is taken from tf while there is no odometry."
    )
    obstacle_radius_m: float = setting(
        0.3, "Radius of the disc that stands for a person on `obstacles`.", "m", (0.0, 2.0)
    )
    calibration_file: str = setting(
        "", "Where `save_calibration` writes. Empty: `NAME.calibrated.yaml` beside the site."
    )
