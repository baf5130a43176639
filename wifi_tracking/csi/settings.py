"""Settings of Doppler extraction."""

from dataclasses import dataclass

from wifi_tracking.settings import Settings, setting


@dataclass(frozen=True)
class DopplerSettings(Settings):
    method: str = setting(
        "default",
        "`paper` gives the spectrum of the magnitude's autocorrelation.",
        choices=("default", "paper"),
    )
    magnitude_only: bool = setting(False, "Ignore the phase, even with two antennas.")
    window_m: float = setting(
        0.4, "Length of a window, as distance at the target's typical speed.", "m", (0.1, 4.0)
    )
    paper_window_m: float = setting(1.0, "The same for the paper's method.", "m", (0.1, 4.0))
    step_m: float = setting(0.1, "Distance between windows, likewise.", "m", (0.02, 0.5))
    compiled: bool = setting(True, "Use Numba, where it is installed.")
