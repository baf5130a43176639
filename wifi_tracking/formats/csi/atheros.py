"""Logs of the Atheros CSI Tool, in the byte order of the machine that wrote them.

A record is a 16-bit length, a 25-byte header, 10-bit imaginary and real parts, and the frame.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.framing import RecordDecoder, fields_at, rows_at, runs, sieve
from wifi_tracking.formats.mac import FRAME_HEADER, pack_macs
from wifi_tracking.records import CsiBlock

HEADER = np.dtype(
    [
        ("size", "<u2"),
        ("clock_us", "<u8"),
        ("csi_bytes", "<u2"),
        ("channel_mhz", "<u2"),
        ("spare", "u1", 4),  # error, noise, rate, bandwidth
        ("tones", "u1"),
        ("antennas", "u1"),
        ("streams", "u1"),
        ("rssi", "u1", 4),  # combined, then per antenna, in dB over the noise
        ("frame_bytes", "<u2"),
    ]
)
NOISE_DBM = -95  # the driver's nominal floor
NO_STREAMS = "records with 0 streams"


class AtherosDecoder(RecordDecoder):
    header_bytes = HEADER.itemsize
    chunks_at_once = 2  # each step has a fixed cost
    advice = "only 802.11n frames carry CSI, so set the transmitter to an HT rate"

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)
        self._header: np.dtype | None = None

    @classmethod
    def advise(cls, skipped: Counter[str]) -> str:
        if skipped[NO_STREAMS]:
            return "the driver gave their values no shape; check the transmitter's HT rate"
        return cls.advice

    def feed(self, chunk: bytes) -> list[CsiBlock]:
        if self._header is None and chunk[:1] in (b"\0", b"\xff"):
            starts, _ = self._spans(np.frombuffer(chunk, np.uint8))
            chunk = chunk[1:] if 1 in starts else chunk  # some versions begin with their byte order
        return super().feed(chunk)

    def locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        layouts = [self._header] if self._header else [HEADER, HEADER.newbyteorder(">")]
        starts, sizes, header = max(
            ((*_locate(data, layout), layout) for layout in layouts), key=lambda one: len(one[0])
        )
        if len(starts):
            self._header = header
        return starts, sizes

    def decode(self, data: np.ndarray, starts: np.ndarray, _: np.ndarray) -> Iterator[CsiBlock]:
        assert self._header
        headers = fields_at(data, starts, self._header)
        filled = headers["csi_bytes"] > 0
        has_csi = filled & (headers["streams"] > 0)
        self.skipped["records without CSI"] += int((~filled).sum())
        self.skipped[NO_STREAMS] += int((filled & ~has_csi).sum())
        if not has_csi.any():
            return
        headers, places = headers[has_csi], starts[has_csi] + HEADER.itemsize
        stamp_ns = self._clock.unwrap(headers["clock_us"])
        transmitter, sequence = np.zeros(len(places), np.uint64), np.full(len(places), -1)
        known = headers["frame_bytes"] >= FRAME_HEADER.itemsize
        frames = fields_at(data, (places + headers["csi_bytes"])[known], FRAME_HEADER)
        transmitter[known], sequence[known] = pack_macs(frames["sender"]), frames["sequence"] >> 4
        keys = [headers[name] for name in ("tones", "antennas", "streams", "channel_mhz")]
        for run in runs(*keys):
            count, antennas, streams, channel_mhz = (int(key[run.start]) for key in keys)
            centre_hz = channel_mhz * 1e6 if count == 56 else tones.bonded_hz(channel_mhz * 1e6)
            rows = rows_at(data, places[run], count * antennas * streams * 20 // 8)
            yield CsiBlock(
                stamp_ns[run],
                centre_hz + tones.subcarriers(20 if count == 56 else 40)[0] * tones.SPACING_HZ,
                unpack(rows).reshape(-1, count, antennas, streams),
                transmitter=transmitter[run],
                sequence=sequence[run],
                rssi_dbm=headers["rssi"][run, 0].astype(np.float32) + NOISE_DBM,
            )


def _locate(data: np.ndarray, layout: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    # The lengths must add up. Their low bytes alone are a quick first sieve.
    low, last = int(layout != HEADER), len(data) - HEADER.itemsize + 1
    lengths = (data[at + low : at + low + last] for at in (0, 10, 25))
    starts = sieve(lambda size, csi, frame: size - csi - frame == HEADER.itemsize - 2, *lengths)
    headers = fields_at(data, starts, layout)
    adds_up = headers["size"] - headers["csi_bytes"] - headers["frame_bytes"] == HEADER.itemsize - 2
    starts, headers = starts[adds_up], headers[adds_up]
    count, antennas, streams, size, channel_mhz = (
        headers[name].astype(int)
        for name in ("tones", "antennas", "streams", "size", "channel_mhz")
    )
    shaped = ((count == 56) | (count == 114)) & (antennas >= 1) & (antennas <= 3) & (streams <= 3)
    spare = headers["csi_bytes"] - count * antennas * streams * 20 // 8
    valid = (headers["csi_bytes"] == 0) | shaped & (spare >= 0) & ((spare < 4) | (streams == 0))
    valid &= (abs(channel_mhz - 2500) < 300) | (abs(channel_mhz - 5500) < 700)
    valid &= (size > headers["csi_bytes"]) & (size > headers["frame_bytes"]) & (size < 1 << 14)
    return starts[valid], size[valid] + 2


def unpack(rows: np.ndarray) -> np.ndarray:
    """Each row's values. Five bytes hold two, each its imaginary part and then its real part."""
    parts = np.empty((rows.size // 5, 4), np.float32)
    for byte in range(4):
        words: np.ndarray = np.ndarray(len(parts), "<i2", rows.data, byte, (5,))
        parts[:, byte ^ 1] = words << 6 - 2 * byte >> 6
    return parts.view(np.complex64).reshape(len(rows), -1)
