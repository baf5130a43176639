"""Remove what the radio adds to each packet, and leave what moves.

Arrays here hold one window, shaped (antennas, streams, subcarriers or bands, packets): with time
last, NumPy's inner loops are long.
"""

from functools import lru_cache

import numpy as np

BAND_HZ = 1.9e6  # an indoor channel barely changes over this, so averaging only removes noise
FEWEST_BANDS = 10
FAINTEST_ANTENNA = 1e-3  # in power, against the strongest; below it nothing is plugged in
STEP_FACTOR = 8.0  # times the usual change between packets; motion is never that sudden
SMALLEST_STEP = 0.02
QUARTERED = 0.6  # how closely phase steps must keep to quarter turns
_BACK = np.array([1, -1j, -1, 1j], np.complex64)
TINY = np.float32(1e-12)


def live_antennas(csi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A block's CSI with time last and dead antennas left out; and the rest, strongest first."""
    values = np.array(csi.transpose(2, 3, 1, 0), np.complex64, order="C")
    parts = values.reshape(len(values), -1).view(np.float32)
    # Radios count in any unit; near 1, products neither overflow nor vanish in float32.
    parts /= max(parts.max(), -parts.min())
    power = np.array([one @ one for one in parts])
    order = np.argsort(-power)
    order = order[power[order] > FAINTEST_ANTENNA * power.max()]
    return values[order], order


@lru_cache(maxsize=64)
def bands_of(frequencies: bytes) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that averages neighbouring subcarriers, and each band's frequency."""
    frequency_hz = np.frombuffer(frequencies)
    width = max(min(BAND_HZ, 1.001 * np.ptp(frequency_hz) / FEWEST_BANDS), 1.0)
    band = (frequency_hz - frequency_hz.min()) // width
    members = band == np.unique(band)[:, None]
    average = members / members.sum(axis=1, keepdims=True)
    return average.astype(np.float32), average @ frequency_hz


def steady_magnitude(magnitude: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Magnitudes, free of the receiver's gain."""
    if magnitude.size > len(time_s):  # with one value per packet, this would remove the motion too
        magnitude = magnitude / _packet_level(magnitude)
    return without_steps(magnitude, time_s)


def steady_level(magnitude: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """What `steady_magnitude` divides by, about 1 and without its steps, shaped as one antenna."""
    level = without_steps(_packet_level(magnitude)[None, None, None], time_s)
    return np.broadcast_to(level / level.mean(), (1, *magnitude.shape[1:]))


def relative_channel(csi: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Each antenna against the first, which takes out the packet's phase and timing."""
    product = (bands @ (csi * csi[0].conj()).view(np.float32)).view(np.complex64)
    channel = product * (1 / np.sqrt(product[0].real + TINY))
    return channel * (1 / _packet_level(np.abs(channel)))


def with_steady_phases(channel: np.ndarray) -> np.ndarray | None:
    """A relative channel whose antennas keep their phases, as on one oscillator; or None.

    The Intel 5300 at 2.4 GHz turns each antenna by quarters of a cycle at random, and Broadcom
    chips by halves. Four times the phase is blind to both, so it shows whether that is all.
    """
    turn = _overlap(channel[1:])
    jumped = np.abs(turn.imag) > turn.real
    if jumped.any():
        angle, weight = np.angle(turn), np.abs(turn)
        quartered = (weight * np.cos(4 * angle)).sum(axis=1) > QUARTERED * weight.sum(axis=1)
        quarters = np.round(angle * (2 / np.pi)).astype(int) * quartered[:, None]
        if quarters.any():
            channel = channel.copy()
            channel[1:, ..., 1:] *= _BACK[np.cumsum(quarters, axis=1) % 4][:, None, None]
            turn = turn * _BACK[quarters % 4]
    coherent = turn.real.sum(axis=1) > 0.5 * np.abs(turn).sum(axis=1)
    return channel if coherent.all() and turn.imag.any() else None


def steady_phasor(
    channel: np.ndarray, time_s: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A relative channel over its projection on its own static part; and that static part.

    A quotient is analytic in the moving path, so unlike a conjugate product it has no mirror
    image at the opposite Doppler. The projection's magnitude follows as one more antenna.
    """
    channel = without_steps(channel, time_s, jointly=True)
    static = channel @ weights.astype(np.complex64)
    beam = static.conj() / ((np.abs(static) ** 2).sum(axis=0) + TINY)
    along = (channel * beam[..., None]).sum(axis=0)
    # The 0.01 keeps a deep fade from blowing up.
    size = np.abs(along)
    quotient = channel * (along.conj() * (1 / (size**2 + np.float32(0.01))))
    return np.concatenate([quotient, size[None]]), static


def without_steps(values: np.ndarray, time_s: np.ndarray, jointly: bool = False) -> np.ndarray:
    """Undo sudden changes of one antenna's gain or phase.

    A step on one antenna moves the packet's level, and so the others too, if by less. `jointly`
    treats it as a step on all of them, which the quieter complex values need.
    """
    power = (np.abs(values) ** 2).sum(axis=(1, 2)) + TINY
    overlap = _overlap(values) + TINY
    ratio = overlap * (np.sqrt(power[:, 1:] / power[:, :-1]) / np.abs(overlap))
    change = np.abs(ratio - 1)
    interval = time_s[1:] - time_s[:-1]
    # The channel really does change more across lost packets.
    allowance = np.maximum(1, interval * (len(interval) / (time_s[-1] - time_s[0])))
    usual = np.sort(change)[:, len(interval) // 2, None]
    steps = change > np.maximum(STEP_FACTOR * usual * allowance, SMALLEST_STEP)
    if not steps.any():
        return values
    steps = steps.any(axis=0) if jointly else steps
    undo = np.ones(power.shape, values.dtype)
    undo[:, 1:] = 1 / np.cumprod(np.where(steps, ratio, 1), axis=1)
    values = values * undo[:, None, None]
    if jointly:
        for antenna, noise in zip(values, usual[:, 0].tolist(), strict=True):
            antenna *= _remainder(antenna, steps, noise)
    return values


def _remainder(values: np.ndarray, steps: np.ndarray, usual: float) -> np.ndarray:
    """A step judged from two packets leaves their noise behind, which in a still room looks like
    slow motion. This levels the stretches between steps wherever they differ by no more than that.
    """
    flat = values.reshape(-1, values.shape[-1])
    starts = np.flatnonzero(np.concatenate([[True], steps]))
    lengths = np.diff(starts, append=flat.shape[1])
    levels = np.add.reduceat(flat.mean(axis=1).conj() @ flat, starts) / lengths + TINY
    ratio = levels[1:] / levels[:-1]
    ratio[np.abs(ratio - 1) > STEP_FACTOR / 2 * usual] = 1
    return np.repeat(np.concatenate([[1], 1 / np.cumprod(ratio)]), lengths).astype(values.dtype)


def _overlap(values: np.ndarray) -> np.ndarray:
    """Each packet's inner product with the one before, per antenna."""
    return (values[..., 1:] * values[..., :-1].conj()).sum(axis=(1, 2))


def _packet_level(magnitude: np.ndarray) -> np.ndarray:
    flat = magnitude.reshape(-1, magnitude.shape[-1])
    return np.sqrt((flat * flat).sum(axis=0) / len(flat)) + TINY
