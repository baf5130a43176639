"""From what the receiver recorded to calibrated impulse responses, one tap per chip."""

from functools import cache

import numpy as np
from scipy import fft

from wifi_tracking.errors import InputError
from wifi_tracking.mpc.extraction.arrays import Acquisition, Sounder

# The band's edges are rounded off, so that a path's pulse is over within `HALF_WIDTH` taps and
# SAGE can work on that short stretch alone.
EDGE, HALF_WIDTH, FINE = 0.15, 16, 512
UNUSED = 1e-5  # of the mean magnitude: a subcarrier that carried nothing
SHORTEST = 4 * HALF_WIDTH


def taper(frequency: np.ndarray) -> np.ndarray:
    """For frequencies in units of the chip rate."""
    return np.asarray(np.sin(np.pi / 2 * np.clip((0.5 - np.abs(frequency)) / EDGE, 0, 1)) ** 2)


@cache
def pulse_table() -> np.ndarray:
    """A path's pulse and its slope, shaped (2, fractions of a tap, taps).

    Row `i` is for a path `i / FINE - 3` taps after the middle one.
    """
    frequency = fft.fftfreq(256 * FINE, 1 / FINE)
    shapes = fft.ifft(taper(frequency) * np.array([0 * frequency + 1, 2j * np.pi * frequency]))
    place = (
        np.arange(-HALF_WIDTH, HALF_WIDTH + 1) * FINE - np.arange(-3 * FINE, 3 * FINE + 1)[:, None]
    )
    return np.asarray(shapes.real[:, place] * FINE, np.float32)


def impulse_responses(acquisition: Acquisition, sounder: Sounder) -> np.ndarray:
    """Shaped (sweeps, tx, rx, taps). The taps wrap round, as a repeating code does."""
    samples, reference = acquisition.samples, acquisition.calibration
    per_chip = acquisition.sample_rate_hz / sounder.chip_rate_hz
    _check(acquisition, sounder, per_chip)
    per_chip = round(per_chip)
    if acquisition.correlated:
        taps = samples.shape[-1] // per_chip
        samples = samples[..., : taps * per_chip]
    else:  # whole periods are averaged
        taps = len(sounder.code)
        samples = _one_period(samples, taps * per_chip)
        reference = None if reference is None else _one_period(reference, taps * per_chip)
    band = np.round(fft.fftfreq(taps) * taps).astype(int)
    weights = taper(band / taps).astype(complex)
    if reference is not None:
        # Dividing by the back-to-back record correlates and removes the front ends at once.
        through = fft.fft(reference, taps * per_chip)[..., band]
        power = np.abs(through) ** 2
        floor = 1e-4 * np.median(power, axis=-1, keepdims=True)
        if not floor.all():
            raise InputError("the calibration is silent; record it again, or leave it out")
        weights = weights * through.conj() / np.maximum(power, 100 * floor)
        weights *= 10 ** (acquisition.calibration_gain_db / 20)
    elif not acquisition.correlated:
        code = fft.fft(np.repeat(sounder.code, per_chip))[band]
        power = np.abs(code) ** 2
        weights = weights * code.conj() / np.maximum(power, 0.01 * np.median(power))
    else:
        weights /= per_chip
    spectra = fft.fft(samples.astype(np.complex64, copy=False))[..., band]
    level = np.abs(spectra).mean(axis=(0, 1, 2))
    spectra = spectra * weights.astype(np.complex64)
    unused = (level < UNUSED * level.mean()) & (taper(band / taps) > 1e-3)
    if acquisition.correlated and unused.any():
        spectra = _filled(spectra, unused)
    responses = np.asarray(fft.ifft(spectra))
    if not acquisition.correlated:
        # An m-sequence has next to nothing at 0 Hz, which leaves a constant in every tap.
        few = responses[..., ::4]
        responses -= (np.median(few.real, axis=-1) + 1j * np.median(few.imag, axis=-1))[..., None]
    return responses


def _filled(spectra: np.ndarray, unused: np.ndarray) -> np.ndarray:
    """Unused subcarriers would give every pulse sidelobes, which pass for paths.

    They are filled from the sparsest response that agrees with the others, by iterative
    thresholding with a falling threshold (after Papoulis and Gerchberg).
    """
    scale = np.abs(spectra).max()
    spectra = spectra / scale  # or the squares below would leave single precision
    for share in np.geomspace(0.5, 1e-4, 60).tolist():
        responses = fft.ifft(spectra)
        power = np.abs(responses) ** 2
        peak, floor = power.max(axis=-1, keepdims=True), np.median(power, axis=-1, keepdims=True)
        responses *= power**2 / (power**2 + np.maximum(share * peak, 8 * floor) ** 2 + 1e-37)
        spectra[..., unused] = fft.fft(responses)[..., unused]
    return np.asarray(spectra * scale)


def _one_period(samples: np.ndarray, period: int) -> np.ndarray:
    whole = samples[..., : samples.shape[-1] // period * period]
    return np.asarray(whole.reshape(*samples.shape[:-1], -1, period).mean(axis=-2))


def _check(acquisition: Acquisition, sounder: Sounder, per_chip: float) -> None:
    shape, pairs = acquisition.samples.shape, (len(sounder.tx), len(sounder.rx))
    if shape[1:3] != pairs:
        raise InputError(
            f"an acquisition has {shape[1]} x {shape[2]} antennas but the arrays have "
            f"{pairs[0]} x {pairs[1]}; give the sounder's own arrays file"
        )
    if not (0.999 < per_chip < 1e4 and abs(per_chip - round(per_chip)) < 1e-6):
        raise InputError(
            f"sample_rate_hz is {acquisition.sample_rate_hz:g}; resample to a whole multiple of "
            f"the chip rate, {sounder.chip_rate_hz:g} Hz"
        )
    needed = (SHORTEST if acquisition.correlated else len(sounder.code)) * round(per_chip)
    for name, values in (
        ("acquisition", acquisition.samples),
        ("calibration", acquisition.calibration),
    ):
        if values is None:
            continue
        if values.shape[-1] < needed:
            raise InputError(f"the {name} has {values.shape[-1]} samples; record {needed} or more")
        if not np.isfinite(values).all():
            raise InputError(f"the {name} holds NaN or infinity; record it again")
    if acquisition.calibration is not None and acquisition.calibration.shape[:-1] not in (
        (),
        pairs,
    ):
        raise InputError("the calibration must be shaped (samples) or (tx, rx, samples)")
