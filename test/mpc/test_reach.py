"""Clusters of any width, and ray tracers' files."""

import json
from dataclasses import replace

import numpy as np
import pytest

from helpers import assert_refused
from wifi_tracking.mpc.clustering.reach import Reach, campaign_reach
from wifi_tracking.mpc.labelling import label_campaign
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.pipelines.experiments.mpc import EXACT, lecture_room

# A direct path, and one from a wall at y = 5. The second receiver hears nothing.
P2M = """# Receiver Set: route
2
1 2
-80.0 3.4e-08 1e-09
1 0 -80.0 {phase} 3.335641e-08 90.0 180.0 90.0 0.0
Tx-Rx
0 0 2
10 0 2
2 1 -90.0 {phase} 4.717309e-08 90.0 135.0 90.0 45.0
Tx-R-Rx
0 0 2
5 5 2
10 0 2
2 0
"""
HEADER = "step,delay_ns,gain_db,aod_az_deg,aoa_az_deg"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_clusters_ten_times_as_long_are_not_shredded():
    scene = lecture_room(**EXACT, bounces=1, steps=15)
    steps, truths = zip(*scene.steps(), strict=True)
    assert campaign_reach(steps, MpcSettings()) == Reach()
    wide = []
    for step, truth in zip(steps, truths, strict=True):
        same = (truth.image[:, None] == truth.image).all(axis=2) & truth.is_cursor
        cursor = step.delay_s[same.argmax(axis=1)]
        wide.append(replace(step, delay_s=cursor + 10 * np.abs(step.delay_s - cursor)))
    cursors = sum(one.is_cursor.sum() for one in label_campaign(wide, MpcSettings()))
    assert cursors == pytest.approx(7 * 15, rel=0.15)


def test_where_there_are_no_diffuse_rays_none_are_invented():
    steps = [one for one, _ in lecture_room(**EXACT, diffuse=False, steps=16, step_m=2).steps()]
    assert all(one.is_cursor.all() for one in label_campaign(steps, MpcSettings()))


@pytest.mark.parametrize("phase", ["", "12.5"])
def test_insite_paths_with_and_without_phase(cli, tmp_path, phase):
    file = tmp_path / "a.paths.t001_01.r002.p2m"
    file.write_text(P2M.format(phase=phase))
    code, said, _ = cli("mpc", file, "-o", tmp_path / "out")
    assert (code, said[:9]) == (0, "simulated")
    paths = table(tmp_path / "out/paths.csv")
    assert paths["order"].tolist() == [0, 1]
    assert paths["bounce_y_m"][1] == pytest.approx(5, abs=0.01)
    file.write_text(P2M.format(phase=phase)[:-20])
    assert_refused(cli("mpc", file, "-o", tmp_path / "cut"), "line 11")


def test_zenith_columns_are_read_and_unused_ones_are_named(cli, tmp_path):
    file = tmp_path / "m.csv"
    file.write_text(f"{HEADER},aod_zen_deg,ZoA (deg),xpr_db\n0,20,-90,10,170,100,70,9\n")
    code, said, warnings = cli("mpc", file, "-o", tmp_path / "out")
    assert (code, "xpr_db" in warnings, "measured" in said) == (0, True, False)
    row = table(tmp_path / "out/paths.csv")
    assert (row["aod_el_deg"], row["aoa_el_deg"]) == (-10, 20)
    assert np.isnan(row["simulated"])
    file.write_text(f"{HEADER},aod_polar\n0,20,-90,10,170,100\n")
    assert_refused(cli("mpc", file, "-o", tmp_path / "other"), "aod_polar")


def test_a_jump_in_the_steps_keeps_their_numbers(cli, tmp_path):
    (tmp_path / "m.csv").write_text(f"{HEADER}\n0,20,-90,10,170\n99000,21,-90,10,170\n")
    assert cli("mpc", tmp_path / "m.csv", "-o", tmp_path)[0] == 0
    assert table(tmp_path / "paths.csv")["step"].tolist() == [0, 99000]
    assert json.loads((tmp_path / "summary.json").read_text())["skipped"] == {"empty steps": 98999}


def test_nists_parking_lot(cli, data, tmp_path):
    assert cli("mpc", data / "mpc/nist-parkinglot", "--link", "0,1", "-o", tmp_path)[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["clusters"] == pytest.approx(328, rel=0.15)
    assert summary["diffuse_share"]["BuildingA"] < 0.02 < summary["diffuse_share"]["BuildingC"]
    rows = [line.split(",") for line in (tmp_path / "material_library.csv").read_text().split()]
    assert {row[0] for row in rows if row[2] == "0"} == {"BuildingA", "BuildingB1"}
