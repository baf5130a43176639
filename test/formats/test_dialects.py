"""Newer radios and firmware, users' own columns, gzip, and refusals that name their cause."""

import gzip
import io
import re
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from helpers import captures
from helpers.captures import MAC_NUMBER, random_csi
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.records import CsiBlock
from wifi_tracking.run_log import run_log

CLOCK = 10_000 * np.arange(1, 13)
UNIX = 1_700_000_000_000_000 + CLOCK
LEGACY = np.r_[-26:0, 1:27]
HEADING = (
    "type,id,mac,rssi,rate,sig_mode,mcs,bandwidth,smoothing,not_sounding,aggregation,stbc,"
    "fec_coding,sgi,noise_floor,ampdu_cnt,channel,secondary_channel,local_timestamp,ant,sig_len,"
    "rx_state,len,first_word,data\n"
)


@pytest.fixture
def read(tmp_path):
    """The one block of some records, and what was skipped."""

    def block_and_skips(records):
        (tmp_path / "capture").write_bytes(b"".join(records))
        file = CsiFile(tmp_path / "capture")
        blocks = list(file)
        assert len({block.layout for block in blocks}) == 1
        return CsiBlock.join(blocks), file.skipped

    return block_and_skips


def two_paths(numbers, level=40):
    """Twelve packets of a direct path and an echo 100 ns later."""
    channel = 1 + 0.4 * np.exp(-2j * np.pi * numbers * 312_500 * 100e-9 + 1j)
    return (level * channel * np.exp(1j * np.arange(12))[:, None]).round()


@pytest.mark.parametrize("encode", [captures.feitcsi, captures.picoscenes])
def test_an_ax_cards_imaginary_part_comes_first(read, encode):
    records = encode(np.full((12, 56, 1, 1), 300 - 150j), CLOCK)
    assert np.array([0, -150, 300], "<i2").tobytes() in records[0]
    assert read(records)[0].csi[0, 0, 0, 0] == 300 - 150j


@pytest.mark.parametrize(("version", "basic", "frame"), [(4, 4, 1), (5, 5, 1), (7, 6, 2)])
@pytest.mark.parametrize(("device", "count"), [(0x2000, 56), (0x5300, 30), (0x9300, 56)])
def test_current_picoscenes_files(read, device, count, version, basic, frame):
    csi = random_csi((12, count, 2, 1))
    block, skipped = read(captures.picoscenes(csi, CLOCK, device, version, basic, frame))
    assert (skipped, block.rssi_dbm[0], block.transmitter[0]) == ({}, -55, MAC_NUMBER)
    np.testing.assert_equal(block.csi[:, [0, -1]], csi[:, [0, -1]])


@pytest.mark.parametrize(("basic_us", "mvm_us"), [(CLOCK, 0 * CLOCK), (0 * CLOCK, CLOCK)])
def test_picoscenes_takes_the_clock_that_runs(read, basic_us, mvm_us):
    block, _ = read(captures.picoscenes(random_csi((12, 56, 2, 1)), basic_us, mvm_us=mvm_us))
    np.testing.assert_equal(block.stamp_ns, CLOCK * 1000)


def test_an_ax_card_that_leaves_out_its_pilots_is_not_taken_for_legacy(read):
    csi = random_csi((12, 52, 2, 1))
    block, _ = read(captures.picoscenes(csi, CLOCK))
    np.testing.assert_equal(block.csi, csi)
    assert np.ptp(block.frequency_hz) == 56 * 312_500


@pytest.mark.parametrize("as_bytes", [False, True])
def test_the_c5s_12_bit_values(read, as_bytes):
    csi = printed = two_paths(np.arange(-25, 26, 2), level=900)
    if as_bytes:
        words = np.stack([csi.imag, csi.real], -1).reshape(12, -1).astype("<i2") & 0xFFF
        pairs = np.pad(words, ((0, 0), (0, 1))).view(np.int8)
        printed = pairs[:, 1::2] + 1j * pairs[:, ::2]
    block, _ = read(captures.esp32(printed, CLOCK, "c5", channel=36))
    np.testing.assert_equal(block.csi[..., 0, 0], csi)
    assert (block.carrier_hz, set(np.diff(block.frequency_hz))) == (5180e6, {625e3})


def test_the_c5s_weak_8_bit_values_are_not_taken_for_12_bits(read):
    bins = np.full((12, 53), 9 - 20j) * (np.arange(53) != 26)
    block, _ = read(captures.esp32(bins, CLOCK, "c5"))
    np.testing.assert_equal(block.csi, np.full((12, 52, 1, 1), 9 - 20j))


@pytest.mark.parametrize("kind", ["radar", "base64"])
@pytest.mark.parametrize(("secondary", "shift"), [(2, 0), (0, 0), (0, 26)])
def test_esp_radars_lines_in_either_order(read, kind, secondary, shift):
    csi = two_paths(LEGACY)
    block, skipped = read(captures.esp32(np.roll(csi, shift, 1), CLOCK, kind, 6, secondary))
    np.testing.assert_equal(block.csi[..., 0, 0], csi)
    assert (skipped, block.carrier_hz, block.stamp_ns[-1]) == ({}, 2437e6, CLOCK[-1] * 1000)


def test_null_bins_show_a_c6s_order_and_its_two_fields(read):
    bins = np.zeros((12, 64), complex)
    bins[:, LEGACY + 32] = two_paths(LEGACY)
    for lines in (captures.esp32(bins, CLOCK), captures.esp32(np.tile(bins, 2), CLOCK, "c5")):
        np.testing.assert_equal(read(lines)[0].csi[..., 0, 0], two_paths(LEGACY))


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace(",len,", ",len,label,").replace(",128,", ",128,Still,"),
        lambda text: text.replace("[", "").replace("]", ""),
        lambda text: text.replace('"[', "").replace(']"', ""),
        lambda text: text.replace("type,", "host,type,").replace("CSI_DATA", "12:00,CSI_DATA"),
        lambda text: text.replace("type,", "").replace("CSI_DATA,", ""),
        lambda text: text.replace(",data\n", ",CSI_DATA,timestamp\n").replace('"\n', '",17.5\n'),
        lambda text: text.replace("local_timestamp", " Local Timestamp ").replace(
            ":56,-50,", ":56,-50.0,"
        ),
        lambda text: text.replace("rssi,rate", "rate,rssi").replace(",-50,11,", ",11,-50,"),
    ],
)
def test_an_esp32_log_is_read_by_its_heading(read, edit):
    lines = captures.esp32(random_csi((12, 64)), CLOCK)
    block, skipped = read([edit(HEADING + b"".join(lines).decode()).encode()])
    np.testing.assert_equal(vars(block), vars(read(lines)[0]))
    assert skipped == {}


def test_nexmonsters_longer_header(read):
    bins = random_csi((12, 64))
    block, _ = read(captures.pcap(map(captures.nexmon_plus, bins, range(12)), UNIX))
    np.testing.assert_equal(block.csi[..., 0, 0], bins[:, LEGACY])
    assert (block.carrier_hz, block.rssi_dbm[0]) == (5210e6, -50)
    assert (block.transmitter[0], block.sequence[5]) == (MAC_NUMBER, 5)


def test_the_older_wsr_logs_have_no_frame_number(read):
    csi = random_csi((12, 30, 3, 1))
    block, _ = read(captures.intel(csi, UNIX, wsr="older"))
    np.testing.assert_equal([block.csi, block.stamp_ns], [csi, UNIX * 1000])
    assert (set(block.transmitter), set(block.sequence)) == ({MAC_NUMBER}, {-1})


def without_streams(records):
    return [one[:20] + b"\0" + one[21:] for one in records]


def test_atheros_records_with_0_streams_are_no_damage(read):
    records = captures.atheros(random_csi((12, 114, 3, 1)), CLOCK)
    block, skipped = read([*records[:4], *without_streams(records[4:7]), *records[7:]])
    assert (len(block), skipped) == (9, {"records with 0 streams": 3})


def test_gzip_is_read_and_keeps_what_precedes_a_cut(read):
    csi = random_csi((12, 30, 3, 1))
    packed = gzip.compress(b"".join(captures.intel(csi, CLOCK)))
    np.testing.assert_equal(read([packed])[0].csi, csi)
    block, skipped = read([packed[:-600]])
    assert len(block) >= 8
    assert skipped["gzip files whose end is missing"] == 1
    with pytest.raises(InputError, match="damaged gzip"):
        read([packed[:-8], bytes(8)])


def saved(write):
    file = io.BytesIO()
    write(file)
    return [file.getvalue()]


def zipped(name):
    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(name, "")

    return saved(write)


LINES = captures.esp32(random_csi((12, 64)), CLOCK)
REFUSALS = {
    "MATLAB file.*convert": saved(lambda file: savemat(file, {"CSI_DATA": np.ones(9)})),
    "MATLAB 7.3.*convert": [b"MATLAB 7.3 MAT-file", bytes(500)],
    "NumPy array.*convert": saved(lambda file: np.save(file, np.ones(9))),
    "only amplitude.*convert": saved(lambda file: np.savez(file, amplitude=np.ones(9))),
    "Excel workbook": zipped("[Content_Types].xml"),
    "zip archive.*unpack": zipped("rx1.dat"),
    "Git LFS": [b"version https://git-lfs.github.com/spec/v1\n"],
    "JSON.*convert": [b'{"csi": [1, 2]}\n'],
    "text without CSI_DATA.*convert": [gzip.compress(b"time,a,b\n0,1,2\n")],
    "12 lines of 6 values": captures.esp32(random_csi((12, 3)), CLOCK),
    "no known firmware.*heading": [one.replace(b",128,", b",128,a,b,") for one in LINES],
    "without a local_timestamp": [HEADING.replace("local_", "host_").encode(), *LINES],
    "spreadsheet has rounded": [re.sub(rb",6,0,\d+,", b",6,0,1.2E+09,", one) for one in LINES],
    "fractions.*convert": [one.replace(b"]", b".5,1.5]") for one in LINES],
    "amplitudes.*convert": [one.replace(b",128,", b",256,") for one in LINES],
    "gzipped twice": [gzip.compress(gzip.compress(LINES[0]))],
    "zero bytes": [bytes(4096)],
    "differs in length": [one.replace(b",128,", b",384,") for one in LINES],
    "12 records with 0 streams": without_streams(captures.atheros(np.ones((12, 56, 1, 1)), CLOCK)),
    "modified firmware": captures.pcap([captures.nexmon(np.ones(284))] * 12, UNIX),
    "USRP": captures.picoscenes(np.ones((12, 56, 1, 1)), CLOCK, device=0x1234),
    "newer than version 7": captures.picoscenes(np.ones((12, 56, 1, 1)), CLOCK, version=8),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_its_real_cause(read, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(REFUSALS[cause])
    assert "baud" not in str(refusal.value)


_BARE = [re.sub(rb'"?[][]"?', b"", one) for one in LINES]
DIALECTS = {
    "no brackets and no heading": _BARE,
    "a label after bare values": [
        HEADING.replace("data", "data,label").encode(),
        *(one.rstrip() + b",1\n" for one in _BARE),
    ],
    "the driver's name for the clock": [HEADING.replace("local_", "").encode(), *LINES],
    "a title and no type": [b"Run 3\n", HEADING[5:].encode(), *(one[9:] for one in LINES)],
    "unsigned bytes": [
        head + b"[" + re.sub(rb"-\d+", lambda one: b"%d" % (256 + int(one[0])), values)
        for head, values in (one.split(b"[") for one in LINES)
    ],
}


@pytest.mark.parametrize("name", DIALECTS)
def test_home_made_lines_read_as_the_stock_ones(read, name):
    block, stock = read(DIALECTS[name])[0], read(LINES)[0]
    np.testing.assert_equal((block.csi, block.stamp_ns), (stock.csi, stock.stamp_ns))


def test_a_clock_in_milliseconds_is_doubted(read):
    with run_log() as log:
        read(captures.esp32(random_csi((30, 64)), 10 * np.arange(30)))
    assert "microseconds" in log.warnings[0]
