"""`convert` imports other programs' arrays and exports amplitude and phase."""

import csv
import gzip
import json
from contextlib import suppress

import numpy as np
import pytest

from helpers import assert_refused, captures
from helpers.arrays import ARRAYS, BINS, CSI, LEGACY, matlab, numpy_file
from helpers.exports import table
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.imported import ArrayLayout, ImportedCsi

LACKING = ("--packet-rate", 200, "--carrier-hz", 2437e6)


@pytest.fixture
def convert(cli, tmp_path):
    """The outcome, and the arrays if there are any."""

    def run(content, *options):
        (tmp_path / "in").write_bytes(content)
        outcome = cli("convert", tmp_path / "in", "-o", tmp_path / "out.npz", "--force", *options)
        return outcome, None if outcome[0] else dict(np.load(tmp_path / "out.npz"))

    return run


@pytest.mark.parametrize("name", ARRAYS)
def test_every_export_gives_the_same_csi(convert, name):
    options = LACKING[2:] if "timed" in name else LACKING
    (_, _, warned), arrays = convert(ARRAYS[name], *options)
    assert arrays["csi"][..., 0, 0] == pytest.approx(CSI, abs=1e-4)
    assert arrays["frequency_hz"].tolist() == (2437e6 + 312_500 * LEGACY).tolist()
    assert np.diff(arrays["time_s"]) == pytest.approx(0.005, abs=1e-6)
    assert "20 packets x 64 subcarriers" in warned


def test_what_an_array_lacks_is_asked_for(convert):
    both = gzip.compress(matlab(walk=BINS, empty=BINS * 2))
    assert_refused(convert(both)[0], "walk (20, 64)", "--variable")
    assert_refused(convert(both, "--variable", "wlk")[0], "did you mean 'walk'")
    assert_refused(convert(both, "--variable", "walk")[0], "--packet-rate")
    assert "--carrier-hz" in convert(both, "--variable", "walk", *LACKING[:2])[0][2]
    assert_refused(convert(numpy_file(np.angle(BINS)), *LACKING)[0], "--parts")
    assert_refused(convert(numpy_file(np.ones((20, 30, 40))), *LACKING)[0], "--axes")
    assert_refused(convert(numpy_file(np.array([None])), *LACKING)[0], "not numbers")


def test_antennas_are_found_on_any_axis_or_within_a_row(convert):
    csi = np.abs(captures.random_csi((40, 30, 3, 1))) + 1
    by_antenna = csi[..., 0].transpose(0, 2, 1)
    for values, options in (
        (by_antenna, ()),
        (by_antenna.T, ()),
        (by_antenna.T, ("--axes", "subcarrier,rx,packet")),
        (by_antenna.reshape(40, 90), ("--antennas", 3)),
        (20 * np.log10(csi), ("--parts", "db")),
    ):
        arrays = convert(numpy_file(values), *LACKING, *options)[1]
        assert arrays["csi"] == pytest.approx(csi, rel=1e-5)
        assert np.ptp(arrays["frequency_hz"]) == 56 * 312_500


def test_a_first_column_that_counts_is_no_subcarrier(convert):
    arrays = convert(table("", np.arange(20), *np.abs(CSI).T).encode(), *LACKING)[1]
    assert arrays["csi"][..., 0, 0] == pytest.approx(np.abs(CSI))


def test_rows_of_another_length_are_counted(convert):
    short = json.dumps({"timestamp": 1.8e9, "iq_hex": "00" * 64}).encode()
    (_, _, warned), arrays = convert(ARRAYS["timed json lines"] + b"\n" + short + b'\n{"cut')
    assert len(arrays["csi"]) == 20
    assert ("another number of them: 1" in warned, "not JSON: 1" in warned) == (True, True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [BINS[:1], BINS * 3e36])
def test_the_order_is_found_in_one_packet_and_in_huge_values(convert, values):
    content = numpy_file(np.fft.ifftshift(values, 1))
    arrays = convert(content, *LACKING, "--variable", "csi", "--axes", "packet,subcarrier")[1]
    assert arrays["csi"][..., 0, 0] == pytest.approx(values[:, LEGACY + 32], rel=1e-5)


def test_amplitude_and_phase_as_a_table(cli, tmp_path):
    csi, out = captures.random_csi((5, 56, 2, 1)), tmp_path / "out.csv"
    (tmp_path / "log").write_bytes(b"".join(captures.atheros(csi, 2500 * np.arange(5))))
    command = "convert", tmp_path / "log", "-o", out, "--receiver", "=5%,a", "--force"
    assert (cli(*command)[0], cli(*command)[0]) == (0, 0)
    rows = list(csv.DictReader(out.read_text().splitlines()))
    values = [float(row["amplitude"]) * np.exp(1j * float(row["phase_rad"])) for row in rows]
    assert values == pytest.approx(csi.ravel().tolist(), abs=1e-3)
    last = ["0.010000000", "4", "'=5%,a", "00:16:ea:12:34:56", "-50", "0", "28", "2445750000", "1"]
    assert list(rows[-1].values())[:9] == last
    out.write_text("my,own\n")
    assert_refused(cli(*command), "something else")


def test_force_spares_an_npz_or_a_bag_that_convert_did_not_write(cli, tmp_path):
    (tmp_path / "in").write_bytes(ARRAYS["npy"])
    np.savez(tmp_path / "mine.npz", csi=BINS)
    command = "convert", tmp_path / "in", *LACKING, "--force", "-o"
    assert_refused(cli(*command, tmp_path / "mine.npz"), "something else")
    assert cli(*command, tmp_path / "run/bag")[0] == 0
    outcome = cli("convert", tmp_path / "run", "-o", tmp_path / "run/bag", "--force")
    assert_refused(outcome, "holds the input")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [one for one in ARRAYS if "mat" not in one])
def test_a_cut_or_corrupt_export_gives_packets_or_one_line(tmp_path, name):
    rng = np.random.default_rng(8)
    for _ in range(10):
        data = bytearray(ARRAYS[name][: rng.integers(20, 2 * len(ARRAYS[name]))])
        for at in rng.integers(min(len(data), 900), size=rng.integers(4)):
            data[at : at + 1] = rng.choice([b"", b",", b"\n", b"e99", b"[", b'"', b"\xff"])
        (tmp_path / "in").write_bytes(data)
        with suppress(InputError):
            assert sum(map(len, ImportedCsi(tmp_path / "in", ArrayLayout(), None, 100))) <= 24
