"""Which bins of a Broadcom chip's FFT a frame occupies.

The chip reports the whole channel, whatever the frame. A 20 MHz frame on an 80 MHz channel leaves
three quarters of it noise, and null and guard bins hold large constants.
"""

from functools import cache

import numpy as np

from wifi_tracking.formats.csi import tones

CLEAR = 0.2  # of the strongest 20 MHz, in power: a part this strong is occupied
FAINTEST = 0.006  # and one this strong may be, if it is as smooth as a channel is
SMOOTH = 0.7  # correlation of neighbouring bins; noise gives about 0.13
FILLED_GAP = 0.1  # power between two 20 MHz parts, against that of their edges


def occupancy(values: np.ndarray) -> np.ndarray:
    """A code for each frame of `values`, shaped (frames, chains, bins) in the FFT's order."""
    parts = values.shape[2] // 64
    if parts == 1:
        return np.full(len(values), _code(0, 1, False))
    # The outer bins of each part are never a frame's, and the constants reach six deep.
    whole = np.ascontiguousarray(values).reshape(len(values), -1, parts, 64)
    cut, flat = whole[..., 7:58], whole.view(np.float32)[..., 14:116]
    rising = np.arange(parts) - parts // 2  # the parts, in the order of their frequencies
    by_chain = (flat[..., None, :] @ flat[..., None])[..., rising, 0, 0]
    power = by_chain.sum(axis=1)
    strongest = power.argmax(axis=1)
    peak = power[np.arange(len(power)), strongest][:, None]
    occupied = power >= CLEAR * peak
    frames, unsure = np.nonzero(~occupied & (power > FAINTEST * peak))
    if len(frames):
        chain = by_chain[frames, :, unsure].argmax(axis=1)
        bins = cut[frames, chain, rising[unsure]]
        overlap = np.abs(bins[:, None, 1:] @ bins[:, :-1, None].conj())[:, 0, 0]
        occupied[frames, unsure] = overlap > SMOOTH * by_chain[frames, chain, unsure]
    # Frames are 1, 2, 4 or 8 parts wide, and begin at a multiple of that.
    apart = (occupied * (np.arange(parts) ^ strongest[:, None])).max(axis=1)
    width = np.array([1, 2, 4, 4, 8, 8, 8, 8])[apart]
    first = strongest & -width
    filled = np.zeros(len(values), bool)
    if len(wide := np.flatnonzero(width > 1)):
        # A legacy frame is repeated in each part, and leaves empty the gaps that others fill.
        around = (64 * first[wide, None] + 64 + 32 * parts + _GAP_AND_EDGES) % (64 * parts)
        level = (np.abs(values[wide[:, None], :, around]) ** 2).sum(axis=2)
        filled[wide] = level[:, :4].sum(axis=1) > FILLED_GAP * level[:, 4:].sum(axis=1)
    return _code(first, width, filled)


_GAP_AND_EDGES = np.array([-4, -3, 3, 4, -8, -7, 7, 8])


def _code(
    first: np.ndarray | int, width: np.ndarray | int, filled: np.ndarray | bool
) -> np.ndarray:
    return np.asarray(first + 16 * width + 256 * filled)


@cache
def occupied_subcarriers(code: int, bins: int, has_status: bool) -> np.ndarray:
    """The numbers of the subcarriers that hold CSI, counted from the channel's centre.

    With `has_status`, the firmware has written its own words over the first three bins.
    """
    first, width, filled = code % 16, code // 16 % 16, code >= 256
    start = 64 * first - bins // 2
    if filled:
        numbers, pilots = tones.subcarriers(20 * width)
        numbers = start + 32 * width + numbers[~pilots]  # with several streams, pilots are wrong
    else:
        numbers = (start + 32 + 64 * np.arange(width)[:, None] + tones.LEGACY).ravel()
    return numbers[numbers != 2] if has_status and bins > 64 else numbers
