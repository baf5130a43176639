import json
import tarfile
from itertools import pairwise

import numpy as np
import pytest

from helpers.iq import blocks
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_source import IqSettings, RecordedIq, describe_sigmf
from wifi_tracking.formats.iq.sample_format import parse_sample_format
from wifi_tracking.formats.iq.sigmf_file import read_sigmf, write_sigmf
from wifi_tracking.formats.ros import radar_messages
from wifi_tracking.formats.ros.bag import BagWriter

VALUES = np.random.default_rng(0).integers(0, 120, (50_000, 3, 2))


def recording(folder, name="a", values=VALUES, datatype="ci16_le", captures=None, **top):
    values.astype(parse_sample_format(datatype)[0]).tofile(folder / f"{name}.sigmf-data")
    top = {"datatype": datatype, "num_channels": values.shape[1], "sample_rate": 1e6, **top}
    meta = {
        "global": {f"core:{key}": value for key, value in top.items()},
        "captures": [
            {f"core:{key}": value for key, value in one.items()}
            for one in captures or [{"sample_start": 0, "frequency": 2.4e9}]
        ],
    }
    (folder / f"{name}.sigmf-meta").write_text(json.dumps(meta))
    return folder / f"{name}.sigmf-meta"


def read(*paths, **settings):
    source = RecordedIq(paths, IqSettings(**settings), 3)
    found = list(source)
    return np.concatenate([block.samples for block in found]), found, source.warnings


def jumps(found):
    pairs = pairwise(found)
    return [(a.index + len(a), b.index) for a, b in pairs if a.index + len(a) != b.index]


@pytest.mark.parametrize(
    "datatype", ["ci8", "cu8", "ci16_le", "ci16_be", "cu16_le", "ci32_le", "cf32_le", "cf64_be"]
)
def test_every_type_in_one_file_or_a_file_per_channel(tmp_path, datatype):
    samples, found, warnings = read(recording(tmp_path, datatype=datatype))
    assert (samples == VALUES).all()
    assert (found[1].stamp_ns, found[1].carrier_hz, warnings) == (20_000_000, 2.4e9, [])
    each = [recording(tmp_path, f"c{c}", VALUES[:, [c]], datatype) for c in range(3)]
    assert (read(*each)[0] == VALUES).all()


def test_collections_archives_and_the_data_files_name(tmp_path):
    for channel in range(3):
        recording(tmp_path, f"c{channel}", VALUES[:, [channel]])
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        for path in tmp_path.glob("c?.*"):
            archive.add(path, f"all/{path.name}")
    streams = [{"name": f"c{channel}", "hash": ""} for channel in range(3)]
    collection = tmp_path / "all.sigmf-collection"
    collection.write_text(json.dumps({"collection": {"core:streams": streams}}))
    for path in (
        collection,
        tmp_path / "all.sigmf",
        recording(tmp_path).with_suffix(".sigmf-data"),
    ):
        assert (read(path)[0] == VALUES).all()


def test_raw_files(tmp_path):
    VALUES.astype(np.int16).tofile(tmp_path / "all.sc16")
    assert (read(tmp_path / "all.sc16", sample_rate_hz=1e6)[0] == VALUES).all()
    paths = [tmp_path / f"usrp.{channel:02}.dat" for channel in range(3)]
    for channel, path in enumerate(paths):
        VALUES[: 50_000 - channel // 2, channel].astype(np.float32).tofile(path)
    samples, _, warnings = read(*paths, sample_rate_hz=1e6, sample_format="fc32")
    assert (samples == VALUES[:-1]).all()
    assert len(warnings) == 1
    assert "usrp.02.dat is cut off" in warnings[0]
    with pytest.raises(InputError, match="--format"):
        read(*paths, sample_rate_hz=1e6)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({}, {}, []),
        ({}, {"global_index": 30_500}, [(30_000, 30_500)]),
        ({"global_index": 10**18}, {"global_index": 10**18 + 30_001}, [(30_000, 30_001)]),
        ({"global_index": 900_000}, {"global_index": 0}, [(30_000, 30_001)]),
        ({"datetime": "2024-01-01T00:00:59.99Z"}, {"datetime": "2024-01-01T00:01:00.02Z"}, []),
        ({"datetime": "2024-01-01T00:00:00Z"}, {"datetime": "2024-01-01T00:00:00Z"}, []),
        (
            {"datetime": "2024-01-01T00:00:00.000000Z"},
            {"datetime": "2024-01-01T00:00:00.031000Z"},
            [(30_000, 31_000)],
        ),
    ],
)
def test_gaps_between_capture_segments(tmp_path, first, second, expected):
    captures = [{"sample_start": 0, **first}, {"sample_start": 30_000, **second}]
    samples, found, _ = read(recording(tmp_path, captures=captures))
    assert (samples == VALUES).all()
    assert jumps(found) == expected


def test_a_gap_in_one_channels_file_is_a_gap_in_all(tmp_path):
    captures = [{"sample_start": 0}, {"sample_start": 100, "global_index": 150}]
    kept = np.r_[:100, 150:50_000]
    paths = (
        recording(tmp_path, "a", VALUES[:, :2]),
        recording(tmp_path, "b", VALUES[kept, 2:], captures=captures),
    )
    samples, found, warnings = read(*paths)
    assert (samples == VALUES[kept]).all()
    assert (jumps(found), warnings) == ([(100, 150)], [])


def test_a_dataset_with_a_header_and_a_trailer(tmp_path):
    captures = [{"sample_start": 0, "header_bytes": 5}]
    path = recording(tmp_path, captures=captures, dataset="odd.bin", trailing_bytes=3)
    (tmp_path / "odd.bin").write_bytes(b"head." + VALUES.astype("<i2").tobytes() + b"end")
    samples, _, warnings = read(path)
    assert (samples == VALUES).all()
    assert warnings == []


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "{}",
        '{"global": {}}',
        '{"global": {"core:datatype": "c16"}}',
        '{"global": {"core:datatype": "ri16_le", "core:sample_rate": 1e6}}',
        '{"global": {"core:datatype": "ci8", "core:sample_rate": "fast"}}',
        '{"global": {"core:datatype": "ci8", "core:sample_rate": 20}}',
        '{"global": {"core:datatype": "ci8", "core:num_channels": -1}}',
        '{"global": {"core:datatype": "ci8"}, "captures": [1]}',
    ],
)
def test_bad_metadata_is_refused(tmp_path, text):
    path = recording(tmp_path)
    path.write_text(text)
    with pytest.raises(InputError):
        read(path)


def test_the_sigmf_library_agrees_with_what_is_written(tmp_path):
    sigmffile = pytest.importorskip("sigmf.sigmffile")
    values = VALUES.astype(np.float32)
    write_sigmf(tmp_path / "a.sigmf-meta", [*blocks(values[:99]), *blocks(values[99:], first=200)])
    theirs = sigmffile.fromfile(str(tmp_path / "a.sigmf-meta"))
    theirs.validate()
    assert (theirs.read_samples() == values @ [1, 1j]).all()
    assert jumps(read(tmp_path / "a.sigmf-meta")[1]) == [(99, 200)]


def test_the_official_example(data):
    path = data / "iq/sigmf-logo/sigmf_logo.sigmf-meta"
    facts = describe_sigmf(path)
    assert (facts["channels"], facts["samples"], facts["duration_s"]) == (2, 288_000, 6.0)
    (file,) = read_sigmf(path)
    with file.path.open("rb") as handle:
        ours = file.read(handle, file.segments[0], 1000, 50)
    assert (ours.ravel() == np.fromfile(file.path, "<i2")[2000:2100]).all()
    with pytest.raises(InputError, match="real"):
        read(path)


def test_a_bag(tmp_path):
    values = VALUES.astype(np.int16)
    with BagWriter(tmp_path / "bag") as bag:
        for block in [*blocks(values[:99]), *blocks(values[99:], first=200)]:
            bag.write(radar_messages.iq_message(block))
    samples, found, _ = read(tmp_path / "bag")
    assert (samples == VALUES).all()
    assert jumps(found) == [(99, 200)]
