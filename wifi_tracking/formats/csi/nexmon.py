"""The datagrams of Nexmon CSI: one for each core and stream of a frame, in the FFT's order."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.framing import fields_at, rows_at, runs
from wifi_tracking.formats.csi.occupancy import occupancy, occupied_subcarriers
from wifi_tracking.formats.mac import pack_macs
from wifi_tracking.records import CsiBlock

HEADER = np.dtype(
    [
        ("magic", "<u2"),
        ("rssi", "i1"),  # older firmware repeats the magic here and in the next byte
        ("control", "u1"),
        ("mac", "u1", 6),
        ("sequence", "<u2"),
        ("chain", "<u2"),
        ("chanspec", "<u2"),
        ("chip", "<u2"),
    ]
)
# The "-plus" branches of nexmonster's fork give the frame's three addresses and more.
PLUS_HEADER = np.dtype(
    {
        "names": ["magic", "mac", "control", "sequence", "rssi", "chain", "chanspec", "chip"],
        "formats": ["<u2", ("u1", 6), "u1", "<u2", "i1", "<u2", "<u2", "<u2"],
        "offsets": [0, 10, 22, 24, 26, 38, 40, 42],
        "itemsize": 44,
    }
)
MAGIC = 0x1111
# Bits of the mantissa, with its sign, and of the exponent; none for int16 pairs. Firmware gives
# either Nexmon's number for the chip, or whatever its memory held there.
INT16, BCM4358, BCM4366C0 = (0, 0), (9, 5), (12, 6)
CHIPS = {1: INT16, 101: INT16, 0xA6DC: INT16}
CHIPS |= {3: BCM4358, 0xDEAD: BCM4358, 106: BCM4366C0, 0xE834: BCM4366C0}
UNKNOWN_CHIP = "datagrams from a chip other than bcm4339, bcm43455c0, bcm4358 and bcm4366c0"
NOT_CSI = "packets that are not Nexmon CSI"
MODIFIED = "Nexmon datagrams of an unknown size, from a modified firmware"
LONGEST_FRAME_NS = 20_000_000  # between two datagrams of one frame


class _Datagrams(NamedTuple):
    stamp_ns: np.ndarray
    headers: np.ndarray
    words: np.ndarray  # (datagrams, bins) uint32


class NexmonFrames:
    """Joins datagrams into packets. The last is held until it is known to be whole."""

    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        self._held: _Datagrams | None = None

    def push(
        self, data: np.ndarray, starts: np.ndarray, sizes: np.ndarray, stamp_ns: np.ndarray
    ) -> list[CsiBlock]:
        """The datagrams that stand at `starts` in `data`."""
        marked = sizes >= HEADER.itemsize
        marked[marked] = fields_at(data, starts[marked], HEADER)["magic"] == MAGIC
        bins, rest = sizes // 256 * 64, sizes % 256
        plus = rest >= PLUS_HEADER.itemsize
        header_bytes = np.where(plus, PLUS_HEADER.itemsize, HEADER.itemsize)
        ours = marked & (bins >= 64) & (bins <= 512) & (bins & bins - 1 == 0)
        ours &= (rest >= header_bytes) & (rest <= header_bytes + 4)  # a checksum may be left on
        self._skipped[NOT_CSI] += len(starts) - int(marked.sum())
        self._skipped[MODIFIED] += int((marked & ~ours).sum())
        headers, blocks = _headers(data, starts[ours], plus[ours]), []
        starts, bins, stamp_ns = (starts + header_bytes)[ours], bins[ours], stamp_ns[ours]
        for run in runs(bins, headers["chip"], headers["chanspec"]):
            if int(headers["chip"][run.start]) not in CHIPS:
                self._skipped[UNKNOWN_CHIP] += run.stop - run.start
                continue
            count, first = int(bins[run.start]), headers[run.start]
            if self._held and _setup(self._held) != (count, first["chip"], first["chanspec"]):
                blocks += self.flush()
            new = _after(self._held, data, starts[run], count, stamp_ns[run], headers[run])
            firsts, self._held = _frame_starts(new), None
            lengths = np.diff(firsts, append=len(new.words))
            if len(firsts) < 3 or lengths[-1] < lengths.max():
                self._held = _Datagrams(*(one[firsts[-1] :] for one in new))
                new, firsts = _Datagrams(*(one[: firsts[-1]] for one in new)), firsts[:-1]
            blocks += self._packets(new, firsts)
        return blocks

    def flush(self) -> list[CsiBlock]:
        held, self._held = self._held, None
        return list(self._packets(held, np.array([0]))) if held else []

    def _packets(self, datagrams: _Datagrams, firsts: np.ndarray) -> Iterator[CsiBlock]:
        if not len(firsts):
            return
        bins, chip, chanspec = _setup(datagrams)
        chains = _chains(datagrams.headers)
        present = np.bitwise_or.reduceat(np.uint64(1) << chains.astype(np.uint64), firsts)
        values = _unpack(datagrams.words, *CHIPS[chip])
        heads, stamp_ns = datagrams.headers.take(firsts), datagrams.stamp_ns[firsts]
        old = (heads["rssi"] == MAGIC >> 8) & (heads["control"] == MAGIC >> 8)
        rssi_dbm = np.where(old, np.nan, heads["rssi"]).astype(np.float32)
        macs, sequence = pack_macs(heads["mac"]), heads["sequence"].astype(np.int64) >> 4
        has_status = CHIPS[chip] == INT16 or not old.all()
        for run in runs(present):
            cores, streams = _cores_and_streams(int(present[run.start]))
            count, each = run.stop - run.start, len(cores) * streams
            if not each:
                self._skipped["frames with a core or stream missing"] += count
                continue
            rows = slice(firsts[run.start], firsts[run.start] + count * each)
            frames = values[rows].reshape(count, each, bins)
            if each > 1:
                order = np.argsort(chains[rows].reshape(count, each))
                if (order != np.arange(each)).any():
                    frames = frames[np.arange(count)[:, None], order]
            codes = occupancy(frames)
            for part in runs(codes):
                numbers = occupied_subcarriers(int(codes[part.start]), bins, has_status)
                csi = frames[part].take(numbers % bins, axis=2).transpose(0, 2, 1)
                yield CsiBlock(
                    stamp_ns[run][part],
                    tones.channel_hz(chanspec & 255) + numbers * tones.SPACING_HZ,
                    np.ascontiguousarray(csi).reshape(len(csi), -1, len(cores), streams),
                    antennas=cores,
                    transmitter=macs[run][part],
                    rssi_dbm=rssi_dbm[run][part],
                    sequence=sequence[run][part],
                )


def _headers(data: np.ndarray, starts: np.ndarray, plus: np.ndarray) -> np.ndarray:
    headers = fields_at(data, starts, HEADER)
    if plus.any():
        longer = fields_at(data, starts[plus], PLUS_HEADER)
        for name in HEADER.names or ():
            headers[name][plus] = longer[name]
    return headers


def _after(
    held: _Datagrams | None,
    data: np.ndarray,
    starts: np.ndarray,
    bins: int,
    stamp_ns: np.ndarray,
    headers: np.ndarray,
) -> _Datagrams:
    """Those that were held, and then the new ones, whose values are copied only once."""
    if not held:
        return _Datagrams(stamp_ns, headers, rows_at(data, starts, 4 * bins).view("<u4"))
    words = rows_at(data, np.pad(starts, (len(held.words), 0)), 4 * bins).view("<u4")
    words[: len(held.words)] = held.words
    return _Datagrams(np.append(held.stamp_ns, stamp_ns), np.append(held.headers, headers), words)


def _setup(datagrams: _Datagrams) -> tuple[int, int, int]:
    first = datagrams.headers[0]
    return datagrams.words.shape[1], int(first["chip"]), int(first["chanspec"])


def _chains(headers: np.ndarray) -> np.ndarray:
    """Eight times the core, plus the stream. The bcm4366c0 has them in the upper byte."""
    chain = np.where(headers["chain"] > 63, headers["chain"] >> 8, headers["chain"])
    return (chain & 7) << 3 | chain >> 3 & 7


def _frame_starts(datagrams: _Datagrams) -> np.ndarray:
    """Some firmware numbers every frame 0, so one also starts when a core and stream repeats."""
    headers, chains = datagrams.headers, _chains(datagrams.headers)
    if (chains == chains[0]).all():
        return np.arange(len(chains))
    differs = np.diff(pack_macs(headers["mac"])).astype(bool) | (np.diff(headers["sequence"]) != 0)
    differs |= np.abs(np.diff(datagrams.stamp_ns)) > LONGEST_FRAME_NS
    lowest = int(chains.min())
    leads = chains[1:] == lowest
    if ((chains[1:] > chains[:-1]) | leads | differs).all():  # the usual order repeats no chain
        return np.flatnonzero(np.concatenate([[True], leads | differs]))
    firsts, seen = [], 0
    for place, (new, chain) in enumerate(
        zip([True, *differs.tolist()], chains.tolist(), strict=True)
    ):
        # The lowest always leads, which keeps the frames in step after a lost datagram.
        if new or seen >> chain & 1 or chain == lowest:
            firsts.append(place)
            seen = 0
        seen |= 1 << chain
    return np.array(firsts)


@cache
def _cores_and_streams(present: int) -> tuple[tuple[int, ...], int]:
    """No streams, unless every core has the same ones."""
    by_core = {core: present >> 8 * core & 255 for core in range(8) if present >> 8 * core & 255}
    kinds = set(by_core.values())
    return tuple(by_core), kinds.pop().bit_count() if len(kinds) == 1 else 0


def _unpack(words: np.ndarray, mantissa: int, exponent: int) -> np.ndarray:
    if not mantissa:
        return words.view("<i2").astype(np.float32).view(np.complex64)
    signed, powers = _tables(mantissa, exponent)
    parts = np.empty((*words.shape, 2), np.float32)
    power = powers.take(words & len(powers) - 1)
    for part, shift in enumerate((exponent + mantissa, exponent)):
        np.multiply(signed.take(words >> shift & len(signed) - 1), power, out=parts[..., part])
    # As in Nexmon's own reader, each datagram is scaled to whole numbers of 11 bits.
    parts = parts.reshape(len(words), -1)
    _, top = np.frexp(np.maximum(parts.max(axis=1), -parts.min(axis=1)))
    parts *= np.ldexp(np.float32(1), 11 - top)[:, None]
    return np.trunc(parts, out=parts).view(np.complex64)


@cache
def _tables(mantissa: int, exponent: int) -> tuple[np.ndarray, np.ndarray]:
    magnitudes, half = np.arange(1 << mantissa - 1, dtype=np.float32), 1 << exponent - 1
    return np.r_[magnitudes, -magnitudes], (2.0 ** np.r_[0:half, -half:0]).astype(np.float32)
