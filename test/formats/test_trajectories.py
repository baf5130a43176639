"""Poses, truth and power as other tools export them, and the slips that must not pass."""

import gzip
import json
import tracemalloc
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from helpers import assert_refused
from helpers.exports import EPOCH_S, EXPORTS, TIME_S, YAW, X, Y, table
from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.poses import read_poses
from wifi_tracking.formats.tables.power_table import read_power_table
from wifi_tracking.formats.tables.stamps import iso_seconds
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.formats.tables.track_table import ROW, read_positions
from wifi_tracking.pipelines.scoring import error_summary
from wifi_tracking.run_log import run_log


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_gives_the_same_poses_and_the_same_truth(saved, name):
    path, skipped = saved(gzip.compress(EXPORTS[name].encode())), Counter()
    poses, truth = read_poses(path, skipped=skipped), read_positions(path, skipped)
    assert poses.stamp_ns / 1e9 % EPOCH_S == pytest.approx(TIME_S, abs=1e-6)
    assert poses.position_m[:, :2] == pytest.approx(np.c_[X, Y], abs=1e-6)
    assert truth["time_s"] == pytest.approx(poses.stamp_ns / 1e9, abs=1e-6)
    assert np.c_[truth["x_m"], truth["y_m"]] == pytest.approx(np.c_[X, Y], abs=1e-6)
    heading = YAW + np.nan if "no heading" in name else YAW
    assert poses.yaw_rad == pytest.approx(heading, abs=1e-5, nan_ok=True)
    assert not skipped


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("a,b,c,d", TIME_S, X, Y, YAW), "it has a, b, c, d"),
        (table("time,x,y", TIME_S, 1000 * X, 1000 * Y), "millimetres"),
        (table("time,x,y", 1000 * TIME_S, X, Y), "time_ms"),
        (table("time,x,y", 5e9 + 1e6 * TIME_S, X, Y), "time_us"),
        (table("Time (s),X,Y,Z", TIME_S, X, 0.3, -Y), "Y-up"),
        (table("time,x,y,yaw", TIME_S, X, Y, np.degrees(YAW) + 60), "yaw_deg"),
        (table("time,x,y,yaw_rad", TIME_S, X, Y, np.degrees(YAW)), "yaw_deg"),
        (table("t,a_1_x,gt_x,gt_y,est_x,est_y", TIME_S, 0, X, Y, X, Y), "gt_x, est_x"),
        (table("t,id,x,y", TIME_S, np.arange(80) % 2, X, Y), "several bodies"),
        (EXPORTS["ros2 odometry"].replace("base_link", "camera", 1), "mixes frames"),
        (EXPORTS["motive"].replace("Meters", "Feet"), "length unit"),
        (table("t,frame_id,x,y", TIME_S, ["map", "odom"] * 40, X, Y), "mixes frames"),
        (table("t,x,y", TIME_S % 4, X, Y), "goes back after 3.9 s"),
        (table("t,x,y", EPOCH_S + TIME_S // 1, X, Y), "80 rows share 8 time"),
        (table("", np.arange(80), TIME_S, 0, 0, YAW, X, Y, 0.3), "unknown order"),
        (table("", EPOCH_S, 0, "imu", *[TIME_S] * 37), "40 columns with text"),
        ("Devices\n100\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n1,0,3\n", "no objects"),
    ],
    ids=lambda value: value[:20],
)
def test_poses_that_would_be_misread_are_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_poses(saved(text))


_ARC = np.linspace(0, 3, 80)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("time,x,y", 1000 * TIME_S + 0.25, X, Y), "time_ms"),
        (table("time,x,y", 2 * TIME_S, 100 * X, 100 * Y), "centimetres"),
        (table("t,x,y", TIME_S, X + 9 * (TIME_S > 3), Y), "jumps 1 time(s), first at 3.1 s"),
        (table("t,x,y,valid", TIME_S, X, Y, 1), "valid went unused"),
        (
            table("t,x,y,heading", TIME_S, np.sin(_ARC), -np.cos(_ARC), np.pi / 2 - _ARC),
            "clockwise",
        ),
        (table("t,x,y,yaw", TIME_S, TIME_S, 0, 3 * np.sin(9 * TIME_S)), "yaw_deg"),
        (table("t,/gps/point/x,/gps/point/y,/imu/yaw", TIME_S, X, Y, YAW), "/imu/yaw went unused"),
    ],
    ids=lambda value: value[:20],
)
def test_poses_that_may_be_misread_get_a_warning(saved, text, words):
    with run_log() as log:
        read_poses(saved(text))
    [warning] = log.warnings
    assert words in warning


def test_zeros_of_a_lost_body_are_left_out_but_not_a_start_at_the_origin(saved):
    seen, skipped = (TIME_S < 3) | (TIME_S >= 3.5), Counter()
    poses = read_poses(saved(table("t,x,y", TIME_S, X * seen, Y * seen)), skipped=skipped)
    assert (poses.position_m[:, 0].tolist(), skipped.total()) == (X[seen].tolist(), 5)
    assert len(read_poses(saved(table("t,x,y", TIME_S, X - X[0], Y - Y[0])))) == 80


def test_bodies_of_several_heights_do_not_turn_a_z_up_export(saved):
    header = (
        f"Format Version,1.23,Length Units,Meters\n,Type{',Rigid Body' * 6}\n"
        f",Name,a,a,a,b,b,b\n,{',Position' * 6}\nFrame,Time,X,Y,Z,X,Y,Z"
    )
    truth = read_positions(saved(table(header, 0, TIME_S, X, Y, 0.2, X, Y, 1.8)), Counter())
    assert truth["y_m"] == pytest.approx(np.tile(Y, 2))


def test_power_whose_times_were_rounded_is_refused(saved):
    with pytest.raises(InputError, match="rounded"):
        read_power_table(Table(saved(table("time,rssi", "1.718E+09", -40 - X))), Counter())


def test_a_cell_may_hold_a_line_break(saved):
    found = Table(saved('name,a,b\n"left\nwall",1,2\n5" door,3,4\n'))
    assert [cell for _, cell in found.texts("name")] == ["left wall", '5" door']


def test_a_row_of_totals_is_no_sample(saved):
    with run_log() as log:
        found = Table(saved("name,a,b\nwall,1,2\ndoor,3,4\nTotal,4,6\n")).named(["a"])
    assert (found.values["a"].tolist(), "line 4" in log.warnings[0]) == ([1, 3], True)


def test_a_yaw_of_several_turns_stays_in_radians(saved):
    turn = np.linspace(0, 20, 80)
    poses = read_poses(saved(table("t,x,y,yaw", TIME_S, np.sin(turn) / 4, -np.cos(turn) / 4, turn)))
    assert np.unwrap(poses.yaw_rad) == pytest.approx(turn)


def test_an_unused_column_that_may_matter_is_named(saved):
    with run_log() as log:
        read_poses(saved(table("t,x,y,rot_z,battery", TIME_S, X, Y, YAW, 1)))
        read_positions(saved(table("t,x,y,walker_id", TIME_S, X, Y, 1)), Counter())
    assert [one.split(": ")[1].split()[0] for one in log.warnings] == ["rot_z", "walker_id"]


def test_the_received_power_is_taken_wherever_it_stands(saved):
    text = table("time,noise_dbm,tx_power_dbm,rssi_dbm", TIME_S, -90, 20, -40 - 20 * (TIME_S > 1))
    block = read_power_table(Table(saved(text)), Counter())
    assert block.csi[[0, -1], 0, 0, 0].real == pytest.approx([1, 0.1])


@pytest.mark.parametrize(
    "text", ["2024-06-10T06:13:20.5Z", "2024-06-10 06:13:20,5", "2024-06-10T02:43:20.500-03:30"]
)
def test_iso_times(text):
    moment = datetime(2024, 6, 10, 8, 13, 20, 500_000, timezone(timedelta(hours=2)))
    assert iso_seconds(text) == moment.timestamp()


TWO = (TIME_S.repeat(2), np.tile([1, 2], 80), X.repeat(2), Y.repeat(2) + np.tile([0, 3], 80))


@pytest.fixture
def score(cli, saved):
    def outcome(truth, track=None):
        track = saved(track or table("time_s,track_id,x_m,y_m", *TWO), "track.csv")
        return cli("score", track, saved(truth), "--json")

    return outcome


@pytest.mark.parametrize(("name", "ids"), [("id", (7, 9)), ("Person", ("ann", "bo"))])
def test_people_are_told_apart_by_any_usual_column(score, name, ids):
    found = json.loads(score(table(f"time,{name},x,y", TWO[0], np.tile(ids, 80), *TWO[2:]))[1])
    assert (found["mae_m"], found["count_right"]) == (0, 1)


def test_people_without_a_name_are_not_merged(score):
    assert_refused(score(table("time,who,x,y", *TWO)), "two places", "who")
    assert_refused(score(table("", *TWO)), "no header")


@pytest.mark.parametrize(("row", "shift_s"), [(40, 3.2e7), (79, 3.2e7), (0, -1e9), (40, 60)])
def test_one_wild_stamp_is_skipped(score, row, shift_s):
    truth = table("time_s,x_m,y_m", TIME_S + shift_s * (np.arange(80) == row), X, Y)
    found = json.loads(score(truth, table("time_s,x_m,y_m", TIME_S, X, Y))[1])
    assert found["count_right"] >= (1 if row == 40 else 0.98)
    assert found["skipped"] == {"rows whose time is far from all others": 1}


def test_a_truth_on_another_clock_is_told_its_offset(score):
    truth = table("time_s,track_id,x_m,y_m", TWO[0] + EPOCH_S, *TWO[1:])
    assert_refused(score(truth), f"--time-offset -{EPOCH_S}.000")


def test_a_truth_that_covers_little_of_the_track_is_said_to(score):
    truth = table("time_s,track_id,x_m,y_m", TWO[0] + 7, *TWO[1:])
    assert "of the track" in json.loads(score(truth)[1])["warnings"][0]


def test_a_workbook_is_named(score):
    assert_refused(score(b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml"), "workbook", "CSV")


def test_scoring_takes_memory_for_the_rows_and_not_for_each_identity():
    rows = np.zeros(6000, ROW)
    rows["time_s"], rows["track_id"] = np.arange(6000) / 100, np.arange(6000) // 10
    tracemalloc.start()
    error = error_summary(rows, rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (error["mean_m"], peak < 5 << 20) == (0, True)


def test_a_far_track_is_not_excused_by_a_target_of_another_time():
    truth = np.zeros(4, ROW)
    truth["time_s"], truth["track_id"] = [0, 1, 8, 9], [1, 1, 2, 2]
    track = truth.copy()
    track["x_m"][:2] = 5
    assert error_summary(track, truth)["mean_m"] == 2.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", EXPORTS)
def test_a_cut_or_corrupt_table_gives_poses_or_one_line(saved, name):
    rng, whole = np.random.default_rng(7), EXPORTS[name].encode()[:1500]
    for _ in range(15):
        data = bytearray(whole[: rng.integers(20, len(whole))])
        for at in rng.integers(len(data), size=rng.integers(4)):
            data[at : at + 1] = rng.choice([b"", b",", b"\n", b"e99", b"-", b'"', b"nan"])
        with suppress(InputError):
            assert np.isfinite(read_poses(saved(bytes(data))).position_m).all()
