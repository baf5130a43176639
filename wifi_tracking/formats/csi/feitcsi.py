"""FeitCSI files, from the Intel AX200 and AX210.

A record is the firmware's 272-byte header, then int16 pairs by antenna, stream and subcarrier.
The imaginary part comes first, as PicoScenes reads it. FeitCSI's own viewer and csiread take the
real part first, which puts echoes before the direct path and reverses Doppler.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.framing import RecordDecoder, fields_at, rows_at, runs
from wifi_tracking.formats.mac import pack_macs
from wifi_tracking.records import CsiBlock

HEADER = np.dtype(
    {
        "names": ["size", "antennas", "streams", "tones", "rssi", "mac", "clock_us", "rate"],
        "formats": ["<u4", "u1", "u1", "<u4", ("<u4", 2), ("u1", 6), "<u4", "<u4"],
        "offsets": [0, 46, 47, 52, 60, 68, 88, 92],
        "itemsize": 272,
    }
)
HE = 4  # the kind of frame, in bits 8 to 10 of `rate`
# MHz by the number of values: before 802.11ax, and with it. 498 and 2020 have padding inside.
_WIDTHS = {
    False: {52: 20, 56: 20, 114: 40, 242: 80, 484: 160, 498: 160},
    True: {242: 20, 484: 40, 996: 80, 1992: 160, 2020: 160},
}


class FeitDecoder(RecordDecoder):
    """Blocks whose frequencies are offsets from the carrier, which the file does not hold."""

    header_bytes = HEADER.itemsize

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)

    def locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        anywhere: np.ndarray = np.ndarray(
            len(data) - HEADER.itemsize + 1, HEADER, data.data, 0, (1,)
        )
        few = [anywhere[name] - np.uint8(1) < 4 for name in ("antennas", "streams")]
        starts = np.flatnonzero(few[0] & few[1])
        count = anywhere["tones"][starts].astype(int)
        size = 4 * count * anywhere["antennas"][starts] * anywhere["streams"][starts]
        valid = (anywhere["size"][starts] == size) & (count >= 52) & (count <= 4096)
        return starts[valid], size[valid] + HEADER.itemsize

    def decode(self, data: np.ndarray, starts: np.ndarray, _: np.ndarray) -> Iterator[CsiBlock]:
        headers = fields_at(data, starts, HEADER)
        stamp_ns = self._clock.unwrap(headers["clock_us"])
        keys = [headers["tones"], headers["antennas"], headers["streams"]]
        he = headers["rate"] >> 8 & 7 == HE
        for run in runs(*keys, he):
            count, antennas, streams = (int(key[run.start]) for key in keys)
            if not (plan := tone_plan(count, bool(he[run.start]))):
                self.skipped["records with an unknown set of subcarriers"] += run.stop - run.start
                continue
            rows = rows_at(data, starts[run] + HEADER.itemsize, 4 * count * antennas * streams)
            weakness = headers["rssi"][run].astype(np.float32)  # dB below a milliwatt
            yield CsiBlock(
                stamp_ns[run],
                plan[1],
                unpack(rows, antennas, streams, plan[0]),
                transmitter=pack_macs(headers["mac"][run]),
                rssi_dbm=-np.where(weakness > 0, weakness, 127).min(axis=1),
            )


@cache
def tone_plan(count: int, he: bool) -> tuple[np.ndarray, np.ndarray] | None:
    """Which of an AX card's values to keep, and their offsets in hertz. Pilots hold no CSI."""
    if count not in _WIDTHS[he]:
        return None
    numbers, pilots = tones.subcarriers(_WIDTHS[he][count], he)
    if count == len(tones.LEGACY):
        numbers, pilots = numbers[2:-2], pilots[2:-2]
    places = np.arange(len(numbers)) + (numbers > 0) * (count - len(numbers))
    return places[~pilots], numbers[~pilots] * (tones.HE_SPACING_HZ if he else tones.SPACING_HZ)


def unpack(rows: np.ndarray, antennas: int, streams: int, places: np.ndarray) -> np.ndarray:
    words = rows.view("<u4").reshape(len(rows), -1)
    chains = np.arange(antennas * streams) * (words.shape[1] // (antennas * streams))
    words = words.take((places[:, None] + chains).ravel(), axis=1)
    parts = (words << 16 | words >> 16).view("<i2").astype(np.float32)
    return parts.view(np.complex64).reshape(len(rows), len(places), antennas, streams)
