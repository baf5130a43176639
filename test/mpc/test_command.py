import csv
import json
import runpy

import pytest
import yaml

from helpers import PATIENT, ROOT, assert_refused
from helpers.launching import run_launch_test
from wifi_tracking.formats.mpc.nist_qd import find_outputs, read_nist
from wifi_tracking.mpc.labelling import label_campaign
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.pipelines.experiments.mpc import lecture_room
from wifi_tracking.pipelines.experiments.mpc_public import LECTURE_ROOM_M, STATIC_LOSS_DB
from wifi_tracking.pipelines.mpc_scoring import idf1, imaged_identities


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def short(name, folder, **changes):
    content = yaml.safe_load((ROOT / f"config/scenarios/{name}.yaml").read_text())
    (folder / "short.yaml").write_text(yaml.safe_dump(content | changes))
    return folder / "short.yaml"


def test_a_simulated_bag_gives_every_result(cli, tmp_path):
    assert cli("simulate", short("lecture_tx2", tmp_path, steps=15), "-o", tmp_path / "sim")[0] == 0
    code, said, _ = cli("mpc", tmp_path / "sim", "-o", tmp_path)
    assert (code, said[:9]) == (0, "simulated")
    paths = rows(tmp_path / "paths.csv")
    assert list(paths[0])[:5] == ["step", "mpc_index", "cluster", "is_cursor", "track_id"]
    assert len(paths) == sum(len(one) for one, _ in lecture_room("lecture_tx2", steps=15).steps())
    right = next(row for row in rows(tmp_path / "qd_table.csv") if row["reflector"] == "RightWall")
    assert float(right["reflection_loss_db_mean"]) == pytest.approx(10.8, abs=3)
    assert right["gamma_pre_ns_mean"] == ""
    assert (tmp_path / "tracks.png").read_bytes().startswith(b"\x89PNG")
    assert_refused(cli("mpc", tmp_path / "sim", "-o", tmp_path), "--force")


def test_the_nodes_give_the_commands_causal_result(cli, probe, tmp_path):
    scenario = short(
        "lecture_sounder", tmp_path, steps=5, diffuse=False, bounces=1, taps=256, blockage=0
    )
    run = ["rate:=4", f"namespace:={probe.namespace}", f"params_file:={PATIENT}"]
    assert cli("run", scenario, *run, "-o", tmp_path / "nodes")[0] == 0
    options = ["--causal", "--jobs", 1, "--room", scenario]
    assert cli("mpc", tmp_path / "nodes", *options, "-o", tmp_path / "command")[0] == 0
    nodes, command = (rows(tmp_path / name / "paths.csv") for name in ("nodes", "command"))
    assert nodes == command
    assert {row["step"] for row in nodes} == set("01234")
    assert "RightWall" in {row["reflector"] for row in nodes}


def test_the_launch_file(tmp_path):
    run_launch_test("mpc.py", tmp_path)


def test_a_link_of_nists_lecture_room(data):
    folder = data / "mpc/nist-boxlectureroom"
    steps = read_nist(find_outputs(folder), (1, 2), True).snapshots
    labels = label_campaign(steps, MpcSettings())
    assert idf1(labels, imaged_identities(steps, LECTURE_ROOM_M)) > 0.95


def test_static_links_give_each_surfaces_loss(cli, data, tmp_path):
    assert cli("mpc", data / "mpc/nist-lectureroom-static", "-o", tmp_path)[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["reflection_loss_db"] == pytest.approx(STATIC_LOSS_DB, abs=0.2)


def test_tamperes_direct_paths(cli, data, tmp_path):
    folder = data / "mpc/tampere-60ghz-measured"
    convert = runpy.run_path(str(ROOT / "examples/convert_tampere.py"))["convert"]
    convert(next(folder.glob("*.mat")), tmp_path / "mpcs.csv")
    code, said, warnings = cli("mpc", tmp_path / "mpcs.csv", "-o", tmp_path)
    assert (code, said[:8]) == (0, "measured")
    assert "relative" in warnings
    pairs = zip(rows(tmp_path / "paths.csv"), rows(folder / "derived_mpcs.csv"), strict=True)
    found = [(a["kind"], a["is_cursor"]) for a, b in pairs if b["inlier_row1"] == "1"]
    assert found.count(("direct", "1")) >= 0.9 * len(found) > 0
