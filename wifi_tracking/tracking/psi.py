"""The measurement of Karanam et al. 2018, section 4.2.1: |psi| from each spectrum's peak."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.site import Target
from wifi_tracking.tracking.evidence import GRID, Evidence
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.presence import anything_moves, motion_margin, path_speeds

SIGMA = 0.1
TURN_JUMP = 0.25  # the paper gives no figure for a "sudden rapid change"


def peak_psi(spectrum: DopplerSpectrum, target: Target) -> float:
    """|psi| of the strongest bin: the path's speed over the target's."""
    psi = np.abs(path_speeds(spectrum)) / target.speed_mps
    largest = 2.0 if target.kind == "passive" else 1.0
    return float(psi[np.where(psi <= largest + SIGMA, spectrum.power, -1).argmax()])


@dataclass(frozen=True, eq=False)
class _Reading:
    stamp_ns: int
    psi: np.ndarray  # per link; NaN where silent
    leg: int  # counts the turns so far
    moving: bool


class PsiLikelihood:
    """Gaussian about a centred moving average of |psi|, which restarts at a turn.

    Centring delays each result by half a window.
    """

    def __init__(self, links: int, target: Target, threshold_db: float, step_s: float) -> None:
        self._links = links
        self._target = target
        self._threshold_db = threshold_db
        self._step_s = step_s
        self._reach = 0  # steps on either side
        self._readings: deque[_Reading] = deque()
        self._next = 0  # the first reading not yet handed on

    def push(self, frame: Frame) -> list[Evidence]:
        psi = np.full(self._links, np.nan)
        margins = []
        for link, spectrum in frame.spectra.items():
            psi[link] = peak_psi(spectrum, self._target)
            margins.append(motion_margin(spectrum, self._target.speed_mps, self._threshold_db))
            self._reach = round(spectrum.window_s / self._step_s / 2)
        leg, moved = 0, False
        if self._readings:
            last = self._readings[-1]
            moved = last.moving
            leg = last.leg + int((np.abs(psi - last.psi) > TURN_JUMP).sum() > 1)
        self._readings.append(_Reading(frame.stamp_ns, psi, leg, anything_moves(margins, moved)))
        return self._release(len(self._readings) - self._next - self._reach)

    def finish(self) -> list[Evidence]:
        return self._release(len(self._readings) - self._next)

    def _release(self, count: int) -> list[Evidence]:
        ready = []
        for _ in range(count):
            ready.append(self._evidence(self._readings[self._next]))
            self._next += 1
            while self._next > self._reach:
                self._readings.popleft()
                self._next -= 1
        return ready

    def _evidence(self, middle: _Reading) -> Evidence:
        near = [r for r in self._readings if (r.leg, r.moving) == (middle.leg, middle.moving)]
        heard = np.isfinite(middle.psi)
        average = np.nanmean([reading.psi[heard] for reading in near], axis=0)
        tables = np.zeros((self._links, len(GRID)), np.float32)
        tables[heard] = -0.5 * ((np.abs(GRID) - average[:, None]) / SIGMA) ** 2
        return Evidence(middle.stamp_ns, tables, self._target.speed_mps, middle.moving)
