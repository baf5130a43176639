"""The default likelihood: the whole spectrum, not its peak, with the phases of each bin."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wifi_tracking.tracking.compiled import table_kernels
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.likelihoods.association import Association
from wifi_tracking.tracking.likelihoods.base import Measurement
from wifi_tracking.tracking.likelihoods.gridded import MOVING_SHARE, GriddedFrame, gridded
from wifi_tracking.tracking.likelihoods.table import GRID, EchoTerms, TabledLikelihood, bell
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.presence import anything_moves

# Chosen on recorded walks. Speeds are in typical target speeds.
BLUR = 0.1
EMPHASIS_KNEE = 0.3
FLOOR = 0.03  # what an outlier costs
QUIET_FLOOR = 0.5  # a quiet link may only be too far away, so it says little
SHARPNESS = 1.2
# Well under the 2 and 6 that suit a single window, because successive windows err alike.
ANGLE_GAIN, DELAY_GAIN = 0.9, 1.0
FAINT_LINE = 0.1  # of the peak; a line this weak has phases that are half its own

_BLUR = bell(BLUR)
_EMPHASIS = np.log(np.hypot(GRID, EMPHASIS_KNEE)).astype(np.float32)
_QUIET = (QUIET_FLOOR + (1 - QUIET_FLOOR) * np.exp(-0.5 * (GRID / 0.15) ** 2)).astype(np.float32)


class SpectrumSensor:
    def __init__(self, response: AngleDelayResponse, threshold_db: float) -> None:
        self._response = response
        self._threshold_db = threshold_db
        self._moving = False

    def push(self, frame: Frame, model: PathSpeedModel) -> list[Measurement]:
        grid = gridded(frame, model, self._response, self._threshold_db)
        self._moving = anything_moves(grid.margin[grid.heard].tolist(), self._moving)
        return [Measurement(frame, self._moving, partial(_likelihood, grid, Association(grid)))]

    def finish(self) -> list[Measurement]:
        return []


def _likelihood(
    grid: GriddedFrame, association: Association, others: Sequence[np.ndarray]
) -> TabledLikelihood:
    return association.likelihood(others) if others else lone_likelihood(grid)


def lone_likelihood(grid: GriddedFrame) -> TabledLikelihood:
    """For a target that made all of the power: the log of the spectrum's shape."""
    compiled = table_kernels()
    doppler, shape = (compiled.lone_table if compiled else lone_table)(
        grid.power, grid.breadth, grid.trust, grid.heard, _EMPHASIS, _BLUR, _QUIET, FLOOR, SHARPNESS
    )
    if not any(grid.has_phases):
        return TabledLikelihood(grid.model, doppler)
    clarity = (grid.trust * grid.has_phases)[:, None] * shape / (shape + FAINT_LINE) * MOVING_SHARE
    gains = clarity[:, None] * np.array([[ANGLE_GAIN], [DELAY_GAIN], [0], [0]], np.float32)
    echo = EchoTerms(grid.response, grid.phasors(), gains, np.zeros_like(doppler), clarity)
    return TabledLikelihood(grid.model, doppler, echo)


def lone_table(
    power: np.ndarray,
    breadth: np.ndarray,
    trust: np.ndarray,
    heard: np.ndarray,
    emphasis: np.ndarray,
    blur: np.ndarray,
    quiet: np.ndarray,
    floor: float,
    sharpness: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The log likelihoods, and the spectra's shapes with a peak of 1; both (links, grid)."""
    # In a broad spectrum, echoes by way of floor and walls are slower than the direct one and
    # would shrink the track. Leaning on the fast side cancels that. A clean line is left alone.
    shape = (power * np.exp(breadth[:, None] * emphasis)) @ blur
    shape /= shape.max(axis=1, keepdims=True) + 1e-30
    fit = trust[:, None] * shape + (1 - trust[:, None]) * quiet
    return sharpness * np.log(fit + floor) * heard[:, None], shape
