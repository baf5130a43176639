"""`info` on what is not CSI."""

import json
import os

import numpy as np
import pytest

from helpers import ROOT, assert_refused

TRACE = "2\n1e-8,2e-8\n-80,-90\n0,0\n80,90\n350,0\n100,90\n170,0\n0\n"
TABLE = "step,delay_ns,gain_db,aod_az_deg,aoa_az_deg\n0,10,-80,5,9\n0,20,,5,9\n1,11,-80,5,9\n"


def info(cli, path):
    code, output, error = cli("info", path, "--json")
    assert code == 0, error
    return json.loads(output)


def test_an_mpc_table(cli, tmp_path):
    (tmp_path / "mpcs.csv").write_text(TABLE)
    facts = info(cli, tmp_path / "mpcs.csv")
    assert (facts["format"], facts["commands"], facts["has_poses"]) == ("mpc-table", ["mpc"], False)
    assert (facts["steps"], facts["mpcs"], facts["skipped"]) == (2, 3, 1)


@pytest.mark.parametrize("name", ["", "Tx0Rx1.txt", "renamed"])
def test_the_ray_tracers_output(cli, tmp_path, name):
    (tmp_path / (name or "Tx0Rx1.txt")).write_text(TRACE)
    facts = info(cli, tmp_path / name)
    assert (facts["format"], facts["links"], facts["simulated"]) == ("nist-qd", ["0,1"], True)
    assert (facts["steps"], facts["mpcs"], facts["commands"]) == (2, 2, ["mpc"])


def test_a_sounders_files(cli, tmp_path):
    for step in range(3):
        responses = np.ones((8, 16, 50), complex)
        np.savez(tmp_path / f"{step}.npz", impulse_response=responses, sample_rate_hz=4e9)
    facts = info(cli, tmp_path)
    assert (facts["format"], facts["steps"], facts["commands"]) == ("sounder", 3, ["mpc"])
    assert (facts["rx_elements"], facts["samples"], facts["rate_hz"]) == (16, 50, 4e9)
    assert info(cli, tmp_path / "0.npz")["steps"] == 1


def test_a_bag_names_the_commands_for_its_topics(cli):
    assert "track" in info(cli, ROOT / "test/formats/data/first_release")["commands"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time_s,x_m,y_m\n1,2,3\n", "poses or power to 'aoa'"),
        ("#ROSBAG V2.0\n", "ROS 1 bag"),
        (TABLE.replace("gain_db", "gain"), "no column 'gain_db'"),
        ("0\n", "not a CSI recording"),
    ],
)
def test_other_files_are_refused_for_what_they_are(cli, tmp_path, content, words):
    (tmp_path / "file").write_text(content)
    assert_refused(cli("info", tmp_path / "file"), words)


def test_a_pipe_is_refused_since_its_start_would_be_lost(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert_refused(cli("info", tmp_path / "pipe"), "is a pipe")
