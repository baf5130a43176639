"""A frame's spectra on one grid of path speeds, in typical target speeds."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.tracking.compiled import table_kernels
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.likelihoods.table import GRID, GRID_STEP, bell
from wifi_tracking.tracking.models.angle_delay import CHANNELS, DELAY, AngleDelayResponse, blurred
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.presence import is_motion, noise_levels

BROAD = 0.3  # this much wider than a clean line, a spectrum counts as fully broad
LINE_WIDTH = 2.5  # of a clean line with some acceleration, in cycles per window
UNSIGNED_WIDTH = 1.5  # what is left of the mirror image widens an unsigned spectrum
MIRROR_SHARE = 0.3
PHASE_BLUR = 0.25  # a body's parts differ in speed, but share their angle and delay
LEAST_COHERENCE = 0.1  # below it, a phasor shrinks rather than being scaled up to 1
# Echoes by way of floor and walls trail the direct one. An exponential tail that lowers the delay's
# coherence to cos(x) also adds x to its phase. Noise lowers it too, so only a part is taken back:
# the part that leaves recorded and simulated rooms without bias.
TAIL_SHARE, CLEAN_RAD = 0.8, 0.45
# Near zero a line overlaps its own mirror image, whose phases are the opposite.
MOVING_SHARE = np.minimum(1, np.abs(GRID) / 0.4 + 0.2).astype(np.float32)

_MIRROR = (MIRROR_SHARE * (1 - np.exp(-((GRID / 0.6) ** 2)))).astype(np.float32)
_PHASE_BLUR = bell(PHASE_BLUR)
_IS_MOTION = is_motion(GRID)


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
    trust: np.ndarray  # from 0 for a link that shows only noise, to 1 for one with a line

    def phasors(
        self, share: np.ndarray | None = None, blur: np.ndarray = _PHASE_BLUR
    ) -> np.ndarray:
        """The mean direction of the coherences near each bin, weighted by `share` of its power."""
        power = self.power if share is None else (self.power * share).astype(np.float32, "C")
        compiled = table_kernels()
        return (compiled.mean_phasors if compiled else mean_phasors)(
            self.coherence, power, blur, DELAY, LEAST_COHERENCE, TAIL_SHARE, CLEAN_RAD
        )


def gridded(
    frame: Frame, model: PathSpeedModel, response: AngleDelayResponse, threshold_db: float
) -> GriddedFrame:
    links, compiled = len(response.mean), table_kernels()
    interpolate = compiled.interpolate_excess if compiled else interpolate_excess
    power, hint = np.zeros((links, len(GRID)), np.float32), np.zeros((links, len(GRID)), np.float32)
    coherence = np.zeros((links, CHANNELS, len(GRID)), np.complex64)
    heard, signed, has_phases = np.zeros(links, bool), np.zeros(links, bool), np.zeros(links, bool)
    breadth, trust = np.zeros(links, np.float32), np.zeros(links, np.float32)
    for link, spectrum in frame.spectra.items():
        hz = spectrum.doppler_hz
        speeds, nearest = _axis(hz.tobytes(), hz.dtype, spectrum.carrier_hz, model.speed_mps)
        floor, reach = noise_levels(spectrum, threshold_db)
        interpolate(GRID, speeds, spectrum.power.astype(np.float32), floor, reach, power[link])
        if len(spectrum.sign_hint) and not spectrum.signed:
            hint[link] = np.interp(GRID, speeds, spectrum.sign_hint)
        if spectrum.echo:
            coherence[link] = response.channels(link, spectrum.echo).take(nearest, axis=1)
        heard[link], signed[link], has_phases[link] = True, spectrum.signed, bool(spectrum.echo)
    margin, bins = (compiled.unmirror if compiled else unmirror)(power, hint, _MIRROR, _IS_MOTION)
    for link, spectrum in frame.spectra.items():
        width = bins.item(link) * GRID_STEP / (1 if spectrum.signed else UNSIGNED_WIDTH)
        resolution = SPEED_OF_LIGHT / spectrum.carrier_hz / spectrum.window_s / model.speed_mps
        breadth[link] = min(1, max(0, (width - LINE_WIDTH * resolution) / BROAD))
        trust[link] = min(1, max(0, 2 * margin.item(link) - 1))
    return GriddedFrame(
        model, response, power, coherence, heard, signed, has_phases, margin, breadth, trust
    )


@lru_cache(maxsize=64)
def _axis(
    doppler_hz: bytes, dtype: np.dtype, carrier_hz: float, speed_mps: float
) -> tuple[np.ndarray, np.ndarray]:
    """A spectrum's bins in typical speeds, and the one nearest to each point of the grid."""
    speeds = np.frombuffer(doppler_hz, dtype).astype(float) * (SPEED_OF_LIGHT / carrier_hz)
    speeds /= speed_mps
    return speeds, (speeds[1:] + speeds[:-1]).searchsorted(2 * GRID)


def interpolate_excess(
    grid: np.ndarray,
    speeds: np.ndarray,
    power: np.ndarray,
    floor: float,
    reach: float,
    into: np.ndarray,
) -> None:
    """Put a spectrum's power over the floor on the grid, in units of `reach`."""
    into[:] = np.interp(grid, speeds, np.maximum(power - floor, 0) / reach, 0, 0)


def unmirror(
    power: np.ndarray, hint: np.ndarray, mirror: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Leave `power` only what belongs to each side of zero.

    Returns each link's most power in the bins that count, as it was, and its line's width in bins.
    """
    margin = power[:, counts].max(axis=1)
    power *= 1 + hint.clip(-1, 1)
    # Shadowing and fading spread power to both sides alike; the body's echo lies on one.
    power[:] = np.maximum(power - mirror * power[:, ::-1], 0)
    return margin, power.sum(axis=1) / (power.max(axis=1) + 1e-30)


def mean_phasors(
    coherence: np.ndarray,
    power: np.ndarray,
    blur: np.ndarray,
    delay: int,
    least: float,
    tail_share: float,
    clean_rad: float,
) -> np.ndarray:
    """The work of `GriddedFrame.phasors`, which names the constants."""
    total = blurred(coherence * power[:, None], blur)
    mean = total * (1 / (power @ blur + np.float32(1e-12)))[:, None]
    size = np.abs(mean)
    phasors = mean * (1 / np.maximum(size, least))
    lag = tail_share * np.maximum(np.arccos(np.minimum(size[:, delay], 1)) - clean_rad, 0)
    phasors[:, delay] *= np.cos(lag) - np.complex64(1j) * np.sin(lag)
    return np.asarray(phasors)
