"""A frame's spectra on one grid of path speeds, in typical target speeds."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.likelihoods.table import GRID, GRID_STEP, bell
from wifi_tracking.tracking.models.angle_delay import CHANNELS, DELAY, AngleDelayResponse, blurred
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.presence import above_noise, margin_in, path_speeds

BROAD = 0.3  # this much wider than a clean line, a spectrum counts as fully broad
LINE_WIDTH = 2.5  # of a clean line with some acceleration, in cycles per window
UNSIGNED_WIDTH = 1.5  # what is left of the mirror image widens an unsigned spectrum
MIRROR_SHARE = 0.3
PHASE_BLUR = 0.25  # a body's parts differ in speed, but share their angle and delay
LEAST_COHERENCE = 0.1  # below it, a phasor shrinks rather than being scaled up to 1
# Echoes by way of floor and walls trail the direct one. An exponential tail that lowers the delay's
# coherence to cos(x) also adds x to its phase. Noise lowers it too, so only a part is taken back:
# the part that leaves recorded and simulated rooms without bias.
TAIL_SHARE, CLEAN_RAD = 0.6, 0.45
# Near zero a line overlaps its own mirror image, whose phases are the opposite.
MOVING_SHARE = np.minimum(1, np.abs(GRID) / 0.4 + 0.2).astype(np.float32)

_MIRROR = (MIRROR_SHARE * (1 - np.exp(-((GRID / 0.6) ** 2)))).astype(np.float32)
_PHASE_BLUR = bell(PHASE_BLUR)


@dataclass(frozen=True, eq=False)
class GriddedFrame:
    """Arrays have a row per link. A silent link's power is zero."""

    model: PathSpeedModel
    response: AngleDelayResponse
    power: np.ndarray  # (links, grid): over the noise floor, in units of the most that noise gives
    coherence: np.ndarray  # (links, CHANNELS, grid)
    heard: np.ndarray
    signed: np.ndarray
    has_phases: np.ndarray
    margin: np.ndarray  # the most power at a target's speeds; over 1 is motion
    breadth: np.ndarray  # 0 for a line as narrow as the window allows, up to 1

    @property
    def trust(self) -> np.ndarray:
        """From 0 for a link that shows only noise, to 1 for one with a line."""
        return np.clip(2 * self.margin - 1, 0, 1)

    def phasors(
        self, share: np.ndarray | None = None, blur: np.ndarray = _PHASE_BLUR
    ) -> np.ndarray:
        """The mean direction of the coherences near each bin, weighted by `share` of its power."""
        power = self.power if share is None else self.power * share
        total = blurred(self.coherence * power[:, None], blur)
        coherence = total * (1 / (power @ blur + np.float32(1e-12)))[:, None]
        size = np.abs(coherence)
        phasors = coherence * (1 / np.maximum(size, LEAST_COHERENCE))
        lag = TAIL_SHARE * np.maximum(np.arccos(np.minimum(size[:, DELAY], 1)) - CLEAN_RAD, 0)
        phasors[:, DELAY] *= np.cos(lag) - np.complex64(1j) * np.sin(lag)
        return np.asarray(phasors)


def gridded(
    frame: Frame, model: PathSpeedModel, response: AngleDelayResponse, threshold_db: float
) -> GriddedFrame:
    links = len(response.mean)
    power = np.zeros((links, len(GRID)), np.float32)
    hint, resolution = np.zeros_like(power), np.zeros(links, np.float32)
    coherence = np.zeros((links, CHANNELS, len(GRID)), np.complex64)
    heard, signed, has_phases = np.zeros((3, links), bool)
    for link, spectrum in frame.spectra.items():
        speeds = path_speeds(spectrum) / model.speed_mps
        power[link] = np.interp(GRID, speeds, above_noise(spectrum, threshold_db), 0, 0)
        if len(spectrum.sign_hint) and not spectrum.signed:
            hint[link] = np.interp(GRID, speeds, spectrum.sign_hint).clip(-1, 1)
        if spectrum.echo:
            nearest = np.searchsorted(speeds[1:] + speeds[:-1], 2 * GRID)
            coherence[link] = response.channels(link, spectrum.echo).take(nearest, axis=1)
        heard[link], signed[link], has_phases[link] = True, spectrum.signed, bool(spectrum.echo)
        resolution[link] = SPEED_OF_LIGHT / spectrum.carrier_hz / spectrum.window_s
    margin = margin_in(GRID, power)
    power *= 1 + hint
    # Shadowing and fading spread power to both sides alike; the body's echo lies on one.
    power = np.maximum(power - _MIRROR * power[:, ::-1], 0)
    width = power.sum(axis=1) * GRID_STEP / (power.max(axis=1) + 1e-30)
    width[~signed] /= UNSIGNED_WIDTH
    breadth = np.clip((width - LINE_WIDTH * resolution / model.speed_mps) / BROAD, 0, 1)
    return GriddedFrame(
        model, response, power, coherence, heard, signed, has_phases, margin, breadth
    )
