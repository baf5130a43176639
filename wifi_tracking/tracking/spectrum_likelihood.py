"""The default likelihood: the whole spectrum, not its peak."""

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.tracking.evidence import GRID, GRID_STEP, Evidence, LinkViews
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.presence import above_noise, anything_moves, margin_in, path_speeds

# Speeds are in typical target speeds.
BLUR = 0.1
EMPHASIS_KNEE = 0.3
BROAD = 0.3  # this much wider than a clean line, a spectrum gets the full emphasis
LINE_WIDTH = 2.5  # of a clean line with some acceleration, in cycles per window
UNSIGNED_WIDTH = 1.5  # what is left of the mirror image widens an unsigned spectrum
MIRROR_SHARE = 0.3
FLOOR = 0.03  # what an outlier costs
QUIET_FLOOR = 0.5  # a quiet link may only be too far away, so it says little
SHARPNESS = 1.2

_KERNEL = np.exp(-0.5 * (np.arange(-8, 9) * GRID_STEP / BLUR) ** 2)
_EMPHASIS = np.log(np.hypot(GRID, EMPHASIS_KNEE))
_MIRROR = MIRROR_SHARE * (1 - np.exp(-((GRID / 0.6) ** 2)))  # a slow line is its own mirror
_QUIET = QUIET_FLOOR + (1 - QUIET_FLOOR) * np.exp(-0.5 * (GRID / 0.15) ** 2)


class SpectrumLikelihood:
    def __init__(self, links: int, speed_mps: float, threshold_db: float) -> None:
        self._links = links
        self._speed = speed_mps
        self._threshold_db = threshold_db
        self._moving = False

    def push(self, frame: Frame) -> list[Evidence]:
        power, hint = np.zeros((2, self._links, len(GRID)))
        heard, signed = np.zeros((2, self._links), bool)
        resolution = np.zeros(self._links)
        for link, spectrum in frame.spectra.items():
            speeds = path_speeds(spectrum) / self._speed
            power[link] = np.interp(GRID, speeds, above_noise(spectrum, self._threshold_db), 0, 0)
            if len(spectrum.sign_hint):
                hint[link] = np.interp(GRID, speeds, spectrum.sign_hint)
            heard[link], signed[link] = True, spectrum.signed
            resolution[link] = (
                SPEED_OF_LIGHT / spectrum.carrier_hz / spectrum.window_s / self._speed
            )
        margins = margin_in(GRID, power)
        self._moving = anything_moves(margins[heard], self._moving)
        hint = np.clip(hint, -1, 1)
        power *= 1 + hint * ~signed[:, None]
        # Shadowing and fading spread power to both sides alike; the body's echo lies on one.
        power = np.maximum(power - _MIRROR * power[:, ::-1], 0)
        views = LinkViews(power, heard, signed, resolution, hint)
        tables = SHARPNESS * np.log(_fit(power, margins, views) + FLOOR) * heard[:, None]
        return [
            Evidence(frame.stamp_ns, tables.astype(np.float32), self._speed, self._moving, views)
        ]

    def finish(self) -> list[Evidence]:
        return []


def _fit(power: np.ndarray, margins: np.ndarray, views: LinkViews) -> np.ndarray:
    """How well each path speed fits a target that gave this power, from 0 to 1."""
    # In a broad spectrum, echoes by way of floor and walls are slower than the direct one and
    # would shrink the track. Leaning on the fast side cancels that. A clean line is left alone.
    leaning = power * np.exp(_breadth(power, views)[:, None] * _EMPHASIS)
    shape = np.array([np.convolve(row, _KERNEL, "same") for row in leaning])
    shape /= shape.max(axis=1, keepdims=True) + 1e-30
    trust = np.clip(2 * margins - 1, 0, 1)[:, None]
    return np.asarray(trust * shape + (1 - trust) * _QUIET)


def _breadth(power: np.ndarray, views: LinkViews) -> np.ndarray:
    """Per link: 0 for a line as narrow as the window allows, up to 1 for a broad spectrum."""
    width = power.sum(axis=1) * GRID_STEP / (power.max(axis=1) + 1e-30)
    width /= np.where(views.signed, 1, UNSIGNED_WIDTH)
    return np.asarray(np.clip((width - LINE_WIDTH * views.resolution) / BROAD, 0, 1))
