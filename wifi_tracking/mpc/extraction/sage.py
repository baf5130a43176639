"""SAGE: the gain, delay and four angles of each path in one sweep of impulse responses."""

import math
from dataclasses import dataclass

import numpy as np

from wifi_tracking.mpc.directions import to_angles
from wifi_tracking.mpc.extraction.arrays import Acquisition, Sounder
from wifi_tracking.mpc.extraction.beams import best_lobe, climb, norm, posterior_mean
from wifi_tracking.mpc.extraction.correlation import (
    FINE,
    HALF_WIDTH,
    impulse_responses,
    pulse_table,
    taper,
)
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings

MOST_ROUNDS, STRONG = 8, 300.0  # in energy over the noise
MOST_FAILURES = 6  # peaks in a row that turn out to be noise
OUT_OF_VIEW_DB = 24.0  # below an element's best gain; there a path's own gain cannot be told
_WINDOW = np.arange(-HALF_WIDTH, HALF_WIDTH + 1)


@dataclass(eq=False)
class _Path:
    delay: float  # in taps, between the arrays' centres
    directions: list[np.ndarray]  # of departure and of arrival
    steering: list[np.ndarray]
    gain: complex = 0j
    strength: float = 0.0  # its energy over the noise
    taps: np.ndarray | None = None
    signal: np.ndarray | None = None  # what it adds to the responses at those taps


class _Extraction:
    def __init__(self, responses: np.ndarray, sounder: Sounder, settings: SounderSettings) -> None:
        self._sounder, self._settings, self._arrays = sounder, settings, (sounder.tx, sounder.rx)
        self._residual = np.ascontiguousarray(responses.transpose(2, 0, 1))  # taps first
        self._power = np.abs(self._residual) ** 2
        # Most taps of most pairs hold only noise, whose median is its mean times ln 2.
        tap_noise = float(np.median(self._power.ravel()[::7])) / math.log(2)
        shape = taper(np.linspace(-0.5, 0.5, 1001))
        self._energy = float(np.mean(shape**2))
        self._noise = max(tap_noise * np.mean(shape**4) / self._energy**3, 1e-8 * self._power.max())
        # Searching between taps and between horns gives noise some 30 tries per cell.
        self._least = math.log(30 * self._power.size / settings.false_paths)
        self._range = 10 ** (-settings.range_db / 10)
        self._faintest = max(7 * tap_noise, self._power.max() * self._range / 100)
        self._guard = np.zeros(len(self._power))  # per tap: what a strong path may leave behind
        self.paths: list[_Path] = []

    def run(self) -> None:
        failures = 0
        while len(self.paths) < self._settings.most_paths and failures < MOST_FAILURES:
            cell = np.unravel_index(self._power.argmax(), self._power.shape)
            if self._power[cell] <= self._faintest:
                break
            if self._power[cell] < self._guard[cell[0]]:
                self._power[self._power < self._guard[:, None, None]] = 0
                continue
            away = np.abs(np.arange(len(self._guard)) - cell[0])
            away = np.maximum(np.minimum(away, len(away) - away) / (HALF_WIDTH + 4), 1)
            self._guard = np.maximum(self._guard, self._power[cell] * self._range / away**4)
            path = self._detect(*map(int, cell))
            if path.strength < self._least:
                self._restore(path)
                self._power[cell] = 0
                failures += 1
                continue
            # Overlapping paths biased each other; settle them before their error looks like more.
            if neighbours := self._neighbours(path):
                for one in [*neighbours, path] * 2:
                    self._improve(one)
            self.paths.append(path)
            failures = 0
        for _ in range(self._settings.sweeps):
            for path in list(self.paths):
                self._improve(path, search=True)
                if path.strength < self._least:
                    self._restore(path)
                    self.paths.remove(path)

    def _neighbours(self, path: _Path) -> list[_Path]:
        def overlap(other: _Path) -> float:
            pairs = zip(path.steering, other.steering, strict=True)
            both = math.prod(abs(np.vdot(a, b)) / (norm(a) * norm(b)) for a, b in pairs)
            return float(both / max(1, 2 * abs(path.delay - other.delay)))

        near = [(overlap(one), one) for one in self.paths if abs(one.delay - path.delay) < 3]
        return [one for size, one in sorted(near, key=lambda pair: -pair[0])[:2] if size > 0.1]

    def _detect(self, tap: int, tx: int, rx: int) -> _Path:
        table = pulse_table()[0, 2 * FINE : 4 * FINE + 1 : FINE // 8]
        window = self._residual[(tap + _WINDOW) % len(self._residual), tx, rx]
        delay = tap - 1 + int(np.abs(table @ window).argmax()) / 8
        directions, steering = [], []
        for array, element in zip(self._arrays, (tx, rx), strict=True):
            directions.append(array.boresight[element])
            steering.append(np.eye(len(array), dtype=complex)[element])
            delay += array.lead_s(directions[-1])[element] * self._sounder.chip_rate_hz
        path = _Path(delay, directions, steering)
        self._improve(path, search=True)
        for round_ in range(MOST_ROUNDS):  # what a strong path leaves unfitted would pass for more
            before = path.strength
            self._improve(path, search=round_ < 2 and before > STRONG)
            if path.strength < before + 2:
                break
        return path

    def _pulses(self, path: _Path) -> tuple[np.ndarray, np.ndarray]:
        """The path's taps, and its pulse and slope at each pair, which differ in delay."""
        tx, rx = (a.lead_s(d) for a, d in zip(self._arrays, path.directions, strict=True))
        delays = path.delay - (tx[:, None] + rx) * self._sounder.chip_rate_hz
        middle = round(
            float(delays[np.abs(path.steering[0]).argmax(), np.abs(path.steering[1]).argmax()])
        )
        rows = np.clip(((delays - middle + 3) * FINE + 0.5).astype(int), 0, 6 * FINE)
        return (middle + _WINDOW) % len(self._residual), rows

    def _matched(self, taps: np.ndarray, rows: np.ndarray, slope: int = 0) -> np.ndarray:
        window = self._residual[taps].transpose(1, 2, 0)
        return np.asarray((window * pulse_table()[slope, rows]).sum(axis=2) / self._energy)

    def _restore(self, path: _Path) -> None:
        if path.signal is not None:
            self._residual[path.taps] += path.signal
            self._power[path.taps] = np.abs(self._residual[path.taps]) ** 2

    def _improve(self, path: _Path, search: bool = False) -> None:
        """Expectation: put the path back. Maximisation: each end's angles, then delay and gain."""
        if path.signal is not None:
            self._residual[path.taps] += path.signal
        taps, rows = self._pulses(path)
        matched = self._matched(taps, rows)
        for end, array in enumerate(self._arrays):
            heard = (matched.T if end else matched) @ path.steering[1 - end].conj()
            direction = path.directions[end]
            if search:
                direction = best_lobe(array, direction, heard, path.strength > STRONG)
            path.directions[end], path.steering[end] = climb(array, direction, heard)
        pattern = np.outer(*path.steering)
        size = float(np.vdot(pattern, pattern).real)
        taps, rows = self._pulses(path)
        value, slope = (np.vdot(pattern, self._matched(taps, rows, at)) for at in (0, 1))
        # Newton: 2.3 is the pulse's mean square angular frequency, per tap squared.
        path.delay -= min(max((slope / (value or 1)).real / 2.3, -0.4), 0.4)
        path.taps, rows = self._pulses(path)
        path.gain = complex(np.vdot(pattern, self._matched(path.taps, rows)) / size)
        path.strength = abs(path.gain) ** 2 * size / self._noise
        weighted = (path.gain * pattern).astype(np.complex64)[:, :, None]
        path.signal = (weighted * pulse_table()[0, rows]).transpose(2, 0, 1)
        left = self._residual[path.taps] - path.signal
        self._residual[path.taps], self._power[path.taps] = left, left.real**2 + left.imag**2

    def estimates(self) -> np.ndarray:
        """A row per path in view: delay in taps, gain in dB, and the two directions."""
        rows = []
        for path in self.paths:
            assert path.taps is not None
            matched = self._matched(*self._pulses(path)) + path.gain * np.outer(*path.steering)
            directions, power = [], path.strength * self._noise
            for end, array in enumerate(self._arrays):
                other = path.steering[1 - end]
                heard = (matched.T if end else matched) @ other.conj() / norm(other)
                direction = posterior_mean(
                    array, path.directions[end], heard / math.sqrt(self._noise)
                )
                gain = norm(array.steering(direction)) ** 2
                if 10 * math.log10(gain + 1e-30) > array.pattern_dbi.max() - OUT_OF_VIEW_DB:
                    directions.append(direction)
                    power /= gain
            if len(directions) == 2:
                rows.append([path.delay, 10 * math.log10(power), *directions[0], *directions[1]])
        return np.array(rows).reshape(-1, 8)


def extract(acquisition: Acquisition, sounder: Sounder, settings: SounderSettings) -> Snapshot:
    """The MPCs of every sweep, by delay, with their angles turned into the map's frame."""
    sweeps = []
    for responses in impulse_responses(acquisition, sounder):
        scale = float(np.abs(responses).max())  # keeps single precision within its range
        found = np.zeros((0, 8))
        if scale > 0:
            extraction = _Extraction(responses / scale, sounder, settings)
            extraction.run()
            found = extraction.estimates() + np.eye(8)[1] * 20 * math.log10(scale)
        sweeps.append(found[np.argsort(found[:, 0])])
    table = np.concatenate(sweeps)
    aod, aoa = (
        to_angles(table[:, at : at + 3] @ (np.eye(3) if turn is None else turn).T)
        for at, turn in ((2, acquisition.tx_rotation), (5, acquisition.rx_rotation))
    )
    return Snapshot(
        acquisition.first_delay_s + table[:, 0] / sounder.chip_rate_hz,
        table[:, 1],
        aod,
        aoa,
        acquisition.tx_m,
        acquisition.rx_m,
        np.repeat(np.arange(len(sweeps)), list(map(len, sweeps))) if len(sweeps) > 1 else None,
        acquisition.stamp_ns,
        acquisition.simulated,
    )
