"""Seeded property tests: every format, cut and corrupted."""

import io
import tracemalloc
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest

from helpers import captures
from helpers.captures import random_csi
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi import framing
from wifi_tracking.formats.csi.csi_file import FORMATS, CsiFile
from wifi_tracking.formats.csi.npz import write_npz
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.pipelines.info import describe_recording
from wifi_tracking.records import CsiBlock

pytestmark = pytest.mark.filterwarnings("error")
COUNT = 16
CLOCK = 1_700_000_000_000_000 + 1000 * np.arange(COUNT)


def _nexmon(wrap, chip):
    return wrap([captures.nexmon(one, chip=chip) for one in random_csi((COUNT, 128))], CLOCK)


def _picoscenes(device, count, *versions):
    return [b"", *captures.picoscenes(random_csi((COUNT, count, 2, 1)), CLOCK, device, *versions)]


# The file's own header, then a record for each packet.
ENCODERS = {
    "intel5300": lambda: [b"", *captures.intel(random_csi((COUNT, 30, 3, 1)), CLOCK)],
    "intel5300-wsr": lambda: [b"", *captures.intel(random_csi((COUNT, 30, 3, 1)), CLOCK, wsr=True)],
    "atheros": lambda: [b"", *captures.atheros(random_csi((COUNT, 56, 2, 1)), CLOCK)],
    "feitcsi": lambda: [b"", *captures.feitcsi(random_csi((COUNT, 56, 2, 1)), CLOCK)],
    "picoscenes AX200": lambda: _picoscenes(0x2000, 56),
    "picoscenes 5300": lambda: _picoscenes(0x5300, 30),
    "picoscenes 9300": lambda: _picoscenes(0x9300, 56),
    "esp-csi": lambda: [b"", *captures.esp32(random_csi((COUNT, 64)), CLOCK)],
    "esp32-csi-tool": lambda: [b"", *captures.esp32(random_csi((COUNT, 64)), CLOCK, "tool")],
    "esp-csi C5": lambda: [b"", *captures.esp32(random_csi((COUNT, 26), most=2000), CLOCK, "c5")],
    "esp-csi radar": lambda: [b"", *captures.esp32(random_csi((COUNT, 52)), CLOCK, "radar", 6, 2)],
    "esp-csi base64": lambda: [
        b"",
        *captures.esp32(random_csi((COUNT, 52)), CLOCK, "base64", 6, 2),
    ],
    "intel5300-wsr older": lambda: [
        b"",
        *captures.intel(random_csi((COUNT, 30, 3, 1)), CLOCK, wsr="older"),
    ],
    "picoscenes newest": lambda: _picoscenes(0x2000, 56, 7, 6, 2, CLOCK),
    "nexmon plus": lambda: captures.pcap(map(captures.nexmon_plus, random_csi((COUNT, 64))), CLOCK),
    "nexmon pcap": lambda: _nexmon(captures.pcap, 101),
    "nexmon pcapng": lambda: _nexmon(captures.pcapng, 106),
}


@pytest.fixture(params=ENCODERS)
def capture(request):
    """The records, and a function that gives each packet's values and what was skipped."""
    [kind] = [one for one in FORMATS if one.name == request.param.split()[0]]

    def read(data):
        skipped = Counter()
        blocks = list(kind.read(io.BytesIO(data), skipped))
        return [one.tobytes() for block in blocks for one in block.csi], +skipped

    return ENCODERS[request.param](), read


def spoil(data, rng):
    """Overwrite, remove or insert some bytes."""
    at, size = rng.integers(len(data)), rng.choice([1, 2, 4, 40])
    filling = [rng.bytes(size), b"\xff" * size, bytes(size)][rng.integers(3)]
    removed, added = [(size, filling), (size, b""), (0, filling)][rng.integers(3)]
    return data[:at] + added + data[at + removed :]


def test_a_cut_keeps_every_whole_record_and_counts_the_rest(capture):
    records, read = capture
    data, ends = b"".join(records), np.cumsum(list(map(len, records)))
    whole, skipped = read(data)
    assert (len(whole), skipped) == (COUNT, {})
    for cut in [*np.random.default_rng(1).integers(ends[0], len(data), 30), *ends[1:3]]:
        if data[cut - 1 : cut + 2].strip(b']"\n') == b"" or data[cut - 1 : cut + 1] == b"=\n":
            continue  # a line is whole without its end
        packets, skipped = read(data[:cut])
        assert packets == whole[: np.searchsorted(ends, cut, "right") - 1]
        assert skipped.total() == (cut not in ends)


def test_damage_to_one_record_costs_no_other(capture):
    records, read = capture
    whole, rng = read(b"".join(records))[0], np.random.default_rng(2)
    for _ in range(120):
        place = rng.integers(COUNT)
        # Half of the time in the header, where it does the most harm.
        split = len(records[place + 1]) if rng.random() < 0.5 else 24
        spoilt = spoil(records[place + 1][:split], rng) + records[place + 1][split:]
        packets, skipped = read(b"".join([*records[: place + 1], spoilt, *records[place + 2 :]]))
        # Bytes lost from a header's start look like bytes lost from the end of the record before.
        shorter = len(spoilt) < len(records[place + 1])
        assert set(whole) - set(packets) <= {whole[place], whole[place - shorter]}
        assert len(packets) == COUNT or (len(packets) < COUNT and skipped)


@pytest.mark.parametrize("chunk_bytes", [7, 301])
def test_the_size_of_the_pieces_does_not_matter(capture, monkeypatch, chunk_bytes):
    records, read = capture
    data = b"".join([*records[:3], records[3][:90], *records[4:7]])
    packets, skipped = read(data)
    monkeypatch.setattr(framing, "CHUNK_BYTES", chunk_bytes)
    assert (len(packets), bool(skipped)) == (5, True)
    assert read(data)[0] == packets


def test_a_long_stretch_of_noise_is_passed_in_bounded_memory(capture):
    records, read = capture
    noise = np.random.default_rng(3).bytes(16 << 20).replace(b"\n", b"a").replace(b"\r", b"b")
    data = b"".join([*records[:5], noise, b"\n", *records[5:]])
    tracemalloc.start()
    packets, skipped = read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(packets), bool(skipped)) == (COUNT, True)
    assert peak < 12 << 20


def _survives(path, data, seed, rounds):
    rng = np.random.default_rng(seed)
    for _ in range(rounds):
        spoilt = data[: rng.integers(len(data))] if rng.random() < 0.2 else data
        for _ in range(rng.choice([1, 3, 30])):
            spoilt = spoil(spoilt + b"\0", rng)
        path.write_bytes(spoilt)
        with suppress(InputError):
            assert describe_recording(path).get("packets", 0) <= COUNT + 1


def test_heavy_damage_gives_packets_or_one_line(capture, tmp_path):
    _survives(tmp_path / "capture", b"".join(capture[0]), 4, 40)


@pytest.mark.parametrize("name", ["csi.npz", "bag/bag.mcap"])
def test_damaged_archives_and_bags_give_packets_or_one_line(tmp_path, name):
    block = CsiBlock(CLOCK * 1000, 5e9 + np.arange(2), random_csi((COUNT, 2, 1, 1)), "rx1")
    write_npz(tmp_path / "csi.npz", [block])
    with BagWriter(tmp_path / "bag") as bag:
        for first in range(0, COUNT, 4):
            bag.write(messages.csi_message(block[first : first + 4]))
    _survives(tmp_path / name, (tmp_path / name).read_bytes(), 5, 150)


def test_one_wild_stamp_does_not_move_the_others(tmp_path):
    clock = CLOCK + 10**9 * (np.arange(COUNT) == 5)
    datagrams = [captures.nexmon(random_csi(64))] * COUNT
    for records in (
        captures.intel(random_csi((COUNT, 30, 1, 1)), clock),
        captures.pcap(datagrams, clock),
    ):
        (tmp_path / "capture").write_bytes(b"".join(records))
        stamps = np.concatenate([block.stamp_ns for block in CsiFile(tmp_path / "capture")])
        assert np.ptp(stamps) == (COUNT - 1) * 1_000_000
