"""Which subcarriers an ESP32's list of imaginary and real parts holds.

A line does not name its chip, so the number of values decides, and where that leaves a choice, the
null bins. The layouts are those of ESP-IDF's Wi-Fi guide and of esp-radar's subcarrier table.
The original chips begin with the legacy training field, which every frame has. That field is the
one kept, so that frames of every kind and length can be compared.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from wifi_tracking.formats.csi import tones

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
    fft_order: bool = False
    first_invalid: bool = False  # the chip overwrites the first two bins


class Frame(NamedTuple):
    """What a line says of its frame."""

    channel_hz: float
    secondary: int | None  # 0 none, 1 above, 2 below; None on lines without that column
    wide: bool
    first_invalid: bool


class FieldFinder:
    def __init__(self) -> None:
        self._fft_evidence = 0.0

    def find(self, parts: np.ndarray, frame: Frame) -> tuple[Field, np.ndarray] | None:
        """The field and its parts; None if no chip gives so many values."""
        count, centre_hz = len(parts), frame.channel_hz
        if count in (104, 106) and _is_12_bit(parts, frame):
            words = parts[:104:2] & 0xFF | (parts[1:104:2] & 0xF) << 8
            parts, count = (words ^ 0x800) - 0x800, 52
        # Home-made firmware on the older chips prints 52 amplitudes, which are never negative.
        if count == 52 and (frame.secondary is None or centre_hz > 3e9 or parts.min() < 0):
            field = Field(centre_hz, 26, 0)
        elif count in _WIFI_6 and (frame.secondary is None or count not in _OF_OTHER_CHIPS):
            field = _wifi_6_field(parts, centre_hz)
        elif count in _WITHOUT_NULLS:
            field = _bonded(Field(centre_hz, *_WITHOUT_NULLS[count]))
            if field.bins == 52 and frame.secondary == 0:
                field = field._replace(fft_order=self._halves_swapped(parts))
        elif count == 256 and frame.wide and frame.secondary:  # the legacy field is switched off
            shift_hz = 10e6 if frame.secondary == 1 else -10e6
            field = Field(centre_hz and centre_hz + shift_hz, 128, 40, fft_order=True)
        elif count in _LEGACY_FIRST:
            field = _legacy_field(parts, frame)
        else:
            return None
        return field, parts[: 2 * field.bins]

    def _halves_swapped(self, parts: np.ndarray) -> bool:
        """Versions of esp-radar differ in which half comes first.

        A channel is smooth across its centre and not from edge to edge. All packets so far vote.
        """
        pairs = parts[:104].reshape(52, 2)
        self._fft_evidence += float(np.hypot(*pairs[24] - pairs[27]))
        self._fft_evidence -= float(np.hypot(*pairs[50] - pairs[1]))
        return self._fft_evidence > 0


def _is_12_bit(parts: np.ndarray, frame: Frame) -> bool:
    """The C5's legacy field as bytes: a low byte and four high bits for each part, then padding.

    In its 8-bit mode the same 106 bytes have a null in the middle and none at the end.
    """
    high = parts[1::2]
    if high.min() < -8 or high.max() > 15:
        return False
    if len(parts) == 104:  # esp-radar's, which only the band tells from an older chip's
        return frame.channel_hz > 3e9
    return bool(not parts[104:].any() or parts[52:54].any())


def _is_null(parts: np.ndarray, *bins: int) -> bool:
    return not any(parts[2 * one] or parts[2 * one + 1] for one in bins)


def _legacy_field(parts: np.ndarray, frame: Frame) -> Field:
    # With a secondary channel the bins ascend; without, they are in the FFT's order. The C6's
    # always ascend. Where the guard bins are zero, they settle it.
    middle, edges = _is_null(parts, 29, 30, 34, 35), _is_null(parts, 2, 3, 61, 62)
    fft_order = middle if middle != edges else frame.secondary == 0
    invalid = frame.first_invalid and fft_order
    return Field(frame.channel_hz, 64, 0, fft_order=fft_order, first_invalid=invalid)


def _wifi_6_field(parts: np.ndarray, centre_hz: float) -> Field:
    # With space-time coding the C6 gives two fields, as long as one of twice the bins.
    if len(parts) == 256 and _is_null(parts, 32, 96):
        return _legacy_field(parts, Frame(centre_hz, None, False, False))
    if len(parts) == 512 and _is_null(parts, 63, 64, 65, 191, 192, 193):
        return _bonded(Field(centre_hz, 128, 40))
    return _bonded(Field(centre_hz, *_WIFI_6[len(parts)]))


def _bonded(field: Field) -> Field:
    wide = field.width_mhz == 40 and field.centre_hz
    return field._replace(centre_hz=tones.bonded_hz(field.centre_hz)) if wide else field


@cache
def plan(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """The bins that hold CSI, and their frequencies."""
    numbers = EVERY_OTHER if field.bins == 26 else tones.LEGACY
    if field.width_mhz:
        numbers = tones.subcarriers(field.width_mhz, field.he)[0]
    if len(numbers) == field.bins:
        places = np.roll(np.arange(field.bins), field.bins // 2 * field.fft_order)
    else:
        places = numbers % field.bins if field.fft_order else numbers + field.bins // 2
    kept = places >= 2 * field.first_invalid
    spacing_hz = tones.HE_SPACING_HZ if field.he else tones.SPACING_HZ
    return places[kept], field.centre_hz + numbers[kept] * spacing_hz
