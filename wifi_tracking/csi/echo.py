"""The phases that place an echo: between antennas for its angle, across subcarriers for its delay.

Tones are shaped (bins, antennas, streams, bands). Each is an echo relative to the static channel of
its own antenna and band, so a receiver's phase offsets cancel, and magnitudes alone can give it.
"""

import numpy as np

from wifi_tracking.csi.spectrum import total_power
from wifi_tracking.records import EchoPhases

# Closer bands barely differ for a room's path lengths; wider ones leave few pairs in 20 MHz.
DELAY_SPACING_HZ = 8e6
LEVEL_MARGIN = 6.0  # times the median, which noise alone passes in one bin of 64
USUAL_LEVEL_SHARE = 0.3  # of an echo's power; with less, the radio's gain control has taken it
TINY = np.float32(1e-30)


def antenna_pairs(count: int) -> list[tuple[int, int]]:
    """Each antenna with the next, round the ring. That is every pair for up to three."""
    return [(one, (one + 1) % count) for one in range(count if count > 2 else count - 1)]


def named_pairs(antennas: list[int]) -> tuple[tuple[tuple[int, int], ...], list[tuple[int, int]]]:
    """The pairs of physical antennas, and the same as places in the list."""
    order = np.argsort(antennas).tolist()
    pairs = [(order[one], order[other]) for one, other in antenna_pairs(len(order))]
    return tuple((antennas[one], antennas[other]) for one, other in pairs), pairs


def delay_gap(band_hz: np.ndarray) -> tuple[int, float]:
    """How many bands apart a delay is measured, and how many hertz that is."""
    gap = min(int(np.abs(band_hz - band_hz[0] - DELAY_SPACING_HZ).argmin()), len(band_hz) // 2)
    spacings = np.sort(band_hz[gap:] - band_hz[: len(band_hz) - gap])
    return gap, float(spacings[len(spacings) // 2] + spacings[(len(spacings) - 1) // 2]) / 2


def restore_beam(across: np.ndarray, along: np.ndarray, static: np.ndarray) -> np.ndarray:
    """The echo on each antenna, from its parts across and along the static channel.

    Removing a packet's phase takes the part along the static channel with it. The magnitude still
    holds that part, split evenly between the echo's Doppler and its mirror image.
    """
    size = np.abs(static)
    return across * (static.conj() / (size + TINY)) + along * (2 * size)


def restore_level(
    levelled: np.ndarray, level: np.ndarray, static: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The echo in magnitudes, and per bin how far its delay can be trusted, from 0 to 1.

    Levelling a packet removes what the echo does to all subcarriers alike, which for a short delay
    is most of it. That part, `level`, goes back in wherever it stands out of the gain's own noise.
    """
    power = np.abs(level) ** 2
    noise = np.partition(power, len(power) // 2)[len(power) // 2]
    clear = np.maximum(1 - LEVEL_MARGIN * noise / (power + TINY), 0)
    tones = levelled + (level * clear)[:, None, None, None] * static
    if len(static) > 1:  # the echo differs between antennas, so levelling leaves most of it
        return tones, np.ones(len(tones), np.float32)
    share = power * clear**2 * np.vdot(static, static) / (total_power(tones) + TINY)
    return tones, np.minimum(share / USUAL_LEVEL_SHARE, 1)


def echo_phases(
    tones: np.ndarray, antennas: list[int], band_hz: np.ndarray, static: np.ndarray | None = None
) -> EchoPhases:
    """Complex coherences per bin. `antennas` names the second axis of `tones`.

    The `static` channel between two antennas turns across the band in a room with echoes. Where it
    is known, taking that turn out lets the bands add up.
    """
    names, pairs = named_pairs(antennas)
    power = tones.real**2 + tones.imag**2
    per_antenna = power.sum(axis=(2, 3))
    angle = np.empty((len(pairs), len(tones)), np.complex64)
    for row, (one, other) in zip(angle, pairs, strict=True):
        cross = tones[:, one] * tones[:, other].conj()
        if static is not None:
            turn = static[one] * static[other].conj()
            turn = turn * turn.sum().conj()
            cross *= turn / (np.abs(turn) + TINY)
        row[:] = cross.sum(axis=(1, 2))
        row /= np.sqrt(per_antenna[:, one]) * np.sqrt(per_antenna[:, other]) + TINY
    gap, spacing_hz = delay_gap(band_hz)
    if gap == 0:
        return EchoPhases(names, angle, 0.0, np.zeros(len(tones), np.complex64))
    delay = (tones[..., :-gap] * tones[..., gap:].conj()).sum(axis=(1, 2, 3))
    per_band = power.sum(axis=(1, 2))
    delay /= (per_band[:, :-gap] + per_band[:, gap:]).sum(axis=1) / 2 + TINY
    return EchoPhases(names, angle, spacing_hz, delay)
