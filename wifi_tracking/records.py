"""What the stages hand to each other.

Stamps are whole nanoseconds, as in ROS. Differences between them are exact, so a result does
not depend on when the clock started or on whether the data crossed a topic.
"""

from dataclasses import dataclass, field

import numpy as np

from wifi_tracking.errors import InputError

SECOND_NS = 1_000_000_000
LOWEST_CARRIER_HZ = 2e8


def to_ns(seconds: float) -> int:
    return round(seconds * SECOND_NS)


def _nothing() -> np.ndarray:
    return np.empty(0, np.float32)


@dataclass(frozen=True, eq=False)
class CsiBlock:
    """Consecutive packets that one receiver heard on the same subcarriers and antennas.

    Per-packet arrays that a radio does not give may be left out; they fill with "unknown".
    """

    stamp_ns: np.ndarray  # (packets,) int64
    frequency_hz: np.ndarray  # (subcarriers,); offsets from 0 while the carrier is unknown
    csi: np.ndarray  # (packets, subcarriers, rx, tx) complex64; a delay turns the phase back
    receiver: str = ""
    antennas: tuple[int, ...] = ()  # which physical antenna each rx index is
    transmitter: np.ndarray = field(default_factory=_nothing)  # MAC as uint64; 0 unknown
    rssi_dbm: np.ndarray = field(default_factory=_nothing)  # float32; NaN unknown
    sequence: np.ndarray = field(default_factory=_nothing)  # the frame's number; -1 unknown
    simulated: bool = False

    def __post_init__(self) -> None:
        count = len(self.stamp_ns)
        if self.csi.ndim != 4 or self.csi.shape[:2] != (count, len(self.frequency_hz)):
            raise InputError(
                f"csi is shaped {self.csi.shape}; it must be "
                f"{count} packets x {len(self.frequency_hz)} subcarriers x rx x tx"
            )
        if not self.antennas:
            object.__setattr__(self, "antennas", tuple(range(self.csi.shape[2])))
        for name, unknown, kind in _OPTIONAL:
            given = len(getattr(self, name))
            if given == 0:
                object.__setattr__(self, name, np.full(count, unknown, kind))
            elif given != count:
                raise InputError(f"{name} has {given} values; give one for each of {count} packets")

    def __len__(self) -> int:
        return len(self.stamp_ns)

    def __getitem__(self, packets: slice | np.ndarray) -> "CsiBlock":
        # Skips the checks of `replace`, which would cost more than the slicing.
        block = object.__new__(CsiBlock)
        fields = block.__dict__
        fields.update(self.__dict__)
        for name in _PER_PACKET:
            fields[name] = fields[name][packets]
        return block

    @property
    def layout(self) -> tuple[bytes, tuple[int, ...], int]:
        """Equal for blocks whose packets can be compared value by value."""
        return self.frequency_hz.tobytes(), self.antennas, self.csi.shape[3]

    @property
    def carrier_hz(self) -> float | None:
        middle = float(self.frequency_hz.min() + self.frequency_hz.max()) / 2
        return middle if middle >= LOWEST_CARRIER_HZ else None

    @staticmethod
    def join(blocks: "list[CsiBlock]") -> "CsiBlock":
        """One block from several of the same layout."""
        if len(blocks) == 1:
            return blocks[0]
        arrays = {name: np.concatenate([getattr(b, name) for b in blocks]) for name in _PER_PACKET}
        block = object.__new__(CsiBlock)
        vars(block).update(vars(blocks[0]), **arrays)
        return block


_OPTIONAL = (
    ("transmitter", 0, np.uint64),
    ("rssi_dbm", np.nan, np.float32),
    ("sequence", -1, np.int64),
)
_PER_PACKET = ("stamp_ns", "csi", *(name for name, _, _ in _OPTIONAL))


@dataclass(frozen=True, eq=False)
class EchoPhases:
    """What each Doppler bin says of its echo's angle and delay, as complex coherences.

    Phases are relative to the static channel. A magnitude of 1 means a single clean path.
    """

    pairs: tuple[tuple[int, int], ...]  # of physical antennas; none for a single antenna
    angle: np.ndarray  # (pairs, bins) complex64: the first antenna's phase less the second's
    spacing_hz: float  # between the subcarriers that `delay` compares; 0 if there is only one
    delay: np.ndarray  # (bins,) complex64: the lower subcarrier's phase less the upper one's


@dataclass(frozen=True, eq=False)
class DopplerSpectrum:
    """How one link's moving power spreads over Doppler, which is positive as the path shortens."""

    stamp_ns: int  # the window's middle
    receiver: str
    carrier_hz: float
    window_s: float
    doppler_hz: np.ndarray  # float32, ascending, on both sides of zero
    power: np.ndarray  # float32, linear, on any scale; symmetric unless signed
    signed: bool
    sign_hint: np.ndarray = field(default_factory=_nothing)  # -1 to 1 per bin, or empty
    simulated: bool = False
    echo: EchoPhases | None = None
    moving: bool | None = None  # the motion detector's judgement of this link, if it has one


@dataclass(frozen=True, eq=False)
class TrackState:
    """One target at one time."""

    track_id: int
    mean: np.ndarray  # x, y, vx, vy
    covariance: np.ndarray  # 4 x 4
    moving: bool = True


@dataclass(frozen=True, eq=False)
class TrackFrame:
    """Every target at one time; none in an empty room."""

    stamp_ns: int
    states: tuple[TrackState, ...] = ()
    simulated: bool = False
