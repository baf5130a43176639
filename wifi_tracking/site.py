"""Where the radios stand, and what moves between them."""

from dataclasses import dataclass, field, replace

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import Area
from wifi_tracking.settings import Settings, setting

MOST_PAIRS = 3  # of antennas, for a link's angle; they span four antennas
# Each row is a place, its weight in filter steps, and the magnitude and the phase in radians of the
# mean phasor there.
Curve = tuple[tuple[float, float, float, float], ...]


@dataclass(frozen=True)
class Calibration:
    """A link's angle and delay response, as learnt from a walk. Unseen places have no row."""

    receiver_m: tuple[float, float]  # where the radios stood at the time
    transmitter_m: tuple[float, float]
    pairs: tuple[tuple[int, int], ...]  # of antennas
    angle: tuple[Curve, ...]  # for each pair, by bearing from the receiver in degrees
    spacing_hz: float
    delay: Curve  # by excess path length in metres


@dataclass(frozen=True)
class Device:
    """A radio. Without a height it is taken to be level with the target."""

    name: str
    position: tuple[float, float]
    height_m: float | None = None
    mac: int = 0  # 0: any
    sensor: str = ""  # of a receiver: "csi" or "radar"; empty if the site has only one kind
    delay_s: float = 0.0  # by which a receiver's stamps are late
    on_robot: bool = False  # a receiver that rides on the robot; `position` is in the robot's frame
    calibration: Calibration | None = None


@dataclass(frozen=True)
class Target(Settings):
    """What is tracked. The defaults describe a walking person."""

    kind: str = setting(
        "passive",
        "A passive target reflects the transmitter's signal; an active one carries its own radio.",
        choices=("passive", "active"),
    )
    speed_mps: float = setting(
        1.0,
        "Typical speed. Windows and steps are lengths, which this turns into times. The default "
        "method follows from standstill to twice this; the paper's takes it as exact.",
        "m/s",
        (0.02, 5.0),
    )
    steady: bool = setting(
        False, "It cruises at just that speed, as a robot can. This helps to find an unknown start."
    )
    height_m: float = setting(
        1.0, "Height of the target's middle; matters for radios given a z.", "m", (0.0, 100.0)
    )
    extent_m: float = setting(
        0.4, "How far the reflecting parts spread above and below that middle.", "m", (0.0, 2.0)
    )


@dataclass(frozen=True)
class Site:
    transmitter: Device
    receivers: tuple[Device, ...]
    area: Area
    carrier_hz: float | None = None
    target: Target = field(default_factory=Target)
    start_area: Area | None = None  # where a track may begin, if not anywhere

    @property
    def receiver_names(self) -> list[str]:
        return [receiver.name for receiver in self.receivers]

    def receivers_of(self, sensor: str) -> list[str]:
        names = [receiver.name for receiver in self.receivers if receiver.sensor in ("", sensor)]
        if not names:
            raise InputError(f"the site has no {sensor} receiver; check each one's 'sensor'")
        return names

    def heard_by(self, sensor: str) -> "Site":
        """The site with only this sensor's receivers."""
        names = self.receivers_of(sensor)
        return replace(self, receivers=tuple(one for one in self.receivers if one.name in names))

    def check_sensors(self, where: str) -> None:
        """CSI and radar can share a site only if it says which receiver is which."""
        if {receiver.sensor for receiver in self.receivers} != {"csi", "radar"}:
            raise InputError(
                f"{where}: give each receiver 'sensor: csi' or 'sensor: radar', and have both"
            )

    def link_of(self, receiver: str) -> int:
        """A receiver's place in the site."""
        for link, one in enumerate(self.receivers):
            if one.name == receiver:
                return link
        raise InputError(
            f"data comes from receiver '{receiver}', but the site has only "
            f"{', '.join(self.receiver_names)}; add it to the site file"
        )

    def check_start(self, x: float, y: float) -> None:
        if not self.area.contains(x, y):
            raise InputError(
                f"the start ({x:g}, {y:g}) is outside the site's area, x {list(self.area.x)} and "
                f"y {list(self.area.y)}; move it, or widen 'area' in the site file"
            )

    def carrier_for(self, own_hz: float | None) -> float:
        """The carrier that a recording states, or else the site's."""
        carrier_hz = own_hz or self.carrier_hz
        if carrier_hz is None:
            raise InputError(
                "the recording does not state its carrier frequency; "
                "add it to the site file, such as 'carrier_hz: 5.24e9'"
            )
        return carrier_hz
