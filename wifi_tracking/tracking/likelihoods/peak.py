"""The measurement of Karanam et al. 2018, section 4.2.1: |psi| from each spectrum's peak."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.site import Target
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.likelihoods.base import Measurement
from wifi_tracking.tracking.likelihoods.table import GRID, TabledLikelihood
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.presence import anything_moves, motion_margin, path_speeds

SIGMA = 0.1  # of |psi|, as in the paper
TURN_JUMP = 0.25  # between steps; the paper gives no figure for a "sudden rapid change"
# The Gaussian is flat beyond this many deviations. Otherwise one false peak, such as a wall's
# echo, leaves only the few particles that happen to explain it, and the track is lost for good.
OUTLIER_SIGMAS = 3.0


def peak_psi(spectrum: DopplerSpectrum, target: Target) -> float:
    """|psi| of the strongest bin: the path's speed over the target's."""
    psi = np.abs(path_speeds(spectrum)) / target.speed_mps
    largest = 2.0 if target.kind == "passive" else 1.0
    return float(psi[np.where(psi <= largest + SIGMA, spectrum.power, -1).argmax()])


def average_within_leg(psi: np.ndarray, now: int, reach: int) -> np.ndarray:
    """Each link's mean |psi| over the straight leg of the route that step `now` lies on.

    `psi` is shaped (steps, links), with NaN where a link is silent; a link silent at `now` gives
    NaN. A window that spans a turn holds a line from each leg, and its peak jumps when the second
    line outgrows the first. That happens at a different step on each link. So jumps within
    `reach` steps of each other are taken for one turn, at their mean time.
    """
    links = np.flatnonzero(np.isfinite(psi[now]))
    jumps = {link: _jump_times(psi[:, link]) - now for link in links}
    nearest = {link: at[np.abs(at).argmin()] for link, at in jumps.items() if len(at)}
    times = np.array(list(nearest.values()))
    turn = times.mean() if len(times) > 1 and np.ptp(times) <= reach else None
    average = np.full(psi.shape[1], np.nan)
    for link in links:
        legs = np.searchsorted(jumps[link], np.arange(len(psi)) - now)
        leg = legs[now]
        if turn is not None and link in nearest:
            leg += int(turn < 0) - int(nearest[link] < 0)  # the link is late or early to the turn
        average[link] = np.nanmean(psi[legs == leg, link])
    return average


def _jump_times(psi: np.ndarray) -> np.ndarray:
    """Half a step before each reading that is far from the last one heard."""
    heard = np.flatnonzero(np.isfinite(psi))
    return heard[1:][np.abs(np.diff(psi[heard])) > TURN_JUMP] - 0.5


@dataclass(frozen=True, eq=False)
class _Reading:
    frame: Frame
    model: PathSpeedModel
    psi: np.ndarray  # per link; NaN where silent
    moving: bool


class PsiSensor:
    """Gaussian about a centred moving average of |psi|, which restarts at a turn.

    Centring delays each result by half a window.
    """

    def __init__(self, links: int, target: Target, threshold_db: float, step_s: float) -> None:
        self._links = links
        self._target = target
        self._threshold_db = threshold_db
        self._step_s = step_s
        self._moving = False
        self._reach = 0  # steps on either side
        self._readings: deque[_Reading] = deque()
        self._next = 0  # the first reading not yet handed on

    def push(self, frame: Frame, model: PathSpeedModel) -> list[Measurement]:
        psi = np.full(self._links, np.nan)
        margins = []
        for link, spectrum in frame.spectra.items():
            psi[link] = peak_psi(spectrum, self._target)
            margins.append(motion_margin(spectrum, self._target.speed_mps, self._threshold_db))
            self._reach = round(spectrum.window_s / self._step_s / 2)
        self._moving = anything_moves(margins, self._moving)
        self._readings.append(_Reading(frame, model, psi, self._moving))
        return self._release(len(self._readings) - self._next - self._reach)

    def finish(self) -> list[Measurement]:
        return self._release(len(self._readings) - self._next)

    def _release(self, count: int) -> list[Measurement]:
        ready = []
        for _ in range(count):
            ready.append(self._measurement(self._next))
            self._next += 1
            while self._next > self._reach:
                self._readings.popleft()
                self._next -= 1
        return ready

    def _measurement(self, now: int) -> Measurement:
        middle = self._readings[now]
        psi = np.array([reading.psi for reading in self._readings])
        psi[[reading.moving != middle.moving for reading in self._readings]] = np.nan
        average = average_within_leg(psi, now, self._reach)
        deviations = np.minimum(np.abs(np.abs(GRID) - average[:, None]) / SIGMA, OUTLIER_SIGMAS)
        tables = np.nan_to_num(-0.5 * deviations**2).astype(np.float32)
        likelihood = TabledLikelihood(middle.model, tables)
        return Measurement(middle.frame, middle.moving, lambda _: likelihood)
