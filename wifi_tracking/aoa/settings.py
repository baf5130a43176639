"""Settings of the search for bearings."""

from dataclasses import dataclass

from wifi_tracking.errors import InputError
from wifi_tracking.records import LOWEST_CARRIER_HZ
from wifi_tracking.settings import Settings, setting


@dataclass(frozen=True)
class AoaSettings(Settings):
    method: str = setting("default", "Ours, or the paper's.", choices=("default", "paper"))
    carrier_hz: float = setting(
        0.0, "Carrier of data that does not state its own.", "Hz", (0.0, 3e11)
    )
    antenna_offset_m: tuple[float, ...] = setting(
        (), "The antenna on the robot: x forward, y left, and z up if wanted.", "m", (-10.0, 10.0)
    )
    antenna_frame_id: str = setting(
        "", "The antenna's tf frame, which gives its offset if `antenna_offset_m` is empty."
    )
    clock_offset_s: float = setting(0.0, "Added to CSI stamps to reach the poses' clock.", "s")
    reference_bearing_deg: tuple[float, ...] = setting(
        (),
        "Bearing of a known source, in the poses' frame: one value, or none.",
        "deg",
        (-360, 360),
    )
    reference_position_m: tuple[float, ...] = setting(
        (), "Or its x and y, which stay right as the robot drives on.", "m"
    )
    side: str = setting(
        "unknown",
        "The side of the first route that the sources are on.",
        choices=("unknown", "left", "right"),
    )
    model: str = setting(
        "auto",
        "Whether the reference is far stronger than the rest. With `auto` the data decides; the "
        "paper's method then takes `dominant` for one route and `general` for more.",
        choices=("auto", "dominant", "general"),
    )
    max_sources: int = setting(6, "Most sources sought, beside the reference.", limits=(1, 12))
    coherent: bool = setting(
        False, "Both radios share a clock, so that phase holds from packet to packet."
    )
    receiver: str = setting("", "Whose CSI to use. Empty: the first that is heard.")
    aperture_m: float = setting(
        0.0,
        "Distance from its start at which an aperture ends. 0: 3.2 with a reference, else 2.1.",
        "m",
        (0.0, 20.0),
    )
    lateness_s: float = setting(0.5, "How long to wait for a late message.", "s", (0.0, 30.0))
    pose_gap_s: float = setting(
        1.2, "Longest interval between poses that is interpolated.", "s", (0.01, 60.0)
    )
    odometry_error: float = setting(
        0.005, "Error of the poses, as a share of the distance driven.", limits=(0.0, 0.2)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, lengths, example in (
            ("antenna_offset_m", (2, 3), "[0.0, 0.16]"),
            ("reference_bearing_deg", (1,), "[30.0]"),
            ("reference_position_m", (2,), "[5.0, 0.0]"),
        ):
            if len(getattr(self, name)) not in (0, *lengths):
                raise InputError(f"{name} has the wrong length; write it like {example}")
        if self.reference_bearing_deg and self.reference_position_m:
            raise InputError("the reference has both a bearing and a position; give only one")
        if 0 < self.carrier_hz < LOWEST_CARRIER_HZ:
            raise InputError(f"carrier_hz is {self.carrier_hz:g}; give it in Hz, such as 5.54e9")
        if abs(self.clock_offset_s) > 2**31:
            raise InputError(f"clock_offset_s is {self.clock_offset_s:g}; give it in seconds")

    @property
    def has_reference(self) -> bool:
        return bool(self.reference_bearing_deg or self.reference_position_m)

    @property
    def reach_m(self) -> float:
        return self.aperture_m or (3.2 if self.has_reference else 2.1)
