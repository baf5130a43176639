"""What a sounder records of a set of paths."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from wifi_tracking.errors import InputError
from wifi_tracking.mpc.directions import to_vectors, unit, yaw_matrix
from wifi_tracking.mpc.extraction.arrays import Acquisition, AntennaArray, Sounder
from wifi_tracking.mpc.records import Snapshot

PACKET_TIMING_TAPS = 0.6  # in the mMobile recordings the peak strays by up to two taps
CHUNK_VALUES = 1 << 22  # taps times paths times elements, worked out at a time
MOST_SAMPLES = 1 << 24  # of one acquisition, which is copied several times on its way to a bag
THROUGH_DB = -60.0  # the attenuator of the back-to-back measurement


@dataclass(frozen=True)
class Faults:
    """How a real sounder differs from its arrays file. The defaults are none."""

    sidelobe_db: float = -np.inf  # the first sidelobe, relative to the main lobe
    pattern_error: float = 0.0  # each element's error in width, pointing and gain, as a share
    coherent: bool = True
    seed: int = 0  # a sounder keeps its own errors from one acquisition to the next

    def steering(self, array: AntennaArray, directions: np.ndarray, end: int) -> np.ndarray:
        """Like `array.steering`, with the true patterns."""
        rng, error = np.random.default_rng([self.seed, end]), self.pattern_error
        aside = rng.normal(size=(len(array), 3)) * error * min(array.beamwidth_rad, 1) / 4
        off = np.arccos(np.clip(directions @ unit(array.boresight + aside).T, -1, 1))
        off /= np.exp(error * rng.normal(size=len(array)))
        main = 10 ** (np.interp(off, array.pattern_rad, array.pattern_dbi) / 20)
        # An aperture's sidelobes: the first 1.6 beamwidths out, then falling and alternating.
        turns = np.maximum(off / (1.1 * array.beamwidth_rad), 1)
        lobes = 1.45 * np.sin(np.pi * turns) / turns
        lobes *= 10 ** ((array.pattern_dbi.max() + self.sidelobe_db) / 20)
        gain = (main + lobes) * np.exp(error / 2 * rng.normal(size=len(array)))
        return np.asarray(gain * np.exp(1j * np.angle(array.steering(directions))))


NO_FAULTS = Faults()


def check_size(sounder: Sounder, taps: int, where: str) -> None:
    """Refuse an acquisition that is too large to simulate."""
    if (samples := len(sounder.tx) * len(sounder.rx) * taps) > MOST_SAMPLES:
        raise InputError(
            f"{where}: {len(sounder.tx)} x {len(sounder.rx)} antennas with {taps} taps make "
            f"{samples * 8 / 2**20:.0f} MiB at each position, and {MOST_SAMPLES * 8 / 2**20:.0f} "
            "MiB are allowed; use fewer taps or antennas, or a shorter code"
        )


def sound(
    paths: Snapshot,
    sounder: Sounder,
    noise_db: float,
    rng: np.random.Generator,
    yaws_rad: tuple[float, float] = (0.0, 0.0),
    taps: int = 0,
    faults: Faults = NO_FAULTS,
) -> Acquisition:
    """Impulse responses, band-limited to the chip rate, with `noise_db` of noise in each tap.

    Every element's phase is worked out at every frequency, so nothing is taken as narrowband.
    """
    taps = taps or len(sounder.code)
    frequency = fft.fftfreq(taps, 1 / sounder.chip_rate_hz)[:, None, None]
    turns = [yaw_matrix(yaw) for yaw in yaws_rad]
    inside = paths.delay_s < taps / sounder.chip_rate_hz
    ends: list[tuple[np.ndarray, np.ndarray]] = []
    for array, angles, turn in zip(
        (sounder.tx, sounder.rx), (paths.aod_rad, paths.aoa_rad), turns, strict=True
    ):
        directions = to_vectors(angles[inside]) @ turn
        steering = faults.steering(array, directions, len(ends)).astype(np.complex64)
        ends.append((steering, array.lead_s(directions)))
    gain = 10 ** (paths.gain_db[inside] / 20) * np.exp(2j * np.pi * rng.random(inside.sum()))
    parts = []
    values = taps * len(gain) * (len(sounder.tx) + len(sounder.rx))
    for some in np.array_split(frequency, min(values // CHUNK_VALUES + 1, taps)):
        tx, rx = (steering * _phasor(some * lead_s) for steering, lead_s in ends)
        weights = gain.astype(np.complex64) * _phasor(-some * paths.delay_s[inside] % 1)
        parts.append((tx.transpose(0, 2, 1) * weights) @ rx)
    spectra = np.concatenate(parts)
    if not faults.coherent:  # each pair of beams is a packet of its own
        late_s = rng.normal(0, PACKET_TIMING_TAPS / sounder.chip_rate_hz, spectra.shape[1:])
        spectra = spectra * _phasor(rng.random(spectra.shape[1:]) - frequency * late_s)
    responses = fft.ifft(spectra, axis=0).transpose(1, 2, 0)
    noise = rng.standard_normal((*responses.shape, 2), np.float32).view(np.complex64)[..., 0]
    return Acquisition(
        (responses + noise * np.float32(10 ** (noise_db / 20) / np.sqrt(2)))[None],
        sounder.chip_rate_hz,
        tx_m=paths.tx_m,
        rx_m=paths.rx_m,
        tx_rotation=turns[0],
        rx_rotation=turns[1],
        stamp_ns=paths.stamp_ns,
        simulated=True,
    )


def before_correlation(acquisition: Acquisition, sounder: Sounder) -> Acquisition:
    """The code as received through front ends with ripple and a delay, and their calibration."""
    frequency = fft.fftfreq(len(sounder.code))
    front_ends = 3 * (1 + 0.3 * np.cos(9 * frequency)) * np.exp(-2j * np.pi * 11.3 * frequency)
    sent = fft.fft(sounder.code) * front_ends * np.exp(6j * frequency**2)
    return replace(
        acquisition,
        samples=fft.ifft(fft.fft(acquisition.samples) * sent).astype(np.complex64),
        correlated=False,
        calibration=fft.ifft(sent * 10 ** (THROUGH_DB / 20)),
        calibration_gain_db=THROUGH_DB,
    )


def strongest_pair_db(
    paths: Snapshot, sounder: Sounder, yaws_rad: tuple[float, float]
) -> np.ndarray:
    """Each path's level in the pair of antennas that hears it best."""
    level = paths.gain_db
    for array, angles, yaw in zip(
        (sounder.tx, sounder.rx), (paths.aod_rad, paths.aoa_rad), yaws_rad, strict=True
    ):
        steering = array.steering(to_vectors(angles) @ yaw_matrix(yaw))
        level = level + 20 * np.log10(np.abs(steering).max(axis=1))
    return level


def _phasor(cycles: np.ndarray) -> np.ndarray:
    phase = (2 * np.pi * cycles).astype(np.float32)
    return np.asarray(np.cos(phase) + np.complex64(1j) * np.sin(phase))
