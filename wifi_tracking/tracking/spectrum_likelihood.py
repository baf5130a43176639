"""The default likelihood: the whole spectrum, not its peak."""

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.tracking.evidence import GRID, GRID_STEP, Evidence
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.presence import anything_moves, motion_margin, noise_floor, path_speeds

# Speeds are in typical target speeds.
BLUR = 0.1
EMPHASIS_KNEE = 0.3
BROAD = 0.3  # this much wider than a clean line, a spectrum gets the full emphasis
LINE_WIDTH = 2.5  # of a clean line with some acceleration, in bins of 1 / window
UNSIGNED_WIDTH = 1.5  # what is left of the mirror image widens an unsigned spectrum
MIRROR_SHARE = 0.3
FLOOR = 0.03  # what an outlier costs
QUIET_FLOOR = 0.5  # a quiet link may only be too far away, so it says little
SHARPNESS = 1.2

_KERNEL = np.exp(-0.5 * (np.arange(-12, 13) * GRID_STEP / BLUR) ** 2)
_EMPHASIS = np.hypot(GRID, EMPHASIS_KNEE)
_MIRROR = MIRROR_SHARE * (1 - np.exp(-((GRID / 0.6) ** 2)))  # a slow line is its own mirror
_QUIET = QUIET_FLOOR + (1 - QUIET_FLOOR) * np.exp(-0.5 * (GRID / 0.15) ** 2)


class SpectrumLikelihood:
    def __init__(self, links: int, speed_mps: float, threshold_db: float) -> None:
        self._links = links
        self._moving = False
        self._speed = speed_mps
        self._threshold_db = threshold_db

    def push(self, frame: Frame) -> list[Evidence]:
        tables = np.zeros((self._links, len(GRID)), np.float32)
        margins = []
        for link, spectrum in frame.spectra.items():
            margins.append(motion_margin(spectrum, self._speed, self._threshold_db))
            trust = min(max(2 * margins[-1] - 1, 0.0), 1.0)
            shape = trust * self._shape(spectrum) + (1 - trust) * _QUIET
            tables[link] = SHARPNESS * np.log(shape + FLOOR)
        self._moving = anything_moves(margins, self._moving)
        return [Evidence(frame.stamp_ns, tables, self._speed, self._moving)]

    def finish(self) -> list[Evidence]:
        return []

    def _shape(self, spectrum: DopplerSpectrum) -> np.ndarray:
        """How well each path speed fits, from 0 to 1."""
        power = np.maximum(spectrum.power - noise_floor(spectrum.power)[0], 0)
        if len(spectrum.sign_hint):
            power = power * (1 + spectrum.sign_hint)
        shape = np.interp(GRID, path_speeds(spectrum) / self._speed, power, left=0, right=0)
        # Shadowing and fading spread power to both sides alike; the body's echo lies on one.
        shape = np.maximum(shape - _MIRROR * shape[::-1], 0)
        # In a broad spectrum, echoes by way of floor and walls are slower than the direct one
        # and would shrink the track. Leaning on the fast side cancels that. A clean line is
        # left where it is.
        shape = np.convolve(shape * _EMPHASIS ** self._breadth(spectrum, shape), _KERNEL, "same")
        return shape / max(shape.max(), 1e-30)

    def _breadth(self, spectrum: DopplerSpectrum, shape: np.ndarray) -> float:
        """0 for a line as narrow as the window allows, up to 1 for a broad spectrum."""
        width = shape.sum() * GRID_STEP / max(shape.max(), 1e-30)
        width /= 1 if spectrum.signed else UNSIGNED_WIDTH
        line = LINE_WIDTH * SPEED_OF_LIGHT / spectrum.carrier_hz / spectrum.window_s / self._speed
        return float(np.clip((width - line) / BROAD, 0, 1))
