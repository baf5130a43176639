"""Paths from a sweep in which each pair of beams has a phase and a timing of its own.

Only magnitudes can be compared between such pairs. Their power delay profiles are aligned, and
paths are then taken strongest first. A peak counts only if it rises above all that the stronger
paths could have caused there, through their beams, their sidelobes and their pulses' tails.
"""

import math

import numpy as np
from scipy import fft

from wifi_tracking.mpc.directions import to_angles, to_vectors
from wifi_tracking.mpc.extraction.arrays import AntennaArray, Sounder
from wifi_tracking.mpc.extraction.correlation import taper
from wifi_tracking.mpc.settings import SounderSettings

OVERSAMPLING = 4
MARGIN = 2.0  # in power, over what stronger paths account for
# A front end's ripple spreads a pulse. Its power is taken to stay whole for `PULSE_TAPS`, and then
# to fall as the cube of the distance, down to the floor that phase noise leaves.
PULSE_TAPS, PULSE_FLOOR = 0.7, 1e-3
CLEAR_OF_NOISE = 20.0  # in power; a profile is aligned by what rises so far above its noise
UNRELATED = 0.02  # of the best match: the chance that two beams hear different paths
MAIN_LOBE = 0.25  # of the loudest beam's power; weaker beams may be hearing sidelobes


def swept_paths(responses: np.ndarray, sounder: Sounder, settings: SounderSettings) -> np.ndarray:
    """From responses (tx, rx, taps), a row per path: delay (taps), gain (dB) and two directions."""
    arrays, taps = (sounder.tx, sounder.rx), responses.shape[-1]
    power = _oversampled_power(responses)
    noise = np.median(power[..., ::OVERSAMPLING], axis=-1, keepdims=True) / math.log(2)
    noise = np.maximum(noise, np.median(noise))
    power = _aligned(power, noise, arrays)
    threshold = noise * math.log(OVERSAMPLING * responses.size / settings.false_paths)
    threshold = np.maximum(threshold, power.max() * 10 ** (-(settings.range_db + 20) / 10))
    peaks = (
        (power > threshold) & (power >= np.roll(power, 1, -1)) & (power > np.roll(power, -1, -1))
    )
    tx, rx, at = np.nonzero(peaks)
    level, explained = power[peaks], threshold[tx, rx, 0].astype(float)
    pulse_power = float(np.mean(taper(np.linspace(-0.5, 0.5, 1001)))) ** 2
    rows: list[list[float]] = []
    while len(rows) < settings.most_paths and (open_ := level > explained).any():
        best = int(np.where(open_, level, 0).argmax())
        around = power[..., (at[best] + np.arange(-2, 3)) % power.shape[-1]]
        heard = np.maximum(around.max(axis=-1) - noise[..., 0], 0)
        ends = (heard[:, rx[best]], tx[best]), (heard[tx[best]], rx[best])
        directions, reach, gain = [], [], level[best] / pulse_power
        for array, (own, element) in zip(arrays, ends, strict=True):
            directions.append(direction := _direction(array, own, element))
            gain /= np.abs(array.steering(direction)[element]) ** 2
            reach.append(array.envelope(direction, element))
        away = ((at - at[best]) / OVERSAMPLING + taps / 2) % taps - taps / 2
        tail = np.maximum((PULSE_TAPS / np.maximum(np.abs(away), PULSE_TAPS)) ** 3, PULSE_FLOOR)
        explained += MARGIN * level[best] * reach[0][tx] * reach[1][rx] * tail
        before, top, after = np.log(around[tx[best], rx[best], 1:4] + 1e-30)
        delay = at[best] + (before - after) / min(2 * (before - 2 * top + after), -1e-9)
        views = zip(arrays, ends, directions, strict=True)
        floor = float(noise[tx[best], rx[best], 0])
        if not any(array.hears_by_sidelobes(own, way, floor) for array, (own, _), way in views):
            rows.append(
                [delay / OVERSAMPLING, 10 * math.log10(gain), *directions[0], *directions[1]]
            )
    table = np.reshape(rows, (-1, 8))
    # The taps wrap round, and a packet's timing may have put the first path at their end.
    table[:, 0] = (table[:, 0] - table[:1, 0] + taps / 4) % taps - taps / 4 + table[:1, 0]
    return table


def _oversampled_power(responses: np.ndarray) -> np.ndarray:
    taps = responses.shape[-1]
    wide = np.zeros((*responses.shape[:-1], OVERSAMPLING * taps), np.complex64)
    wide[..., np.round(fft.fftfreq(taps) * taps).astype(int)] = fft.fft(responses)
    return np.asarray(np.abs(fft.ifft(wide) * OVERSAMPLING) ** 2)


def _aligned(
    power: np.ndarray, noise: np.ndarray, arrays: tuple[AntennaArray, AntennaArray]
) -> np.ndarray:
    """Each pair's profile, shifted to match those of the beams beside it."""
    size = power.shape[-1]
    profiles = np.sqrt(np.maximum(power - CLEAR_OF_NOISE * noise, 0)).reshape(-1, size)
    heights = profiles.max(axis=1)
    order = np.argsort(-heights, kind="stable")[: np.count_nonzero(heights)]
    overlap = np.kron(*(one.overlaps for one in arrays))
    spectra, lags = fft.rfft(profiles), np.round(fft.fftfreq(size) * size).astype(int)
    turn = np.exp(2j * np.pi * fft.rfftfreq(size))
    shifts = np.zeros(len(profiles), int)
    if len(order) < 2:
        return power

    def lag_of(pair: int, reference: np.ndarray, prior: np.ndarray | float) -> int:
        match = np.maximum(fft.irfft(spectra[pair] * reference.conj(), size), 0)
        return int(lags[((match + UNRELATED * (match.max() + 1e-30)) * prior).argmax()])

    # The loudest pair's neighbours hear its path too, so their lags show how far timing strays.
    # Beyond that, a later peak in another beam is a later path.
    done, waiting = [order[0]], order[1:]
    beside = order[np.argsort(-overlap[order[0], order] * heights[order], kind="stable")[:8]]
    strays = np.array([lag_of(pair, spectra[order[0]], 1.0) for pair in beside])
    usual = int(np.median(strays))
    prior = np.exp(-0.5 * ((lags - usual) / (2 * strays.std() + OVERSAMPLING / 4)) ** 2)
    closeness = overlap[order[0]]
    while len(waiting):  # outwards from the loudest, so that each has neighbours to go by
        pair = waiting[(closeness[waiting] * heights[waiting] ** 0.1).argmax()]
        shifts[pair] = lag_of(pair, (overlap[pair, done] ** 4 + 1e-6) @ spectra[done], prior)
        spectra[pair] *= turn ** shifts[pair]
        done, waiting = [*done, pair], waiting[waiting != pair]
        closeness = np.maximum(closeness, overlap[pair])
    shifts[order] -= usual
    rolled = (np.arange(size) + shifts[:, None]) % size
    return np.take_along_axis(power.reshape(-1, size), rolled, axis=1).reshape(power.shape)


def _direction(array: AntennaArray, heard: np.ndarray, loudest: int) -> np.ndarray:
    """Where the pattern best fits the magnitudes around the loudest beam, in least squares."""
    if len(array) == 1:
        return np.asarray(array.boresight[0])
    width = array.beamwidth_rad
    apart = np.arccos(np.clip(array.boresight @ array.boresight[loudest], -1, 1))
    ring = apart <= 1.5 * np.partition(apart, 1)[1] + 1e-6
    used = ring | ((apart < width) & (heard > MAIN_LOBE * heard[loudest]))
    used &= heard <= heard[loudest]  # a louder beam has a path of its own
    steps = np.linspace(-0.6, 0.6, 61) * min(width, math.pi / 2)
    offsets = np.stack(np.meshgrid(steps, [0.0] if array.level else steps[::2]), -1).reshape(-1, 2)
    grid = to_vectors(to_angles(array.boresight[loudest]) + offsets)
    model = np.abs(array.steering(grid))[:, used]
    fit = model @ np.sqrt(heard[used]) / np.sqrt((model**2).sum(axis=1) + 1e-30)
    # Where the beams leave it open, the loudest one's own direction wins.
    return np.asarray(grid[(fit * (1 - 1e-3 * (offsets**2).sum(axis=1) / width**2)).argmax()])
