"""Whole runs through the real nodes."""

import json

import pytest

from helpers import PATIENT, assert_refused


def run_and_track(cli, probe, folder, files, site, start):
    csi = ",".join(map(str, files))
    arguments = [f"csi:={csi}", f"site:={site}", f"start:={start}", f"namespace:={probe.namespace}"]
    arguments += ["rate:=1000", f"params_file:={PATIENT}"]
    assert cli("run", "recording", *arguments, "-o", folder / "nodes")[0] == 0
    options = ["--site", site, "--start", start, "--causal"]
    assert cli("track", *files, *options, "-o", folder / "command")[0] == 0
    return [(folder / name / "track.csv").read_text() for name in ("nodes", "command")]


def test_a_bag_through_the_nodes_gives_the_commands_track(cli, probe, tmp_path, simulated_walk):
    files, site = [simulated_walk / "bag"], simulated_walk / "site.yaml"
    nodes, command = run_and_track(cli, probe, tmp_path, files, site, "1.5,1.5")
    assert nodes == command
    assert json.loads((tmp_path / "command/summary.json").read_text())["error"]["mean_m"] < 0.2


def test_a_real_walk_through_the_nodes_gives_the_commands_track(cli, probe, tmp_path, data):
    files = sorted((data / "walks").glob("los4m_diamond_counterclockwise_t1-?"))
    nodes, command = run_and_track(cli, probe, tmp_path, files, data / "walks/site.yaml", "1,2.5")
    assert len(command.splitlines()) > 100
    assert nodes == command


def test_the_demo_leaves_a_bag_a_picture_and_its_error(cli, probe, tmp_path):
    assert cli("run", "walk", "rate:=8", f"namespace:={probe.namespace}", "-o", tmp_path)[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["simulated"]
    assert summary["error"]["mean_m"] < 0.2
    assert summary["messages"][f"/{probe.namespace}/markers"] > 0
    assert (tmp_path / "track.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["wlak"], "did you mean 'walk'"),
        (["walk", "rat:=2"], "did you mean 'rate'"),
        (["walk", "rate=2"], "name:=value"),
        (["walk", "rate:=0"], "between"),
        (["walk", "start:=50,1"], "outside"),
        (["walk", "namespace:=9lives"], "namespace"),
        (["recording"], "csi:="),
    ],
)
def test_bad_arguments_are_named_before_any_node_starts(cli, arguments, words):
    assert_refused(cli("run", *arguments), words)
