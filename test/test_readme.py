"""The command lines of the README, and the launch arguments of every page."""

import json
import re
import shlex

from helpers import ROOT
from helpers.manual import code_blocks
from wifi_tracking.ros.graphs import all_graphs
from wifi_tracking.sim.scenario import shipped_scenarios

SCRIPT = "".join(code_blocks("README.md", "sh"))


def test_its_first_commands_end_in_a_picture_of_the_walk(
    cli, tmp_path, monkeypatch, simulated_walk
):
    simulate, track = map(shlex.split, re.findall(r"^wifi-tracking (.*)", SCRIPT, re.M))
    assert simulate[:-1] == ["simulate", "walk", "-o"]  # which the fixture has done
    monkeypatch.chdir(tmp_path)
    (tmp_path / simulate[-1]).symlink_to(simulated_walk)
    assert cli(*track)[0] == 0
    [picture] = re.findall(r"Open `(.*?)`", (ROOT / "README.md").read_text())
    assert (tmp_path / picture).is_file()
    assert json.loads((tmp_path / track[-1] / "summary.json").read_text())["error"]["mean_m"] < 0.3


def test_its_make_targets_exist():
    targets = re.findall(r"^([\w.-]+):", (ROOT / "Makefile").read_text(), re.M)
    assert set() < set(re.findall(r"^make ([\w.-]+)", SCRIPT, re.M)) <= set(targets)


def test_every_launch_in_the_manual_names_a_graph_and_its_arguments():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    lines = "".join(block for page in pages for block in code_blocks(page, "sh"))
    pattern = r"^(?:ros2 launch wifi_tracking|wifi-tracking run) (\w+)(.*)"
    launches, graphs = re.findall(pattern, lines.replace("\\\n", " "), re.M), all_graphs()
    assert len(launches) > 10
    for name, words in launches:
        graph = graphs["simulation" if name in shipped_scenarios() and name not in graphs else name]
        assert set(re.findall(r"(\w+):=", words)) <= set(graph.arguments), name + words
