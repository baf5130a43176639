"""CLEAN's restoring step: the tracker's spectrum is the noise floor, and a line for each echo."""

import numpy as np

from wifi_tracking.radar.ambiguity import DopplerGrid
from wifi_tracking.radar.clean import LOWEST_NOISE, Cleaned, Echo, echo_at
from wifi_tracking.records import SECOND_NS

# In Doppler resolutions, 1 / window.
LINE_SIGMA = 0.25  # about one bin
NOISE_SIGMA = 1.5  # what noise as strong as the echo would add
FADING = 1.2  # an echo this slow may sink into the static paths

LONGEST_FADE_NS = 2 * SECOND_NS  # for which a faded echo is held at zero Doppler
RIPPLE = 1.2  # what the CFAR let go stays within this factor of the floor
# A peak under the CFAR's threshold counts if it is this far over the noise, indoors, and no faster
# than a walker's path can change.
FAINT_FACTOR, FAINT_RANGE_M, FAINT_SPEED_MPS = 6.0, 25.0, 3.0
FAINT_SNR = 150.0  # over the noise; a body's echo swings by about the 10 dB from here to the CFAR


class TargetMemory:
    """A faint, fast target that vanishes has not stopped at once; it has sunk under the CFAR.

    Without this, each such window would tell the tracker that the target stands still.
    """

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._seen_ns, self._fast, self._power = 0, False, 0.0

    def strongest(self, targets: list[Echo], stamp_ns: int) -> float:
        """The power of the best moving echo on any channel, now or up to a window ago; else 0."""
        recent = 0 < (stamp_ns - self._seen_ns) / SECOND_NS < 1.1 * self._window_s
        if not targets:
            return self._power if recent else 0.0
        power = max(one.power for one in targets)
        fast = any(abs(one.doppler_hz) * self._window_s > FADING for one in targets)
        faint = all(one.power < FAINT_SNR * one.noise for one in targets)
        # Fast only once, it may be a false alarm, or the last swing of a limb.
        self._power = power if faint and fast and self._fast and recent else 0.0
        self._seen_ns, self._fast = stamp_ns, fast
        return power


class Restorer:
    """Makes one channel's spectra."""

    def __init__(self, grid: DopplerGrid, range_m: np.ndarray, wavelength_m: float) -> None:
        self._grid = grid
        near = (range_m >= 0) & (range_m < FAINT_RANGE_M)
        self._likely = (np.abs(grid.doppler_hz) * wavelength_m < FAINT_SPEED_MPS)[:, None] & near
        self._slow: tuple[int, Echo] | None = None  # the last echo, if it was slow

    def power(self, cleaned: Cleaned, stamp_ns: int, strongest_target: float) -> np.ndarray:
        """The power in each Doppler bin. `strongest_target` is from `TargetMemory`.

        A line at zero may be a target that keeps this path's length, or only drift. So lines
        stand only while some channel has a target, and never above it.
        """
        floor = np.maximum(cleaned.residual.mean(axis=1), LOWEST_NOISE)
        level = np.sort(floor)[len(floor) // 4]
        power = level * (floor / level).clip(1 / RIPPLE, RIPPLE)
        for echo in self._lines(cleaned, stamp_ns) if strongest_target else ():
            # As wide as its Doppler is unsure: more so when faint, and when near zero.
            clear = np.clip(abs(echo.doppler_hz) * self._grid.window_s, 0.3, 1)
            sigma = np.hypot(LINE_SIGMA, NOISE_SIGMA / clear * np.sqrt(echo.noise / echo.power))
            apart = (self._grid.doppler_hz - echo.doppler_hz) * self._grid.window_s
            power = power + min(echo.power, strongest_target) * np.exp(-0.5 * (apart / sigma) ** 2)
        return power.astype(np.float32)

    def _lines(self, cleaned: Cleaned, stamp_ns: int) -> list[Echo]:
        if echoes := cleaned.echoes:
            slow = abs(echoes[0].doppler_hz) * self._grid.window_s < FADING
            self._slow = (stamp_ns, echoes[0]) if slow else None
            return echoes
        # With a target known to be about, a fainter peak will do, where a walker can be.
        ratios = cleaned.power / cleaned.noise * self._likely
        row, lag = divmod(int(ratios.argmax()), ratios.shape[1])
        faded = self._slow and 0 < stamp_ns - self._slow[0] < LONGEST_FADE_NS
        if ratios[row, lag] > FAINT_FACTOR * (1.5 if faded else 1):
            return [echo_at(self._grid, cleaned.power, row, lag, cleaned.noise.item(row, lag))]
        # An echo that slowed down and faded lies at zero; it has not left.
        return [self._slow[1]._replace(doppler_hz=0.0)] if self._slow and faded else []
