"""Remove what the radio adds to each packet, and leave what moves.

Both forms take one window shaped (packets, subcarriers, antennas, streams) with the window's
weights, and return that shape with the static channel taken out.
"""

import numpy as np

STEP_FACTOR = 8.0  # times the usual change between packets; motion is never that sudden
SMALLEST_STEP = 0.02
TINY = np.float32(1e-12)


def moving_magnitude(csi: np.ndarray, time_s: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Magnitudes, free of the receiver's gain."""
    magnitude = steady_magnitude(csi, time_s)
    return magnitude - np.tensordot(weights, magnitude, 1)


def steady_magnitude(csi: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Magnitudes with gain steps undone, and the static level left in."""
    magnitude = np.abs(csi)
    # With a single value per packet, levelling would remove the motion too.
    level = _packet_level(magnitude) if magnitude[0].size > 1 else magnitude.mean()
    return without_steps(magnitude / level, time_s)


def moving_phasor(csi: np.ndarray, time_s: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The complex channel, free of each packet's gain, phase and timing. Needs two antennas.

    Each packet is divided by its projection on the static channel. A quotient is analytic in the
    moving path, so unlike a conjugate product it has no mirror image at the opposite Doppler.
    """
    magnitude = np.abs(csi)
    best = int(magnitude.sum(axis=0).sum(axis=(0, 2)).argmax())
    anchor = csi[:, :, best : best + 1].conj() / (magnitude[:, :, best : best + 1] + TINY)
    aligned = without_steps(csi * (anchor / _packet_level(magnitude)), time_s)
    static = np.tensordot(weights, aligned, 1)
    beam = static.conj() / ((np.abs(static) ** 2).sum(axis=1, keepdims=True) + TINY)
    along = np.einsum("pkat,kat->pkt", aligned, beam)[:, :, None]
    # The 0.01 keeps a deep fade from blowing up.
    quotient = aligned * (along.conj() / (np.abs(along) ** 2 + np.float32(0.01)))
    return quotient - np.tensordot(weights, quotient, 1)


def without_steps(values: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Undo sudden changes of one antenna's gain or phase."""
    power = np.einsum("pkat,pkat->pa", values, values.conj()).real + TINY
    overlap = np.einsum("pkat,pkat->pa", values[1:], values[:-1].conj()) + TINY
    ratio = np.sqrt(power[1:] / power[:-1]) * overlap / np.abs(overlap)
    change = np.abs(ratio - 1)
    interval = np.diff(time_s)
    # The channel really does change more across lost packets.
    allowance = np.maximum(1, interval / interval.mean())[:, None]
    usual = np.partition(change, len(change) // 2, axis=0)[len(change) // 2]
    steps = change > np.maximum(STEP_FACTOR * usual * allowance, SMALLEST_STEP)
    if not steps.any():
        return values
    gain = np.cumprod(np.where(steps, ratio, 1), axis=0).astype(values.dtype)
    return np.concatenate([values[:1], values[1:] / gain[:, None, :, None]])


def _packet_level(magnitude: np.ndarray) -> np.ndarray:
    flat = magnitude.reshape(len(magnitude), -1)
    return np.sqrt(np.einsum("pk,pk->p", flat, flat) / flat.shape[1])[:, None, None, None] + TINY
