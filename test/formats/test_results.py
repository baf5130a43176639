"""One rule for --force, and a summary that holds every warning."""

import errno
import json
import os
import subprocess
import sys
import warnings

import pytest

from helpers import ROOT, assert_refused
from wifi_tracking.errors import InputError
from wifi_tracking.formats.manifest import written_files
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.text import read_text
from wifi_tracking.run_log import warn

SITE = "carrier_hz: 5.2e9\ntransmitter: {position: [0, 0]}\nreceivers: [{position: [4, 0]}]\n"
NAMES = ("bag", "truth.csv", "summary.json")


def job(folder, force=False, names=NAMES, during=lambda: None, inputs=()):
    with results_folder(folder, names, force, inputs) as staging:
        (staging / "bag").mkdir()
        for name in ("bag/bag.mcap", "truth.csv", "track.csv"):
            (staging / name).write_text("ours")
        during()
        return write_summary(staging, "simulate", {"skipped": {"rows": 2}})


def contents(folder):
    return {one: one.read_bytes() for one in folder.rglob("*") if one.is_file()}


def test_the_refusal_lists_every_earlier_result_and_force_replaces_them(tmp_path):
    job(tmp_path)
    with pytest.raises(InputError, match=r"bag, .*truth.csv, .*summary.json; add --force"):
        job(tmp_path)
    job(tmp_path, force=True)
    assert sorted(one.name for one in tmp_path.iterdir()) == sorted(NAMES)


@pytest.mark.parametrize("name", ["bag/notes.txt", "bag/bag.mcap", "truth.csv", "summary.json"])
def test_force_keeps_what_a_user_added_or_changed(tmp_path, name):
    job(tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"not written by .*{name}"):
        job(tmp_path, force=True)
    assert contents(tmp_path) == before


def test_force_keeps_a_labs_own_bag_and_site(cli, tmp_path):
    (tmp_path / "bag").mkdir()
    for name in ("bag/run1.mcap", "site.yaml", "truth.csv"):
        (tmp_path / name).write_text("mine")
    outcome = cli("simulate", "aoa_active_1", "-o", tmp_path, "--force")
    assert_refused(outcome, "run1.mcap", "site.yaml", "truth.csv")
    assert list(contents(tmp_path).values()) == [b"mine"] * 3


def test_an_input_is_never_replaced_even_if_we_wrote_it(cli, tmp_path):
    out, link = tmp_path / "out", tmp_path / "link.csv"
    job(out, names=("paths.csv", *NAMES))
    link.symlink_to(out / "truth.csv")
    with pytest.raises(InputError, match=r"holds the input \(\S*truth.csv\)"):
        job(out, force=True, inputs=[link])
    (out / "paths.csv").write_text("step\n")
    assert_refused(cli("mpc", out / "paths.csv", "-o", out, "--force"), "holds the input")


def test_an_input_that_is_read_late_stays_and_so_do_the_new_results(tmp_path):
    job(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"holds the input.*new results are in") as refusal:
        job(tmp_path, force=True, during=lambda: read_text(tmp_path / "truth.csv", 99))
    assert before.items() < contents(tmp_path).items()
    assert os.path.exists(f"{str(refusal.value).split()[-1]}/bag/bag.mcap")


def test_results_stay_ours_when_another_job_shares_their_folder(tmp_path):
    job(tmp_path)
    job(tmp_path, force=True, names=("track.csv", "summary.json"))
    job(tmp_path, force=True)
    files = json.loads((tmp_path / "summary.json").read_text())["files"]
    assert set(files) == {"track.csv", "truth.csv", "bag/bag.mcap"}


def test_results_of_the_first_release_are_ours_unless_changed_since(tmp_path):
    def as_released():
        summary = {"job": "simulate", "version": "0.1.0", "format_version": 1}
        (tmp_path / "summary.json").write_text(json.dumps(summary))

    job(tmp_path)
    as_released()
    job(tmp_path, force=True)
    as_released()
    os.utime(tmp_path / "summary.json", (0, 0))
    with pytest.raises(InputError, match="changed since"):
        job(tmp_path, force=True)


@pytest.mark.parametrize(
    ("settings", "text"), [({"site": {"a": 1}}, "a: 1"), ({"room": {"a": 1}}, "room: {a: 1.0}")]
)
def test_a_site_of_the_first_release_is_ours_while_it_equals_the_summarys(tmp_path, settings, text):
    summary = {"job": "simulate", "version": "0.1.0", "format_version": 1, "settings": settings}
    for content, ours in ((text, True), (text.replace("1", "2"), False)):
        (tmp_path / "site.yaml").write_text(content)
        (tmp_path / "summary.json").write_text(json.dumps(summary))
        assert ("site.yaml" in written_files(tmp_path)) == ours


@pytest.mark.parametrize("made", ["track.csv", "bag"])
def test_a_killed_runs_folder_is_cleared_or_with_a_bag_mentioned(tmp_path, made):
    script = (
        "import os, pathlib, sys\nfrom wifi_tracking.formats.results import results_folder\n"
        "with results_folder(pathlib.Path(sys.argv[1]), [], False) as staging:\n"
        "    (staging / sys.argv[2]).touch(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "out", made], cwd=ROOT, check=True)
    (left,) = tmp_path.iterdir()
    said = " ".join(job(tmp_path / "out")["warnings"])
    assert left.exists() == (str(left) in said) == (made == "bag")


def test_a_run_under_way_is_left_alone(tmp_path):
    with results_folder(tmp_path, ["other.csv"], False) as staging:
        assert job(tmp_path)["warnings"] == ["skipped rows: 2"]
        assert staging.exists()


def test_a_full_disk_names_the_folder(tmp_path):
    def fill():
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=f"no room for {tmp_path}/out"):
        job(tmp_path / "out", during=fill)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("always")
def test_the_summary_holds_every_printed_warning(cli, tmp_path, monkeypatch):
    def plot(*_):
        warn("from a reader")
        warn("from a reader")
        warnings.warn("from a\nlibrary", stacklevel=1)

    monkeypatch.setattr("wifi_tracking.pipelines.layout.plot_layout", plot)
    (tmp_path / "site.yaml").write_text(SITE)
    code, _, printed = cli("layout", tmp_path / "site.yaml", "-o", tmp_path / "out")
    kept = json.loads((tmp_path / "out/summary.json").read_text())["warnings"]
    assert (code, kept[:2]) == (0, ["from a reader", "from a library"])
    assert printed.splitlines() == [f"warning: {one}" for one in kept]
