"""SAGE: the gain, delay and four angles of each path in one sweep of impulse responses.

This is space-alternating generalised expectation-maximisation (Fleury et al., IEEE JSAC, 1999).
"""

import math
from dataclasses import dataclass

import numpy as np

from wifi_tracking.mpc.extraction.arrays import Sounder
from wifi_tracking.mpc.extraction.beams import best_lobe, norm, posterior_mean, refine_direction
from wifi_tracking.mpc.extraction.correlation import (
    FINE,
    HALF_WIDTH,
    pulse_table,
    taper,
)
from wifi_tracking.mpc.settings import SounderSettings

MOST_ROUNDS, STRONG = 8, 300.0  # in energy over the noise
MOST_FAILURES = 6  # peaks in a row that turn out to be noise
OUT_OF_VIEW_DB = 24.0  # below an element's best gain; there a path's own gain cannot be told
# What the model misses of a strong path is fitted by weaker ones at its delay. Within its main
# lobes they stay below this share of its power, for a pattern known to some 15 % in width.
SAME_DELAY_TAPS, PATTERN_ERROR = 0.5, 0.05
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
        self._recorded, self._power = self._residual.copy(), np.abs(self._residual) ** 2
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
        sidelobe = 10 ** (max(one.sidelobe_db for one in self._arrays) / 10)
        self._artefact = max(PATTERN_ERROR, 2 * sidelobe)
        self.paths: list[_Path] = []

    def run(self) -> None:
        """Find paths by successive cancellation, strongest first, and then iterate over all."""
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

    def first_path_share(self) -> float | None:
        """See `coherent_share`."""
        cell = np.unravel_index(self._power.argmax(), self._power.shape)
        taps = (cell[0] + np.arange(-2, 3)) % len(self._power)
        before = self._power[taps].sum(axis=0)
        heard = before > max(before.max() / 100, 10 * self._faintest)
        if heard.sum() < 4:
            return None
        self.run()
        if not self.paths:
            return None
        for other in self.paths[1:]:  # further waves at its delay could fit any phases
            if abs(other.delay - self.paths[0].delay) < 1:
                self._restore(other)
        # In magnitude, so that the loudest pair, which any wave can fit, does not decide alone.
        left = np.minimum(self._power[taps].sum(axis=0) / (before + 1e-30), 1)[heard]
        return float(1 - np.average(left, weights=np.sqrt(before[heard])))

    def _is_artefact(self, path: _Path) -> bool:
        """Whether a stronger path's sidelobes, or an error in the pattern, could have made it."""
        pair = tuple(int(np.abs(one).argmax()) for one in path.steering)
        for other in self.paths:
            if other.strength <= path.strength or abs(other.delay - path.delay) > 3:
                continue
            if abs(self._delays(other)[pair] - self._delays(path)[pair]) > SAME_DELAY_TAPS:
                continue
            ends = zip(self._arrays, other.directions, other.steering, pair, strict=True)
            reach = math.prod(a.envelope(d, int(np.abs(s).argmax()))[own] for a, d, s, own in ends)
            if _loudest_power(path) < _loudest_power(other) * min(2 * reach, self._artefact):
                return True
        return False

    def _delays(self, path: _Path) -> np.ndarray:
        """In taps, at each pair of antennas."""
        tx, rx = (a.lead_s(d) for a, d in zip(self._arrays, path.directions, strict=True))
        return np.asarray(path.delay - (tx[:, None] + rx) * self._sounder.chip_rate_hz)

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
        delays = self._delays(path)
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
            if len(array) == 1:  # it measures no angle
                path.steering[end] = array.steering(path.directions[end])
                continue
            heard = (matched.T if end else matched) @ path.steering[1 - end].conj()
            direction = path.directions[end]
            if search:
                direction = best_lobe(array, direction, heard, path.strength > STRONG)
            path.directions[end], path.steering[end] = refine_direction(array, direction, heard)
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
            if self._is_artefact(path):
                continue
            matched = self._matched(*self._pulses(path)) + path.gain * np.outer(*path.steering)
            taps, fractions = self._pulses(path)
            whole = (self._recorded[taps].transpose(1, 2, 0) * pulse_table()[0, fractions]).sum(
                axis=2
            )
            directions, power = [], path.strength * self._noise
            for end, array in enumerate(self._arrays):
                other = path.steering[1 - end]
                heard = (matched.T if end else matched) @ other.conj() / norm(other)
                direction = path.directions[end]
                if len(array) > 1:
                    direction = posterior_mean(array, direction, heard / math.sqrt(self._noise))
                recorded = (whole.T if end else whole) @ other.conj() / (norm(other) * self._energy)
                if array.hears_by_sidelobes(np.abs(recorded) ** 2, direction, self._noise):
                    break
                gain = norm(array.steering(direction)) ** 2
                if 10 * math.log10(gain + 1e-30) > array.pattern_dbi.max() - OUT_OF_VIEW_DB:
                    directions.append(direction)
                    power /= gain
            if len(directions) == 2:
                rows.append([path.delay, 10 * math.log10(power), *directions[0], *directions[1]])
        return np.array(rows).reshape(-1, 8)


def _loudest_power(path: _Path) -> float:
    return abs(path.gain) ** 2 * math.prod(float(np.abs(one).max()) ** 2 for one in path.steering)


def sage_paths(responses: np.ndarray, sounder: Sounder, settings: SounderSettings) -> np.ndarray:
    """From responses (tx, rx, taps), a row per path: delay (taps), gain (dB) and two directions."""
    extraction = _Extraction(responses, sounder, settings)
    extraction.run()
    return extraction.estimates()


def coherent_share(responses: np.ndarray, sounder: Sounder) -> float | None:
    """How much of the loudest pulse one wave explains, in the pairs of antennas that hear it well.

    Near 1 if phase and timing hold across the sweep. None if too few pairs hear it to tell.
    """
    return _Extraction(
        responses, sounder, SounderSettings(most_paths=5, sweeps=0)
    ).first_path_share()
