"""Settings of the tracker."""

from dataclasses import dataclass

from wifi_tracking.errors import InputError
from wifi_tracking.settings import Settings, setting


@dataclass(frozen=True)
class TrackerSettings(Settings):
    method: str = setting(
        "default",
        "`paper` is Algorithm 2 of Karanam et al.; the others are the filters of Chen et al.",
        choices=("default", "paper", "ekf", "sir", "adaptive"),
    )
    start_m: tuple[float, ...] = setting(
        (), "Where the target starts, as [x, y]; empty if unknown.", "m", (-1e4, 1e4)
    )
    start_sigma_m: float = setting(0.05, "Standard deviation of that start.", "m", (0.001, 10.0))
    particles: int = setting(8000, "Number of particles.", limits=(10, 100_000))
    seed: int = setting(0, "Seed of the filter's random numbers.", limits=(0, 2**31 - 1))
    step_m: float = setting(
        0.1, "Distance between filter steps, at the target's typical speed.", "m", (0.02, 0.5)
    )
    motion_threshold_db: float = setting(
        6.0, "Least rise over a link's noise floor that counts as motion.", "dB", (1.0, 60.0)
    )
    hold_s: float = setting(
        20.0, "How long a track outlives the last motion.", "s", (0.0, 86_400.0)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.start_m) not in (0, 2):
            raise InputError(f"start_m has {len(self.start_m)} numbers; give one start, as [x, y]")
