"""`wifi-tracking aoa`"""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from helpers import assert_refused
from helpers.robot import EXACT, heard, scene
from wifi_tracking.formats.csi.npz import write_npz
from wifi_tracking.pipelines.experiments.aoa_measured import measure_run

REFERENCE = ("--reference-bearing", 0, "--side", "left")


def write(folder, one, late_s=0, csi=None):
    """The command's first arguments."""
    poses = one.drive.odometry()
    table = np.c_[poses.stamp_ns / 1e9 + late_s, poses.position_m[:, :2], poses.yaw_rad]
    np.savetxt(
        folder / "poses.csv", table, delimiter=",", header="time_s,x_m,y_m,yaw_rad", comments=""
    )
    write_npz(folder / "csi.npz", [csi or heard(one)])
    return "aoa", folder / "csi.npz", "--poses", folder / "poses.csv", "-o", folder / "out"


def rows(folder):
    with (folder / "bearings.csv").open() as file:
        return list(csv.DictReader(file))


def bearings(folder):
    return sorted(float(row["bearing_deg"]) for row in rows(folder))


def test_a_simulated_bag_gives_a_table_a_picture_and_a_summary(cli, tmp_path):
    assert cli("simulate", "aoa_passive_4", "-o", tmp_path)[0] == 0
    command = ("aoa", tmp_path / "bag", "--reference-bearing", 0, "-o", out := tmp_path / "out")
    code, said, warned = cli(*command)
    assert (code, said[:21]) == (0, "simulated: 3 bearings")
    assert "drive next" in warned
    first = rows(out)[0]
    assert list(first)[:6] == [
        "transmitter",
        "rank",
        "bearing_deg",
        "alternative_deg",
        "x_m",
        "y_m",
    ]
    assert (first["transmitter"], first["rank"], first["simulated"]) == (
        "02:00:00:00:00:01",
        "1",
        "1",
    )
    numbers = [float(first[name]) for name in ("bearing_deg", "alternative_deg", "x_m")]
    assert numbers == pytest.approx([45, -45, 0.5], abs=0.6)
    assert bearings(out) == pytest.approx([45, 69, 90], abs=1)
    assert (out / "bearings.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((out / "summary.json").read_text())["apertures"][0]["next_heading_deg"]
    assert_refused(cli(*command), "--force")


@pytest.mark.parametrize(
    ("header", "level"),
    [
        ("time_s,rssi_dbm", lambda power: np.round(10 * np.log10(power) - 50)),
        ("Time,Power (mW)", lambda power: power * 1e-6),
        ("", lambda power: 10 * np.log10(power) - 50),
    ],
)
def test_a_table_of_received_power(cli, tmp_path, header, level):
    one = scene([66, 120], radio={"subcarriers": 1})
    _, _, *arguments = write(tmp_path, one)
    csi = heard(one)
    table = np.c_[csi.stamp_ns / 1e9, level(np.abs(csi.csi.ravel()) ** 2)]
    np.savetxt(path := tmp_path / "power.csv", table, delimiter=",", header=header, comments="")
    assert_refused(cli("aoa", path, *arguments, *REFERENCE), "--carrier-hz")
    assert cli("aoa", path, *arguments, *REFERENCE, "--carrier-hz", 5.18e9)[0] == 0
    assert bearings(tmp_path / "out") == pytest.approx([66, 120], abs=0.5)
    assert {row["transmitter"] + row["alternative_deg"] for row in rows(tmp_path / "out")} == {""}


@pytest.mark.parametrize(
    ("changes", "flags", "words"),
    [
        ({"routes": [{"length_m": 0, "wait_s": 3}]}, REFERENCE, ("did not move", "0.29 m")),
        ({"routes": [{"length_m": 0.15}]}, REFERENCE, ("too short", "0.29 m")),
        (
            {"radio": {"rate_hz": 5, "jitter": 0, "loss": 0}, "robot": {**EXACT, "unevenness": 0}},
            REFERENCE,
            ("1.4 packets per wavelength", "14 packets/s"),
        ),
        ({"robot": {"odometry_hz": 1}}, (*REFERENCE, "--config", "gap"), ("every 1 s", "0.5 s")),
        ({"bearings": []}, (), ("does not fade",)),
        ({}, ("--method", "paper"), ("needs a reference",)),
        ({"routes": [{"bend_deg": 90}]}, (*REFERENCE, "--method", "paper"), ("straight",)),
        ({}, ("--coherent",), ("phase is random",)),
        ({}, ("--reference-bearing", "nan"), ("finite",)),
        ({}, ("--carrier-hz", 5.18), ("in Hz",)),
    ],
)
def test_bad_input_is_named_with_what_would_be_enough(cli, tmp_path, changes, flags, words):
    (tmp_path / "gap").write_text("aoa: {pose_gap_s: 0.5}")
    flags = [tmp_path / flag if flag == "gap" else flag for flag in flags]
    assert_refused(cli(*write(tmp_path, scene(**{"bearings": [66], **changes})), *flags), *words)
    assert not (tmp_path / "out").exists()


def test_clocks_that_do_not_overlap_name_the_offset_that_joins_them(cli, tmp_path):
    one = scene([66], radio={"jitter": 0, "loss": 0})
    command = (*write(tmp_path, one, late_s=1000), *REFERENCE)
    assert_refused(cli(*command), "do not overlap", "--clock-offset 1000.000")
    assert cli(*command, "--clock-offset", 1000)[0] == 0
    assert bearings(tmp_path / "out") == pytest.approx([66], abs=0.3)


def test_a_transmitter_that_sends_too_seldom_is_a_warning_beside_the_others(cli, tmp_path):
    csi = heard(one := scene([66]))
    csi = replace(csi, transmitter=np.where(np.arange(len(csi)) % 50, 1, 2).astype(np.uint64))
    code, _, warned = cli(*write(tmp_path, one, csi=csi), *REFERENCE)
    assert (code, len(rows(tmp_path / "out"))) == (0, 1)
    assert "00:00:00:00:00:02: only" in warned


@pytest.mark.parametrize(("reverse", "target_deg"), [(False, 4), (True, 2)])
def test_real_runs_in_line_of_sight(data, reverse, target_deg):
    runs = sorted((data / "robot-array/LOS_Set_A").glob("csi_rx_*"))
    captured, wheels = (
        np.median([error for run in runs for _, error in measure_run(run, wheels, reverse)])
        for wheels in (False, True)
    )
    assert captured <= target_deg
    assert wheels <= captured + 1


def test_real_runs_without_line_of_sight_know_their_error(data):
    runs = sorted(data.glob("robot-array*/NLOS*/csi_rx_*"))
    scored = [one for run in runs for one in measure_run(run, wheels=False, reverse=False)]
    errors = np.array([error for _, error in scored])
    spreads = np.degrees([one.bearings[0].std_rad for one, _ in scored])
    assert np.median(errors) <= 6
    assert np.mean(errors <= 2 * spreads) >= 0.85
    assert np.median(spreads) < 9
