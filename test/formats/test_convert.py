"""`convert` imports other programs' arrays and exports amplitude and phase."""

import csv
import gzip
import json
import sys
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


def _matlab_7_3(h5py, path, cells):
    """As MATLAB lays it out: its axes reversed, complex numbers as pairs, cells as references."""

    def save(group, name, values):
        pairs = np.ascontiguousarray(values.T).view([("real", float), ("imag", float)])
        group.create_dataset(name, data=pairs).attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(path, "w", userblock_size=512) as file:
        if cells:
            records = [file.create_group(f"#refs#/{at}") for at in range(len(BINS))]
            for record, values in zip(records, BINS, strict=True):
                save(record, "csi", values[None])
            file.create_dataset("trace", data=[[one.ref for one in records]], dtype=h5py.ref_dtype)
        else:
            save(file.create_group("run"), "csi", BINS)
    return b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:]


@pytest.mark.parametrize("cells", [False, True])
def test_matlab_7_3_is_read_with_h5py(convert, tmp_path, cells):
    content = _matlab_7_3(pytest.importorskip("h5py"), tmp_path / "h5", cells)
    csi = convert(content, *LACKING, "--axes", "packet,subcarrier")[1]["csi"]
    assert csi[..., 0, 0] == pytest.approx(CSI)
    assert_refused(convert(content[:900], *LACKING, "--force")[0], "cannot be read")


def test_matlab_7_3_without_h5py_names_it(convert, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert_refused(convert(b"MATLAB 7.3 MAT-file".ljust(600))[0], "pip install h5py")


def test_what_an_array_lacks_is_asked_for(convert):
    both = gzip.compress(matlab(walk=BINS, empty=BINS * 2))
    assert_refused(convert(both)[0], "walk (20, 64)", "--variable")
    assert_refused(convert(both, "--variable", "wlk")[0], "did you mean 'walk'")
    assert_refused(convert(both, "--variable", "walk")[0], "--packet-rate")
    assert "--carrier-hz" in convert(both, "--variable", "walk", *LACKING[:2])[0][2]
    assert_refused(convert(numpy_file(np.angle(BINS)), *LACKING)[0], "--parts")
    assert_refused(convert(numpy_file(np.ones((20, 30, 40))), *LACKING)[0], "--axes")
    assert_refused(convert(numpy_file(np.array([None])), *LACKING)[0], "not numbers")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (matlab(csi=BINS, time=739_000 + np.arange(20) / 200 / 86_400), "spans only"),
        (matlab(csi=BINS, time=1.7e9 + np.arange(20) // 10), "rounded"),
        (matlab(csi=BINS, time=np.arange(20), frequency_hz=2437 + np.arange(64)), "hertz"),
        (matlab(csi_phase=np.abs(np.angle(BINS)), time=np.arange(20)), "phase alone"),
        (matlab(csi=np.full((20, 128), 200, np.uint8), time=np.arange(20)), "--parts"),
        (b't,csi\n0,"[1 2 3 ... 4 5 6]"\n', "cut short"),
        (b"a b\n\x0b\n", "no array"),  # a row of nothing but unusual white space
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_arrays_that_would_be_misread_are_refused(convert, content, words):
    assert_refused(convert(content)[0], words)


def test_what_an_array_says_of_itself_is_heeded(convert):
    content = matlab(amp_db=np.full((20, 52), 40), simulated=1, node_id=np.arange(20) % 2)
    (_, _, warned), arrays = convert(content, *LACKING)
    assert (arrays["csi"][0, 0, 0, 0], arrays["simulated"]) == (100, True)
    assert "several receivers" in warned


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


def test_an_npz_that_a_user_saved_again_is_theirs(convert, cli, tmp_path):
    np.savez(tmp_path / "mine.npz", **convert(ARRAYS["npy"], *LACKING)[1])
    (tmp_path / "a.npy").write_bytes(ARRAYS["npy"])
    outcome = cli("convert", tmp_path / "a.npy", "-o", tmp_path / "mine.npz", *LACKING, "--force")
    assert_refused(outcome, "not written by wifi-tracking")
