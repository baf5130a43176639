"""Which subcarriers an ESP32's list of imaginary and real parts holds.

A line does not name its chip, so the number of values decides, and where that leaves a choice, the
null bins. The layouts are those of ESP-IDF's Wi-Fi guide and of esp-radar's subcarrier table.
The original chips begin with the legacy training field, which every frame has. That field is the
one kept, so that frames of every kind and length can be compared.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.framing import rows_at, runs

# Espressif places the C5's 26 values of 12 bits at -26:2:26, which is 27 places. These are evenly
# spaced and at most one subcarrier from either reading.
EVERY_OTHER = np.arange(-25, 26, 2)
_LEGACY_FIRST = (128, 256, 376, 380, 384, 612)
# The C5 and C6 give one field, ascending. By its number of values: its bins, MHz, and 802.11ax.
_WIFI_6 = {
    106: (53, 0, False),
    114: (57, 20, False),
    228: (57, 20, False),
    234: (117, 40, False),
    256: (128, 40, False),
    468: (117, 40, False),
    490: (245, 20, True),
    512: (256, 20, True),
}
_NULLS_OF_TWO_FIELDS = {256: (32, 96), 512: (63, 64, 65, 191, 192, 193)}
_OF_OTHER_CHIPS = (228, 256)  # these counts mean something else beside a secondary channel
# esp-radar leaves out the null bins.
_WITHOUT_NULLS = dict.fromkeys((104, 216, 328, 552), (52, 0, False))
_WITHOUT_NULLS |= dict.fromkeys((112, 224), (56, 20, False))
_WITHOUT_NULLS |= dict.fromkeys((228, 456), (114, 40, False)) | {484: (242, 20, True)}


class Field(NamedTuple):
    """How to read the first values of a list."""

    centre_hz: float  # 0 if the line names no channel
    bins: int
    width_mhz: int  # 0 for a legacy field
    he: bool = False
    fft_order: bool | None = False  # None if only the channel's shape can tell
    first_invalid: bool = False  # the chip overwrites the first two bins
    packed: bool = False  # each part is 12 bits in two bytes


class Frame(NamedTuple):
    """What a line says of its frame."""

    channel_hz: float
    secondary: int | None  # 0 none, 1 above, 2 below; None on lines without that column
    wide: bool
    first_invalid: bool


class _Clues(NamedTuple):
    """What a list's values show, where their number leaves a choice."""

    negative: bool  # some of 52 values are
    packed: bool  # they could be the C5's 12-bit legacy field
    null_middle: bool  # of the first 64 bins
    null_edges: bool
    doubled: bool  # two fields, as the C6 gives with space-time coding


def find_fields(
    values: np.ndarray, starts: np.ndarray, counts: np.ndarray, frames: Sequence[Frame]
) -> list[Field | None]:
    """For each list within `values`; None if no chip gives so many."""

    def null(*bins: int) -> np.ndarray:
        places = [2 * one + part for one in bins for part in (0, 1)]
        return np.asarray(~values.take(np.add.outer(places, starts), mode="clip").any(axis=0))

    negative, packed, doubled = np.zeros((3, len(starts)), bool)
    for count in {*counts.tolist()}:
        rows = counts == count
        if count == 52:
            negative[rows] = _lists(values, starts[rows], count).min(axis=1) < 0
        elif count in (104, 106):
            packed[rows] = _is_12_bit(_lists(values, starts[rows], count))
        elif count in _NULLS_OF_TWO_FIELDS:
            doubled[rows] = null(*_NULLS_OF_TWO_FIELDS[count])[rows]
    clues = (negative, packed, null(29, 30, 34, 35), null(2, 3, 61, 62), doubled)
    return list(map(_field, counts.tolist(), frames, *(one.tolist() for one in clues)))


class FieldReader:
    def __init__(self) -> None:
        self._fft_evidence = 0.0

    def read(
        self, values: np.ndarray, starts: np.ndarray, fields: Sequence[Field]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The frequencies and the CSI, shaped (lists, subcarriers, 1, 1), of each run of lists."""
        done = 0
        for field, group in groupby(fields):
            some = starts[done : (done := done + len(list(group)))]
            parts = _lists(values, some, field.bins * (4 if field.packed else 2))
            if field.packed:
                parts = ((parts[:, ::2] & 0xFF | (parts[:, 1::2] & 0xF) << 8) ^ 0x800) - 0x800
            elif field.bins != 26 and parts.max() > 127:  # some firmware prints unsigned bytes
                unsigned = (parts.min(axis=1) >= 0) & (parts.max(axis=1) <= 255)
                parts[unsigned] = parts[unsigned].astype(np.int8)
            if field.fft_order is not None:
                yield _csi(parts, field)
                continue
            swapped = self._halves_swapped(parts)
            for run in runs(swapped):
                yield _csi(parts[run], field._replace(fft_order=bool(swapped[run.start])))

    def _halves_swapped(self, parts: np.ndarray) -> np.ndarray:
        """Versions of esp-radar differ in which half comes first.

        A channel is smooth across its centre and not from edge to edge. All packets so far vote.
        """
        pairs = parts.reshape(-1, 52, 2).T.astype(float)
        votes = np.hypot(*pairs[:, 24] - pairs[:, 27]) - np.hypot(*pairs[:, 50] - pairs[:, 1])
        evidence = self._fft_evidence + np.cumsum(votes)
        self._fft_evidence = float(evidence[-1])
        return np.asarray(evidence > 0)


def _lists(values: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
    size = values.itemsize
    return rows_at(values.view(np.uint8), size * starts, size * count).view(values.dtype)


def _csi(parts: np.ndarray, field: Field) -> tuple[np.ndarray, np.ndarray]:
    places, frequency_hz = _plan(field)
    pairs = parts.take(places, axis=1).astype(np.float32)
    return frequency_hz, pairs.view(np.complex64)[..., None, None]


@lru_cache(maxsize=1024)
def _field(count: int, frame: Frame, *shown: bool) -> Field | None:
    clues, centre_hz = _Clues(*shown), frame.channel_hz
    # 104 bytes are esp-radar's, which only the band tells from an older chip's.
    if clues.packed and (count == 106 or centre_hz > 3e9):
        return Field(centre_hz, 26, 0, packed=True)
    # Home-made firmware on the older chips prints 52 amplitudes, which are never negative.
    if count == 52 and (frame.secondary is None or centre_hz > 3e9 or clues.negative):
        return Field(centre_hz, 26, 0)
    if count in _WIFI_6 and (frame.secondary is None or count not in _OF_OTHER_CHIPS):
        if clues.doubled and count == 256:
            return _legacy_field(Frame(centre_hz, None, False, False), clues)
        return _bonded(Field(centre_hz, *_WIFI_6[count // 2 if clues.doubled else count]))
    if count in _WITHOUT_NULLS:
        field = _bonded(Field(centre_hz, *_WITHOUT_NULLS[count]))
        undecided = field.bins == 52 and frame.secondary == 0
        return field._replace(fft_order=None) if undecided else field
    if count == 256 and frame.wide and frame.secondary:  # the legacy field is switched off
        shift_hz = 10e6 if frame.secondary == 1 else -10e6
        return Field(centre_hz and centre_hz + shift_hz, 128, 40, fft_order=True)
    return _legacy_field(frame, clues) if count in _LEGACY_FIRST else None


def _is_12_bit(parts: np.ndarray) -> np.ndarray:
    """The C5's legacy field as bytes: a low byte and four high bits for each part, then padding.

    In its 8-bit mode the same 106 bytes have a null in the middle and none at the end.
    """
    fits = ((parts[:, 1::2] >= -8) & (parts[:, 1::2] <= 15)).all(axis=1)
    return np.asarray(fits & (~parts[:, 104:].any(axis=1) | parts[:, 52:54].any(axis=1)))


def _legacy_field(frame: Frame, clues: _Clues) -> Field:
    # With a secondary channel the bins ascend; without, they are in the FFT's order. The C6's
    # always ascend. Where the guard bins are zero, they settle it.
    settled = clues.null_middle != clues.null_edges
    fft_order = clues.null_middle if settled else frame.secondary == 0
    invalid = frame.first_invalid and fft_order
    return Field(frame.channel_hz, 64, 0, fft_order=fft_order, first_invalid=invalid)


def _bonded(field: Field) -> Field:
    wide = field.width_mhz == 40 and field.centre_hz
    return field._replace(centre_hz=tones.bonded_hz(field.centre_hz)) if wide else field


@cache
def _plan(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """Where the real and imaginary parts of the bins that hold CSI stand, and their frequencies."""
    numbers = EVERY_OTHER if field.bins == 26 else tones.LEGACY
    if field.width_mhz:
        numbers = tones.subcarriers(field.width_mhz, field.he)[0]
    if len(numbers) == field.bins:
        places = np.roll(np.arange(field.bins), field.bins // 2 if field.fft_order else 0)
    else:
        places = numbers % field.bins if field.fft_order else numbers + field.bins // 2
    kept = places >= 2 * field.first_invalid
    spacing_hz = tones.HE_SPACING_HZ if field.he else tones.SPACING_HZ
    return (2 * places[kept, None] + [1, 0]).ravel(), field.centre_hz + numbers[kept] * spacing_hz
