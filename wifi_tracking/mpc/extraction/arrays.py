"""A sounder: its code and its two arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.directions import length, to_vectors

GRID_RANGE_DB = 30.0  # directions this far below the array's best gain are not searched
PATTERN_SLACK = 0.2  # of the beamwidth: how much nearer to a beam a path may be than it seems


@dataclass(frozen=True, eq=False)
class AntennaArray:
    """In the frame of the device that carries it. Every element has the same pattern."""

    position_m: np.ndarray  # (elements, 3): phase centres
    boresight: np.ndarray  # (elements, 3): unit vectors
    pattern_rad: np.ndarray  # angles off boresight, ascending
    pattern_dbi: np.ndarray
    wavelength_m: float
    sidelobe_db: float = -10.0  # the most that an element gives outside its main lobe

    def __len__(self) -> int:
        return len(self.position_m)

    def steering(self, directions: np.ndarray) -> np.ndarray:
        """Each element's complex gain towards each direction, on a new last axis."""
        off = np.arccos(np.minimum(np.maximum(directions @ self.boresight.T, -1), 1))
        gain = np.interp(off, self.pattern_rad, self.pattern_dbi) * (np.log(10) / 20)
        phase = directions @ self.position_m.T * (2 * np.pi / self.wavelength_m)
        return np.asarray(np.exp(gain + 1j * phase))

    @cached_property
    def beamwidth_rad(self) -> float:
        """Between the half-power points."""
        below = self.pattern_dbi < self.pattern_dbi.max() - 3
        if not below[1:].any():
            return 2 * np.pi
        edge = [at := 1 + int(below[1:].argmax()), at - 1]
        half = np.interp(self.pattern_dbi.max() - 3, self.pattern_dbi[edge], self.pattern_rad[edge])
        return 2 * float(half)

    @cached_property
    def level(self) -> bool:
        """All beams lie in one level plane, so their magnitudes tell no elevation."""
        return bool(np.abs(self.boresight[:, 2]).max() < 1e-6)

    @cached_property
    def fan(self) -> bool:
        """Level beams from one phase centre, as of a phased array. It tells no elevation."""
        return self.level and not np.ptp(self.position_m, axis=0).any()

    @cached_property
    def overlaps(self) -> np.ndarray:
        """(elements, elements): one beam's relative power along another's boresight."""
        power = np.abs(self.steering(self.boresight)) ** 2
        return np.asarray(power / power.max())

    def envelope(self, direction: np.ndarray, loudest: int) -> np.ndarray:
        """The most power that each element may get from a wave, relative to the loudest one."""
        off = np.arccos(np.clip(self.boresight @ direction, -1, 1))
        nearer = np.maximum(off - PATTERN_SLACK * self.beamwidth_rad, 0)
        level_db = np.interp(nearer, self.pattern_rad, self.pattern_dbi)
        level_db = np.maximum(level_db, self.pattern_dbi.max() + self.sidelobe_db)
        own_db = np.interp(off[loudest], self.pattern_rad, self.pattern_dbi)
        return np.asarray(10 ** (np.minimum(level_db - own_db, 0) / 10))

    def hears_by_sidelobes(self, power: np.ndarray, direction: np.ndarray, noise: float) -> bool:
        """A wave from outside every main lobe is about as loud in all the elements."""
        far = self.boresight @ direction < np.cos(min(2 * self.beamwidth_rad, np.pi))
        if far.sum() < 3:
            return False
        least = power[~far].max(initial=0) * 10 ** ((self.sidelobe_db + 6) / 10)
        return bool(np.median(power[far]) > max(least, 2 * noise))

    def lead_s(self, direction: np.ndarray) -> np.ndarray:
        """How much sooner than the array's centre each element meets the wave."""
        return np.asarray(direction @ self.position_m.T / SPEED_OF_LIGHT)

    @cached_property
    def sectors(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Per element: the directions it could be strongest for, and their matched weights."""
        aperture = 2 * length(self.position_m - self.position_m.mean(axis=0)).max()
        spacing = np.clip(self.wavelength_m / max(aperture, 1e-9) / 2.4, 0.01, 0.026)
        count = int(4 * np.pi / spacing**2)
        turn = np.arange(count) * np.pi * (3 - np.sqrt(5))  # a Fibonacci lattice
        grid = to_vectors(np.column_stack([turn, np.arcsin(np.linspace(-1, 1, count))]))
        if self.fan:
            grid = to_vectors(np.radians([[azimuth, 0] for azimuth in range(360)]))
        steering = self.steering(grid)
        gain = np.abs(steering)
        best = gain.max(axis=1)
        seen = best > best.max() * 10 ** (-GRID_RANGE_DB / 20)
        weights = (steering.conj() / (length(gain)[:, None] + 1e-30)).astype(np.complex64)
        return [(grid[own], weights[own]) for own in (seen & (g > 0.25 * best) for g in gain.T)]


@dataclass(frozen=True, eq=False)
class Sounder:
    carrier_hz: float
    chip_rate_hz: float  # 0: it has no code, and each acquisition's sample rate is its bandwidth
    code: np.ndarray  # one period of +1 and -1
    tx: AntennaArray
    rx: AntennaArray
    coherent: bool | None = None  # phase and timing hold across a sweep; None if not stated

    def sampled_as(self, acquisition: "Acquisition") -> "Sounder":
        """With one tap for each sample, where no code says otherwise."""
        if acquisition.from_spectrum or (acquisition.correlated and not self.chip_rate_hz):
            return replace(self, chip_rate_hz=acquisition.sample_rate_hz)
        if not self.chip_rate_hz:
            raise InputError("a received code needs the arrays file's chip_rate_hz; add it")
        return self


@dataclass(frozen=True, eq=False)
class Acquisition:
    """One position's sweep of every antenna pair; several sweeps if small-scale ones are pooled."""

    samples: np.ndarray  # (sweeps, tx elements, rx elements, samples), complex baseband
    sample_rate_hz: float
    correlated: bool = True  # impulse responses, not the received code
    first_delay_s: float = 0.0
    calibration: np.ndarray | None = None  # the same, back to back: (samples) or (tx, rx, samples)
    calibration_gain_db: float = 0.0  # of the cable and attenuator in that measurement
    tx_m: np.ndarray | None = None
    rx_m: np.ndarray | None = None
    tx_rotation: np.ndarray | None = None  # 3 x 3, from the array's frame to the map's
    rx_rotation: np.ndarray | None = None
    stamp_ns: int = 0
    simulated: bool = False
    from_spectrum: bool = False  # the samples are the transform of a frequency response
