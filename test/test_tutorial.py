"""The tutorial's commands, on simulated captures in the radios' own formats."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import wifi_tracking as wt
from helpers import ROOT, captures
from helpers.manual import code_blocks
from wifi_tracking.cli.main import main
from wifi_tracking.ros.graphs import all_graphs

SCRIPT = "".join(code_blocks("docs/tutorial.md", "sh"))


def commands(beginning):
    return [shlex.split(line) for line in SCRIPT.splitlines() if line.startswith(beginning)]


def as_logged(link):
    """In a radio's eight bits, with its clock of microseconds."""
    csi = np.round(link.csi * 100 / np.abs(link.csi).max())
    clock_us = np.round(link.time_s * 1e6).astype(int)
    if csi.shape[2] > 1:
        return b"".join(captures.intel(csi, clock_us))
    bins = np.zeros((len(csi), 64), complex)
    bins[:, np.r_[-26:0, 1:27]] = csi[:, :, 0, 0]
    return b"".join(captures.esp32(bins, clock_us))


def record(words):
    """Make the logs that a `convert` reads, from the simulation that may stand in for it."""
    folder = words[-1]
    [simulate] = (one for one in commands("wifi-tracking simulate") if one[-1] == folder)
    main(simulate[1:])
    logs = [one for one in words if one.endswith(".log")]
    for number, log in enumerate(logs, 1):
        Path(log).write_bytes(as_logged(wt.read_csi(folder, receiver=f"rx{number}")))
    return Path(shutil.move(folder, f"simulated_{folder}"))


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "site.yaml").write_text(re.search(r"<<END\n(.*?)END", SCRIPT, re.S)[1])
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for words in commands("wifi-tracking"):
            if words[1] == "convert":
                simulated = record(words)
                main(words[1:])
                shutil.copy(simulated / "truth.csv", words[-1])
            elif words[1] != "run" and not (words[1] == "simulate" and Path(words[-1]).exists()):
                main(words[1:])
    return folder


def test_the_tutorial_reaches_a_plotted_track(followed):
    assert wt.read_site(followed / "site.yaml") == wt.read_site(
        followed / "simulated_walk/site.yaml"
    )
    for picture in re.findall(r"`([\w/]+\.png)`", (ROOT / "docs/tutorial.md").read_text()):
        assert (followed / picture).is_file() or picture.startswith("nodes/")
    motion = np.genfromtxt(
        followed / "motion/motion.csv", None, delimiter=",", names=True, encoding="utf-8"
    )
    states = [motion["state"][np.searchsorted(motion["time_s"], at)] for at in (3, 7, 14, 17, 22)]
    assert states == ["still", "moving", "still", "moving", "still"]
    assert (
        wt.score(followed / "track/track.csv", followed / "walk/truth.csv").summary["mae_m"] < 0.5
    )
    beside = json.loads((followed / "beside/summary.json").read_text())
    assert (beside["tracks"], beside["error"]["mean_m"] < 0.3) == (1, True)


def test_its_launch_arguments_and_its_run_work(followed, probe, monkeypatch):
    monkeypatch.chdir(followed)
    for _, _, _, file, *arguments in commands("ros2 launch"):
        graph = all_graphs()[file.removesuffix(".launch.py")]
        assert graph.build(graph.choices(dict(one.split(":=") for one in arguments))).nodes
    [run] = commands("wifi-tracking run")
    main([*run[1:], "rate:=1000", f"namespace:={probe.namespace}"])
    assert wt.score("nodes/track.csv", "walk/truth.csv").summary["mae_m"] < 0.7
