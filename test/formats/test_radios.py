"""Each radio's format, from small encoders, with the inputs that have broken other tools."""

import struct

import numpy as np
import pytest

from helpers import captures
from helpers.captures import MAC_NUMBER, random_csi
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.records import CsiBlock

CLOCK = 1000 * np.arange(12)
UNIX = 1_700_000_000_000_000 + CLOCK
LEGACY = np.r_[-26:0, 1:27]


@pytest.fixture
def read(tmp_path):
    def blocks_and_file(records):
        (tmp_path / "capture").write_bytes(b"".join(records))
        file = CsiFile(tmp_path / "capture")
        return list(file), file

    return blocks_and_file


def joined(blocks):
    assert len({block.layout for block in blocks}) == 1
    return CsiBlock.join(blocks)


def numbers(block, centre_hz, spacing_hz=312_500):
    return ((block.frequency_hz - centre_hz) / spacing_hz).tolist()


@pytest.mark.parametrize(("antennas", "streams"), [(1, 1), (2, 1), (3, 2), (3, 3)])
def test_intel_values_and_subcarriers(read, antennas, streams):
    csi = random_csi((12, 30, antennas, streams), most=128)
    blocks, file = read(captures.intel(csi, CLOCK, wide=antennas == 2, frames=True))
    block = joined(blocks)
    assert (file.format.name, file.skipped) == ("intel5300", {})
    np.testing.assert_equal(block.csi, csi)
    assert numbers(block, 0)[-3:] == ([50, 54, 58] if antennas == 2 else [25, 27, 28])
    assert (block.transmitter[0], block.sequence[5], block.rssi_dbm[0]) == (MAC_NUMBER, 5, -34)


def test_the_wsr_variant_has_unix_time_and_a_frame_number(read):
    csi = random_csi((12, 30, 3, 1))
    blocks, file = read(captures.intel(csi, UNIX, wsr=True))
    block = joined(blocks)
    assert file.format.name == "intel5300-wsr"
    np.testing.assert_equal([block.stamp_ns, block.sequence], [UNIX * 1000, np.arange(12)])
    np.testing.assert_equal(block.csi, csi)
    assert set(block.transmitter) == {MAC_NUMBER}


def test_antennas_keep_their_identity_when_chains_change_mid_file(read):
    csi = random_csi((12, 30, 3, 2))
    records = captures.intel(csi[:4], CLOCK[:4], chains=(2, 0, 1))
    records += captures.intel(csi[4:8], CLOCK[4:8], chains=(1, 2, 0))
    records += captures.intel(csi[8:, :, ::2, :1], CLOCK[8:], chains=(2, 0))
    (three, *two), _ = read(records)
    assert (three.antennas, joined(two).antennas) == ((0, 1, 2), (0, 2))
    np.testing.assert_equal(three.csi, csi[:8])
    np.testing.assert_equal(joined(two).csi, csi[8:, :, ::2, :1])


@pytest.mark.parametrize(
    "encode",
    [
        lambda us: captures.intel(random_csi((12, 30, 1, 1)), us),
        lambda us: captures.atheros(random_csi((12, 56, 1, 1)), us % 2**32),
        lambda us: captures.feitcsi(random_csi((12, 56, 2, 1)), us),
        lambda us: captures.picoscenes(random_csi((12, 56, 2, 1)), us % 2**32),
        lambda us: captures.esp32(random_csi((12, 64)), us),
    ],
)
@pytest.mark.parametrize("edge", [2**31, 2**32])
def test_a_clock_that_wraps_is_unwrapped(read, encode, edge):
    blocks, _ = read(encode(edge - 5500 + CLOCK))
    assert set(np.diff(joined(blocks).stamp_ns)) == {1_000_000}


def test_a_log_that_ends_mid_record_keeps_the_rest_and_warns_once(read):
    records = captures.intel(random_csi((12, 30, 3, 1)), CLOCK)
    blocks, file = read([*records[:-1], records[-1][:100]])
    assert len(joined(blocks)) == 11
    assert file.skipped == {"records cut off by the end of the file": 1}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("count", "centre_hz"), [(56, 5200e6), (114, 5190e6)])
def test_atheros_records_without_csi_are_skipped_and_counted(read, order, count, centre_hz):
    csi = random_csi((12, count, 3, 2), most=512)
    empty = captures.atheros(csi[:3], CLOCK, order, 5200, empty=True)
    mark = b"\xff" if order == ">" else b""
    blocks, file = read([mark, *empty, *captures.atheros(csi, CLOCK, order, 5200)])
    block = joined(blocks)
    assert (file.format.name, file.skipped) == ("atheros", {"records without CSI": 3})
    np.testing.assert_equal(block.csi, csi)
    assert (block.carrier_hz, block.transmitter[0]) == (centre_hz, MAC_NUMBER)


@pytest.mark.parametrize(
    ("count", "he", "kept", "edge_hz"),
    [
        (52, False, 48, 8.125e6),
        (242, False, 234, 38.125e6),
        (242, True, 234, 9.53125e6),
        (484, True, 468, 19.0625e6),
        (498, False, 468, 78.125e6),
        (2020, True, 1960, 79.0625e6),
    ],
)
def test_feitcsi_subcarriers(read, count, he, kept, edge_hz):
    csi = random_csi((12, count, 2, 2))
    blocks, file = read(captures.feitcsi(csi, CLOCK, he))
    block = joined(blocks)
    assert (file.format.name, block.csi.shape[1:]) == ("feitcsi", (kept, 2, 2))
    assert block.frequency_hz[[0, -1]].tolist() == [-edge_hz, edge_hz]
    np.testing.assert_equal(block.csi[:, [0, -1]], csi[:, [0, -1]])


@pytest.mark.parametrize(("device", "count"), [(0x5300, 30), (0x9300, 56)])
def test_picoscenes_with_the_older_cards(read, device, count):
    csi = random_csi((12, count, 3, 2))
    blocks, file = read(captures.picoscenes(csi, CLOCK, device))
    block = joined(blocks)
    assert (file.format.name, block.carrier_hz, block.rssi_dbm[0]) == ("picoscenes", 2437e6, -55)
    np.testing.assert_equal(block.csi, csi)


def test_esp32_lines_of_each_kind(read):
    bins = random_csi((12, 64))
    (tool,), file = read(captures.esp32(bins, CLOCK, "tool"))  # it states 384 values, and has 128
    assert file.format.name == "esp32-csi-tool"
    assert numbers(tool, 2437e6) == LEGACY[LEGACY != 1].tolist()  # the chip overwrites bin 1
    np.testing.assert_equal(tool.csi[..., 0, 0], bins[:, LEGACY[LEGACY != 1]])
    (wide,), file = read(captures.esp32(random_csi((12, 192)), CLOCK, channel=11, secondary=2))
    assert (file.format.name, wide.carrier_hz, wide.transmitter[0]) == (
        "esp-csi",
        2462e6,
        MAC_NUMBER,
    )
    np.testing.assert_equal(wide.csi[..., 0, 0], random_csi((12, 192))[:, LEGACY + 32])
    (c5,), _ = read(captures.esp32(bins[:, :57], CLOCK, "c5", channel=36))
    assert numbers(c5, 5180e6) == np.r_[-28:0, 1:29].tolist()
    np.testing.assert_equal(c5.csi[..., 0, 0], np.delete(bins[:, :57], 28, axis=1))


def test_esp32_packets_of_mixed_lengths_share_their_subcarriers(read):
    bins = [random_csi(64 * (1 + number % 3)) for number in range(12)]
    assert len(joined(read(captures.esp32(bins, CLOCK))[0])) == 12


def test_torn_lines_boot_text_and_noise_are_dropped_and_counted(read):
    lines = captures.esp32(random_csi((12, 64)), CLOCK)
    lines[3] = lines[3][:200]  # runs into the next
    lines[6] = lines[6][:150] + lines[6][170:]
    blocks, file = read([b"ets Jun  8 2016\r\nrst:0x1\r\n", b"\xf3\x80\xfe\n", *lines])
    assert joined(blocks).sequence.tolist() == [0, 1, 2, 4, 5, 7, 8, 9, 10, 11]
    assert file.skipped == {"lines that are not CSI": 3, "torn lines": 2}


def test_a_serial_log_of_noise_names_the_baud_rate(read):
    with pytest.raises(InputError, match="baud rate"):
        read([np.random.default_rng(0).bytes(5000)])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_esp32_log_that_windows_saved(read, encoding):
    lines = captures.esp32(random_csi((12, 64)), CLOCK)
    text = "type,id,mac\n" + b"".join(lines).decode()
    blocks, file = read([text.replace("\n", ",1700000000.5\r\n").encode(encoding)])
    assert file.skipped == {}
    np.testing.assert_equal(joined(blocks).csi, joined(read(lines)[0]).csi)


def channel(occupied, bins=256, seed=0):
    """A smooth channel on some subcarriers, with noise elsewhere and constants in the nulls."""
    values = random_csi(bins, seed, most=8)
    values[occupied] += (200 * np.exp(0.2j * occupied)).round()
    return values


FULL = np.r_[-122:-1, 2:123]


@pytest.mark.parametrize("wrap", [captures.pcap, captures.pcapng])
@pytest.mark.parametrize(
    ("order", "fine", "link"), [("<", False, 14), (">", True, 16), ("<", True, 20)]
)
def test_nexmon_in_every_container(read, wrap, order, fine, link):
    datagrams = [captures.nexmon(channel(LEGACY, 64, n), sequence=n, channel=6) for n in range(12)]
    blocks, file = read(wrap(datagrams, UNIX, order, fine, link))
    block = joined(blocks)
    assert (file.format.name, file.skipped, numbers(block, 2437e6)) == ("nexmon", {}, list(LEGACY))
    np.testing.assert_equal([block.stamp_ns, block.sequence], [UNIX * 1000, np.arange(12)])
    np.testing.assert_equal(block.csi[3, :, 0, 0], channel(LEGACY, 64, 3)[LEGACY])


@pytest.mark.parametrize(("chip", "scale"), [(1, 1), (101, 1), (3, 8), (106, 8)])
@pytest.mark.parametrize("old", [False, True])
def test_the_chip_and_the_header_are_inferred(read, chip, scale, old):
    values = channel(LEGACY, 64)
    (block,), _ = read(captures.pcap([captures.nexmon(values, chip=chip, old=old)], UNIX[:1]))
    np.testing.assert_equal(block.csi[0, :, 0, 0], scale * values[LEGACY])
    np.testing.assert_equal(block.rssi_dbm[0], np.nan if old else -58)
    assert block.transmitter[0] == MAC_NUMBER


def test_an_unknown_chip_is_refused_with_the_known_ones(read):
    with pytest.raises(InputError, match="bcm4339, bcm43455c0, bcm4358 and bcm4366c0"):
        read(captures.pcap([captures.nexmon(channel(FULL), chip=77)], UNIX[:1]))


@pytest.mark.parametrize("chip", [101, 106])
def test_frames_that_are_all_numbered_zero_part_where_a_chain_repeats(read, chip):
    chains = [(core, stream) for core in (0, 2) for stream in (0, 1)] * 3
    values = [channel(LEGACY, 64, seed) for seed in range(12)]
    datagrams = [
        captures.nexmon(v, *chain, chip=chip) for v, chain in zip(values, chains, strict=True)
    ]
    block = joined(read(captures.pcap(datagrams, UNIX))[0])
    assert (block.csi.shape, block.antennas) == ((3, 52, 2, 2), (0, 2))
    np.testing.assert_equal(block.csi[1, :, 1, 0], values[6][LEGACY] * (8 if chip == 106 else 1))
    blocks, file = read(captures.pcap(datagrams[:5] + datagrams[6:], UNIX[:11]))
    assert (len(joined(blocks)), file.skipped) == (2, {"frames with a core or stream missing": 1})


def test_narrow_frames_on_a_wide_channel_never_mix_and_nulls_are_masked(read):
    kinds = [LEGACY + 32, np.r_[LEGACY - 96, LEGACY - 32], np.r_[-58:-1, 2:59] + 64, FULL]
    frames = [channel(occupied) for occupied in kinds]
    for frame in frames:
        frame[[0, 1, 2, -128, -127, -126, 127]] = 30_000
    blocks, _ = read(captures.pcap(list(map(captures.nexmon, frames)), UNIX[:4]))
    assert [block.carrier_hz for block in blocks] == [5220e6, 5190e6, 5230e6, 5210e6]
    assert [block.csi.shape[1] for block in blocks] == [52, 104, 108, 233]
    assert all(np.abs(np.abs(block.csi) - 200).max() < 15 for block in blocks)


def test_a_pcap_without_csi_or_of_no_bytes_names_the_likely_cause(read):
    with pytest.raises(InputError, match=r"only 2 packets that are not Nexmon CSI.*port 5500"):
        read(captures.pcap([b"a DNS query"] * 2, UNIX[:2]))
    with pytest.raises(InputError, match=r"no whole CSI packet.*makecsiparams"):
        read(captures.pcap([], []))
    with pytest.raises(InputError, match=r"is empty.*channel"):
        read([])


def test_a_length_past_the_limit_takes_no_memory_and_hides_nothing(read):
    records = captures.pcapng([captures.nexmon(channel(FULL))] * 12, UNIX)
    records[4] = records[4][:4] + struct.pack("<I", 2**32 - 4) + records[4][8:]
    blocks, file = read(records)
    assert (len(joined(blocks)), file.skipped) == (11, {"damaged bytes": len(records[4])})
