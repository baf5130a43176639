"""Settings of the radar."""

from dataclasses import dataclass

from wifi_tracking.errors import InputError
from wifi_tracking.settings import Settings, setting

MOST_LAGS = 128


@dataclass(frozen=True)
class RadarSettings(Settings):
    method: str = setting(
        "default",
        "How static paths are cancelled: by block least squares, or by the paper's NLMS filter.",
        choices=("default", "paper"),
    )
    receivers: tuple[str, ...] = setting(
        (), "Those on channels 1, 2 and so on. Empty: the site's radar receivers.", item=str
    )
    group_packets: bool = setting(
        True,
        "Group the packets by their static channel, and use only the transmitter's. Otherwise, "
        "and with the paper's method, every sample counts as the transmitter's.",
    )
    illuminator: str = setting(
        "airtime",
        "Which group is the site's transmitter: the one with most airtime, or the strongest in "
        "the reference.",
        choices=("airtime", "strongest"),
    )
    illuminator_group: int = setting(
        0,
        "The transmitter's group, by its number in an earlier run's summary. 0: as `illuminator`.",
        limits=(0, 1_000_000),
    )
    window_s: float = setting(0.3, "Length of a window.", "s", (0.05, 2.0))
    step_s: float = setting(0.1, "Time between windows.", "s", (0.01, 2.0))
    lags: int = setting(
        16,
        "Range bins, and taps of the canceller. A quarter of them precede the direct signal.",
        limits=(4, MOST_LAGS),
    )
    max_doppler_hz: float = setting(100.0, "Reach of the Doppler axis.", "Hz", (20.0, 500.0))
    false_alarm_rate: float = setting(
        1e-6, "Chance that noise alone passes the CFAR, per cell of a map.", limits=(1e-12, 0.1)
    )
    clean_components: int = setting(6, "Most echoes that CLEAN takes from a map.", limits=(1, 32))
    slowest_mps: float = setting(
        0.1, "A path whose length changes more slowly is drift, not a target.", "m/s", (0.0, 5.0)
    )
    max_offset_s: float = setting(
        0.01, "Largest time offset between channels that is looked for.", "s", (0.0, 0.25)
    )
    remove_frequency_offset: bool = setting(
        True, "Take a steady turning of the direct signal for an offset between oscillators."
    )
    nlms_notch_hz: float = setting(
        0.5, "Doppler under which the NLMS filter cancels; it sets the step.", "Hz", (0.01, 100.0)
    )
    compiled: bool = setting(True, "Use Numba, where it is installed.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step_s > self.window_s:
            raise InputError("step_s is longer than window_s; shorten it, or samples go unused")
        if self.max_doppler_hz * self.window_s < 8:
            raise InputError(
                "max_doppler_hz times window_s is under 8, which leaves the CFAR no cells to "
                "train on; raise either"
            )
        if len(set(self.receivers)) < len(self.receivers):
            raise InputError("receivers has a name twice; give one for each surveillance channel")
