"""Settings of the nodes that have no stage of their own."""

from dataclasses import dataclass

from wifi_tracking.robot_settings import RobotSettings
from wifi_tracking.settings import Settings, setting
from wifi_tracking.tracking.settings import TrackerSettings


@dataclass(frozen=True)
class PlayerSettings(Settings):
    rate: float = setting(1.0, "Speed of playback; 1 is the recorded pace.", limits=(0.01, 1000.0))
    wait_for: tuple[str, ...] = setting(
        (), "Nodes of ours that playback waits for, beside the launch's own.", item=str
    )
    follow: str = setting(
        "", "The last stage's output, as topic:type. Playback slows rather than outrun it."
    )


@dataclass(frozen=True)
class CaptureSettings(PlayerSettings):
    files: tuple[str, ...] = setting(
        (), "A bag, or one CSI file per receiver in the site's order.", item=str
    )
    shared_clock: bool = setting(False, "Align files by their stamps, not by their first packets.")
    topic: str = setting("", "The CSI topic of a bag; empty for every one.")
    radios: tuple[str, ...] = setting(
        (), "Live radios, in place of files: each as `[RECEIVER=]KIND[:PLACE]`.", item=str
    )
    macs: tuple[str, ...] = setting((), "Live: the transmitters to keep; empty for all.", item=str)
    address: str = setting("127.0.0.1", "Live: the local address on which UDP is heard.")
    baud: int = setting(921_600, "Live: the speed of serial ports.", limits=(1200, 20_000_000))


@dataclass(frozen=True)
class BagPlayerSettings(PlayerSettings):
    bag: str = setting("", "The bag to play.")
    topics: tuple[str, ...] = setting((), "What to play, each as `RECORDED:=PLAYED`.", item=str)
    spectra_of: tuple[str, ...] = setting(
        (), "The receivers whose recorded spectra are played; empty for all.", item=str
    )


@dataclass(frozen=True)
class ReadySettings(PlayerSettings):
    topic: str = setting("csi:wifi_tracking/msg/Csi", "What must be listened to, as topic:type.")


@dataclass(frozen=True)
class TrackerNodeSettings(RobotSettings, TrackerSettings):
    """The whole section `tracker` of a parameter file."""


@dataclass(frozen=True)
class SimulatorSettings(PlayerSettings):
    scenario: str = setting("walk", "Name or file of the scenario.")
    seed: int = setting(0, "Seed of the scene's random choices.", limits=(0, 2**31 - 1))


@dataclass(frozen=True)
class VisualiserSettings(Settings):
    history: int = setting(600, "Points kept in each line.", limits=(2, 100_000))
    update_hz: float = setting(5.0, "How often markers are redrawn.", "Hz", (0.1, 60.0))


@dataclass(frozen=True)
class RecorderSettings(Settings):
    bag: str = setting("", "New folder for the bag.")
    topics: tuple[str, ...] = setting((), "What to record, each as topic:type.", item=str)
