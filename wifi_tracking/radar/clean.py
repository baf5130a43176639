"""The CLEAN algorithm: subtract the strongest echo with its sidelobes, and search again."""

from typing import NamedTuple

import numpy as np

from wifi_tracking.radar.ambiguity import Ambiguity, DopplerGrid
from wifi_tracking.radar.cfar import Cfar, lag_floors

LOWEST_NOISE = 1e-9  # of what a channel receives; under it lie only the canceller's own errors


class Echo(NamedTuple):
    doppler_hz: float
    lag: float  # in samples from the map's first lag
    power: float  # relative to all that the channel received
    noise: float  # likewise


class Cleaned(NamedTuple):
    """The arrays are (Doppler bins, lags)."""

    power: np.ndarray  # the map before CLEAN
    echoes: list[Echo]  # strongest first
    residual: np.ndarray  # the map after it
    noise: np.ndarray  # of each cell


def peak_offset(power: np.ndarray, at: int) -> float:
    """Where between its neighbours a peak lies, from the parabola through their logarithms."""
    if not 0 < at < len(power) - 1:
        return 0.0
    before, top, after = np.log(np.maximum(power[at - 1 : at + 2].astype(float), 1e-300))
    bend = before - 2 * top + after
    return float(np.clip((before - after) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0


def clean(
    ambiguity: Ambiguity, samples: np.ndarray, cfar: Cfar, factor: np.ndarray, most: int
) -> Cleaned:
    """CLEAN with a CFAR test at each turn, for up to `most` echoes of one channel.

    `samples` is (batches, lags), from `Ambiguity.samples`, and `factor` has the CFAR's threshold
    over the noise for each Doppler bin. An echo's sidelobes depend on when packets were sent, so
    each is subtracted as the tone that this window's packets sampled.
    """
    grid, gain = ambiguity.grid, ambiguity.noise_gain[:, None]
    cells = ambiguity.transform(samples)
    first = power = cells.real**2 + cells.imag**2
    found: list[tuple[Echo, int, int]] = []
    taken: list[np.ndarray] = []
    while len(found) < most:
        noise = np.maximum(cfar.noise(power / gain), LOWEST_NOISE)[:, None] * gain
        passed = power * (power > factor[:, None] * noise)
        row, lag = divmod(int(passed.argmax()), power.shape[1])
        if not passed[row, lag]:
            break
        echo = echo_at(grid, power, row, lag, noise.item(row))
        found.append((echo, row, lag))
        tone = ambiguity.tone(echo.doppler_hz)
        for earlier in taken:  # which refits the earlier echoes beside this one
            tone = tone - earlier * np.vdot(earlier, tone)
        taken.append(tone / max(float(np.linalg.norm(tone)), 1e-30))
        gains = (taken[-1].conj() @ samples).astype(np.complex64)
        cells = cells - ambiguity.transform(taken[-1])[:, None] * gains
        power = cells.real**2 + cells.imag**2
    # Only now, without the echoes' sidelobes, does each lag's own floor show.
    floors = cfar.noise(power / gain).clip(LOWEST_NOISE)[:, None] * gain * lag_floors(power)
    echoes = [
        echo._replace(noise=floors.item(row, lag))
        for echo, row, lag in found
        if echo.power > factor[row] * floors[row, lag]
    ]
    return Cleaned(first, echoes, power, floors)


def echo_at(grid: DopplerGrid, power: np.ndarray, row: int, lag: int, noise: float) -> Echo:
    """The echo whose peak is in that cell of a map, interpolated in Doppler and in lag."""
    doppler_hz = grid.doppler_hz.item(row) + grid.bin_hz * peak_offset(power[:, lag], row)
    return Echo(doppler_hz, lag + peak_offset(power[row], lag), power.item(row, lag), noise)
