"""Many lists of whole numbers, parsed from text in one pass."""

from collections.abc import Sequence

import numpy as np

MOST_DIGITS = 5  # radios print at most 16 bits
_PADDING = b" " * MOST_DIGITS


def parse_lists(texts: Sequence[bytes]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All the numbers, and where each text's begin among them and how many they are.

    Commas and spaces part the numbers. A text that holds anything else counts as empty.
    """
    text = np.frombuffer(b" ".join([_PADDING, *texts, b""]), np.uint8)
    edges = np.cumsum([len(_PADDING), *map(len, texts)]) + np.arange(len(texts) + 1)
    digits = text - np.uint8(ord("0"))
    is_digit, is_minus = digits < 10, text == ord("-")
    is_gap = (text == ord(" ")) | (text == ord(","))
    sound = is_digit | is_gap
    sound[1:-1] |= is_minus[1:-1] & is_gap[:-2] & is_digit[2:]

    # All numbers are read at once, backwards from their last digits.
    lasts = np.flatnonzero(is_digit[MOST_DIGITS:-1] > is_digit[MOST_DIGITS + 1 :])
    values = digits[MOST_DIGITS:].take(lasts).astype(np.int16)
    going, negative = np.ones(len(lasts), bool), np.zeros(len(lasts), bool)
    for place in range(1, MOST_DIGITS + 1):
        digit = digits[MOST_DIGITS - place :].take(lasts)
        negative |= going & (digit == (ord("-") - ord("0")) % 256)
        going &= digit < 10
        if not going.any():
            break
        values = values if place < 4 else values.astype(np.int32)  # 16 bits are faster
        values += (digit * going).astype(values.dtype) * 10**place
    values *= 1 - 2 * negative.view(np.int8)

    starts = np.searchsorted(lasts, edges - MOST_DIGITS)
    counts = np.diff(starts)
    faults = np.concatenate([np.flatnonzero(~sound), lasts[going] + MOST_DIGITS])
    counts[np.searchsorted(edges, faults) - 1] = 0
    return values, starts[:-1], counts
