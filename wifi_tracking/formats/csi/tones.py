"""Where 802.11 puts its channels and subcarriers."""

from functools import cache

import numpy as np

SPACING_HZ = 312_500.0
HE_SPACING_HZ = SPACING_HZ / 4
# By (802.11ax or not, MHz): the innermost and outermost subcarrier, and the pilots above zero.
_PLANS = {
    (False, 20): (1, 28, (7, 21)),
    (False, 40): (2, 58, (11, 25, 53)),
    (False, 80): (2, 122, (11, 39, 75, 103)),
    (True, 20): (2, 122, (22, 48, 90, 116)),
    (True, 40): (3, 244, (10, 36, 78, 104, 144, 170, 212, 238)),
    (True, 80): (3, 500, (24, 92, 158, 226, 266, 334, 400, 468)),
}
LEGACY = np.r_[-26:0, 1:27]


def channel_hz(channel: int) -> float:
    """The centre of a channel at 2.4 or 5 GHz; 0 for a number that is none."""
    if 1 <= channel <= 14:
        return 2484e6 if channel == 14 else 2407e6 + 5e6 * channel
    return 5000e6 + 5e6 * channel if 32 <= channel <= 181 else 0.0


def bonded_hz(primary_hz: float) -> float:
    """The centre of the 40 MHz channel around a primary one.

    The standard fixes it at 5 GHz. At 2.4 GHz it is a guess: above up to channel 7, else below.
    """
    if primary_hz < 3e9:
        return primary_hz + (10e6 if primary_hz <= 2442e6 else -10e6)
    lowest = 5745e6 if primary_hz >= 5745e6 else 5180e6
    return primary_hz + (-10e6 if round((primary_hz - lowest) / 20e6) % 2 else 10e6)


@cache
def subcarriers(width_mhz: int, he: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of a frame's subcarriers, ascending, and which of them are pilots."""
    if width_mhz == 160:
        half, pilots = subcarriers(80, he)
        shift = 512 if he else 128
        return np.r_[half - shift, half + shift], np.tile(pilots, 2)
    inner, outer, above = _PLANS[he, width_mhz]
    numbers = np.r_[-outer : 1 - inner, inner : outer + 1]
    return numbers, np.isin(np.abs(numbers), above)


def subcarrier_numbers(frequency_hz: np.ndarray) -> np.ndarray:
    """802.11's numbers, from the frame's centre; off its grid, places counted from 0."""
    centre_hz = np.round((frequency_hz.min() + frequency_hz.max()) / 2, -6)
    for spacing_hz in (SPACING_HZ, HE_SPACING_HZ):
        numbers = (frequency_hz - centre_hz) / spacing_hz
        if np.abs(numbers - numbers.round()).max() < 0.01:
            return np.asarray(numbers.round(), int)
    return np.arange(len(frequency_hz))
