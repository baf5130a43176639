"""`detect`, and `info` on the timing of packets."""

import csv
import json

import numpy as np
import pytest

from helpers import assert_refused
from helpers.rooms import room_file, walker

EVEN = np.arange(600) / 100


def detect(cli, tmp_path, *arguments):
    code, _, error = cli("detect", *arguments, "-o", tmp_path / "out")
    assert code == 0, error
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert [f"warning: {one}" for one in summary["warnings"]] == error.splitlines()
    with (tmp_path / "out/motion.csv").open() as file:
        return summary, list(csv.DictReader(file))


def test_each_file_is_a_receiver_with_evenly_spaced_rows(cli, tmp_path):
    files = (
        room_file(tmp_path / "hall.npz", 50 + EVEN, walker),
        room_file(tmp_path / "den.npz", EVEN),
    )
    summary, rows = detect(cli, tmp_path, *files)
    assert list(rows[0])[:3] == ["time_s", "receiver", "state"]
    for name, state in (("hall", "moving"), ("den", "still")):
        own = [row for row in rows if row["receiver"] == name]
        assert [float(row["time_s"]) for row in own] == pytest.approx(np.arange(1, 60) / 10)
        assert summary["links"][name][f"{state}_share"] > 0.9
    assert "something moved" in summary["result"]
    assert (tmp_path / "out/motion.png").stat().st_size > 10_000


def test_nobody_moved_is_said_of_time_that_was_seen(cli, tmp_path):
    summary, _ = detect(cli, tmp_path, room_file(tmp_path / "a.npz", EVEN))
    assert (summary["result"], summary["warnings"]) == ("nobody moved", [])


@pytest.mark.parametrize(
    ("time_s", "cause"),
    [
        (np.r_[EVEN, 30 + EVEN], "one gap of 24 s"),
        (np.arange(20.0), "send 10"),
        (EVEN[:5], "lasts"),
    ],
)
def test_otherwise_the_share_seen_is_given_with_the_cause(cli, tmp_path, time_s, cause):
    summary, _ = detect(cli, tmp_path, room_file(tmp_path / "a.npz", time_s))
    assert "nobody moved" not in summary["result"]
    assert f"{summary['seen_share']:.0%}" in summary["result"]
    assert cause in summary["warnings"][0]


def test_a_simulated_bag_says_so(cli, tmp_path, simulated_walk):
    summary, rows = detect(cli, tmp_path, simulated_walk / "bag")
    assert summary["simulated"]
    assert rows[0]["simulated"] == "1"
    assert sorted(summary["links"]) == ["rx1", "rx2", "rx3"]
    assert not any(row["state"] == "moving" for row in rows if float(row["time_s"]) < 1.5)
    assert "something moved" in summary["result"]


def test_files_that_do_not_overlap_are_refused_on_a_shared_clock(cli, tmp_path):
    files = room_file(tmp_path / "a.npz", EVEN), room_file(tmp_path / "b.npz", 100 + EVEN)
    outcome = cli("detect", *files, "--shared-clock", "-o", tmp_path / "out")
    assert_refused(outcome, "do not overlap", "a.npz ends 94.01 s before")
    assert not (tmp_path / "out").exists()


def test_info_sees_through_a_clock_step(cli, tmp_path):
    file = room_file(tmp_path / "a.npz", np.r_[EVEN, 259_200 + EVEN])
    facts = json.loads(cli("info", file, "--json")[1])
    assert (facts["rate_hz"], facts["gaps"], facts["follows_walker"]) == (
        pytest.approx(100),
        1,
        True,
    )


def test_info_draws_a_picture_and_replaces_only_its_own(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = room_file(tmp_path / "a.npz", np.arange(25_000) / 1000, walker, subcarriers=4)
    assert cli("info", file, "--plot")[0] == 0
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert_refused(cli("info", file, "--plot"), "--force")
    room_file(tmp_path / "one.npz", EVEN[:1], subcarriers=1)
    assert cli("info", "one.npz", "--plot", "a.png", "--force")[0] == 0
    (tmp_path / "photo.png").write_bytes(b"mine")
    assert_refused(cli("info", file, "--plot", "photo.png", "--force"), "not written by")
