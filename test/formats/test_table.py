from dataclasses import replace

import numpy as np
import pytest

from helpers.iq import Echo, capture, process
from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.mpc_table import read_mpc_table
from wifi_tracking.formats.mpc.path_tables import write_paths
from wifi_tracking.formats.tables.detection_table import DetectionWriter
from wifi_tracking.formats.tables.poses import read_poses
from wifi_tracking.formats.tables.table import Table, as_text
from wifi_tracking.mpc.records import Labels, Snapshot

CLEAN = "time_s,x_m\n0.5,-1.25\n1.5,2\n"


def read(tmp_path, content, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(content.encode(encoding))
    return Table(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "utf-16-le"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-8"),
        ("# " + CLEAN.replace(",", "  "), "utf-8"),
        (CLEAN.upper().replace(",", " , "), "utf-8"),
        ("Run of 3 May\n\n" + CLEAN.replace("\n", ",\n,,\n"), "utf-8"),
        ('"Time s","x_m"\n"0.5","\u22121.25"\n1.5,2', "utf-8"),
        (CLEAN.replace("x_m\n", "x_m\ns,[m]\n"), "utf-8"),
        (CLEAN.replace("1.5,2", "time_s,x_m\n1.5,2"), "utf-8"),
        ("Time s,X m\n0.5,-1.25\n\ufeffTime s,X m\n1.5,2\n", "utf-8-sig"),
        (",time_s,x_m\n,0.5,-1.25\n,1.5,2\n", "utf-8"),
        ("# 2024 05 03\n" * 60 + CLEAN, "utf-8"),
        ("# the columns: " + CLEAN.replace(",", " "), "utf-8"),
        (CLEAN.replace(",", " ").replace("x_m", "x_m from motion capture"), "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content, encoding):
    values = read(tmp_path, content, encoding).named(["time_s", "x_m"]).values
    assert values["time_s"].tolist() == [0.5, 1.5]
    assert values["x_m"].tolist() == [-1.25, 2]


def test_columns_without_a_header_are_read_by_place(tmp_path):
    table = read(tmp_path, "1,2,3,\n\n4,,6,\n")
    assert (table.header, table.width) == ([], 3)
    columns = table.numbers({"b": 1})
    np.testing.assert_equal(columns.values["b"], [2, np.nan])
    assert columns.lines.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time_s,y_m\n1,2\n", "no column 'x_m'"),
        (CLEAN + "#DIV/0!,3\n", "line 4: time_s is '#DIV/0!'"),
        (CLEAN + "2,far\n", "line 4: x_m is 'far'"),
        (CLEAN + '2,"1,234"\n', "line 4"),
        (CLEAN + "2,5,1,5\n", "decimal point"),
        ("time_s,x_m\n", "no rows"),
        ("# 1 2\n", "no rows"),
        (CLEAN.replace("0.5", "early"), "line 2: time_s is 'early'"),
        ("# logged time_s x_m\n1 2\n", "3 names over 2 columns"),
        (CLEAN + "time_s,y_m,x_m\n1,2,3\n", "line 4"),
        (CLEAN + "1" * 100_000, "line 4, is over the limit"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content).named(["time_s", "x_m"])


def test_a_gap_in_the_first_row_is_kept_like_any_other(tmp_path):
    values = read(tmp_path, "time_s,x_m\n0.5,\n1.5,2\n").named(["time_s", "x_m"]).values
    np.testing.assert_equal(list(values.values()), [[0.5, 1.5], [np.nan, 2]])


def test_text_columns_beside_the_numbers_are_passed_over(tmp_path):
    table = read(tmp_path, "time_s,mac,ssid,rssi\n1,02:00:00:00:00:01,home,-40\n")
    assert table.named(["time_s", "rssi"]).values["rssi"].tolist() == [-40]


def test_a_name_never_becomes_a_formula():
    assert (as_text("=1+1"), as_text("wall")) == ("'=1+1", "wall")


def test_names_from_a_site_or_a_file_stay_text_in_the_results(tmp_path):
    _, [found, *_] = process(capture(Echo(9.0), seconds=0.35))
    with (tmp_path / "detections.csv").open("w") as file:
        spectrum = replace(found.spectrum, receiver="=1+1")
        DetectionWriter(file).write(0.0, replace(found, spectrum=spectrum))
    angles, one = np.zeros((1, 2)), np.zeros(1, int)
    step = Snapshot(np.array([1e-8]), np.array([-80.0]), angles, angles, link="=1+1")
    write_paths(tmp_path / "paths.csv", [step], [Labels(*[one] * 4, np.zeros((1, 3)))], {}, None)
    for name in ("detections.csv", "paths.csv"):
        assert ",'=1+1," in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    "content",
    [
        "Time (ms),X (m),Y (m),Yaw (°)\n1500,1,2,90\n",
        "t,x,y,theta\nms,m,m,deg\n1500,1,2,90\n",
        "# time [ms] x [m] y [m] yaw [deg]\n1500 1 2 90\n",
    ],
)
def test_the_units_of_a_header_are_obeyed(tmp_path, content):
    poses = read_poses(read(tmp_path, content).path)
    assert (poses.stamp_ns.tolist(), poses.position_m.tolist()) == ([1_500_000_000], [[1, 2, 0]])
    assert poses.yaw_rad == pytest.approx([np.pi / 2])


@pytest.mark.parametrize(
    ("reader", "content", "words"),
    [
        (read_poses, "time,x (ft),y (ft)\n1,200,300\n", "no column 'x_m'"),
        (read_poses, "a,b,yaw,secs\n1,2,0,5\n", "no column 'x_m'"),
        (
            read_mpc_table,
            "step,delay_ns,gain_db,aod_az_deg,aoa_az_deg,link\n0,9,-80,5,9,a\n0,9,-80,5,9,b\n",
            "several links",
        ),
    ],
)
def test_a_table_that_would_be_misread_is_refused(tmp_path, reader, content, words):
    with pytest.raises(InputError, match=words):
        reader(read(tmp_path, content).path)
