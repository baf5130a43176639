"""Settings of the tracker."""

from dataclasses import dataclass

from wifi_tracking.errors import InputError
from wifi_tracking.records import to_ns
from wifi_tracking.settings import Settings, setting
from wifi_tracking.site import Target

MOST_PEOPLE = 3
FEWEST_PARTICLES = 4000


@dataclass(frozen=True)
class TrackerSettings(Settings):
    method: str = setting(
        "default",
        "`paper` is Algorithm 2 of Karanam et al., or `phd` for several people. "
        "The last four are the filters of Chen et al.",
        choices=("default", "paper", "ekf", "sir", "adaptive", "phd"),
    )
    start_m: tuple[float, ...] = setting(
        (), "Where the targets start, as [x, y, x, y, ...]; empty if unknown.", "m", (-1e4, 1e4)
    )
    people: int = setting(
        0,
        "The most people at once. 0: as many as the starts, if there are several; else three.",
        limits=(0, MOST_PEOPLE),
    )
    start_sigma_m: float = setting(0.05, "Standard deviation of that start.", "m", (0.001, 10.0))
    particles: int = setting(
        8000,
        "Number of particles. Above 4000, a settled track and a further person get fewer.",
        limits=(10, 100_000),
    )
    seed: int = setting(0, "Seed of the filter's random numbers.", limits=(0, 2**31 - 1))
    step_m: float = setting(
        0.1, "Distance between filter steps, at the target's typical speed.", "m", (0.02, 0.5)
    )
    patience_steps: int = setting(
        5,
        "How many steps a link may trail the others before they go on without it.",
        limits=(1, 200),
    )
    bearing_mac: str = setting("", "MAC of a radio that a target carries; bearings to it are used.")
    motion_threshold_db: float = setting(
        6.0, "Least rise over a link's noise floor that counts as motion.", "dB", (1.0, 60.0)
    )
    hold_s: float = setting(
        20.0, "How long a track outlives the last motion.", "s", (0.0, 86_400.0)
    )
    learn: bool = setting(True, "Learn each link's angle and delay response as people walk.")
    acceleration_sigma_mps2: float = setting(
        3.0,
        "For Chen's filters: the paper's sigma_v. Its own 0.1 cannot turn a corner.",
        "m/s^2",
        (1e-3, 100.0),
    )
    doppler_sigma_hz: float = setting(
        1.0, "For Chen's filters: the paper's sigma_epsilon.", "Hz", (1e-3, 100.0)
    )
    start_velocity_mps: tuple[float, ...] = setting(
        (),
        "For Chen's filters: the velocity at the start, as [vx, vy]; empty if unknown.",
        "m/s",
        (-100.0, 100.0),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.start_m) % 2:
            raise InputError(f"start_m has {len(self.start_m)} numbers; give an x and a y for each")
        if self.start_velocity_mps and (len(self.start_velocity_mps), len(self.starts)) != (2, 1):
            raise InputError(
                "start_velocity_mps needs a vx and a vy, and one start to go with them"
            )
        most = self.people or MOST_PEOPLE
        if len(self.starts) > most:
            raise InputError(f"got {len(self.starts)} starts for at most {most} people; give fewer")

    @property
    def starts(self) -> list[tuple[float, float]]:
        return list(zip(self.start_m[::2], self.start_m[1::2], strict=True))

    @property
    def most_people(self) -> int:
        if self.people or len(self.starts) > 1:
            return self.people or len(self.starts)
        return MOST_PEOPLE if self.method in ("default", "phd") else 1

    @property
    def fewer_particles(self) -> int:
        """Enough for a settled track, and for further ones, which mostly come to nothing."""
        return min(self.particles, max(self.particles // 2, FEWEST_PARTICLES))

    @property
    def uses_phd(self) -> bool:
        """The PHD filter is what both papers' particle filters become for several targets."""
        return self.method == "phd" or (self.method in ("paper", "sir") and self.most_people > 1)

    def step_ns(self, target: Target) -> int:
        return to_ns(self.step_m / target.speed_mps)
