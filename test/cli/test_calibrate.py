import json

import numpy as np
import pytest

from helpers import assert_refused
from wifi_tracking.formats.site_file import read_site


@pytest.fixture
def calibrate(cli, simulated_walk, tmp_path):
    inputs = simulated_walk / "bag", "--site", simulated_walk / "site.yaml"
    return lambda *more: cli("calibrate", *inputs, "-o", tmp_path / "out", *more)


@pytest.mark.parametrize("teacher", ["truth.csv", None])
def test_its_site_finds_the_walker_from_any_folder(
    cli, calibrate, simulated_walk, tmp_path, teacher
):
    assert calibrate(*(["--truth", simulated_walk / teacher] if teacher else []))[0] == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["links"]["rx1"]["angle_coherence"] > 0.6
    assert summary["links"]["rx1"]["unseen_bearings_deg"]
    assert (tmp_path / "out/calibration.png").stat().st_size > 10_000
    site = (tmp_path / "out/site.yaml").rename(tmp_path / "elsewhere.yaml")
    assert all(one.calibration for one in read_site(site).receivers)
    bag, result = simulated_walk / "bag", tmp_path / "track"
    assert cli("track", bag, "--site", site, "--causal", "-o", result)[0] == 0
    assert json.loads((result / "summary.json").read_text())["error"]["median_m"] < 0.25


@pytest.mark.parametrize(("offset_s", "words"), [(3, "Doppler poorly"), (1e9, "at the same time")])
def test_a_truth_on_another_clock_is_refused(calibrate, simulated_walk, tmp_path, offset_s, words):
    outcome = calibrate("--truth", simulated_walk / "truth.csv", "--time-offset", offset_s)
    assert_refused(outcome, words, "--time-offset")
    assert not (tmp_path / "out").exists()


def test_a_truth_of_two_people_is_refused(calibrate, tmp_path):
    rows = [(now, person, person, 1) for now in np.arange(0, 5, 0.1) for person in (1, 2)]
    np.savetxt(tmp_path / "t.csv", rows, "%g", ",", header="time_s,track_id,x_m,y_m", comments="")
    assert_refused(calibrate("--truth", tmp_path / "t.csv"), "several targets")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("spacing_hz: 7", "spacing_hz: x7", "spacing_hz"), ("[1, 1, 1, 0]", "[1, 1, 9, 0]", "range")],
)
def test_a_damaged_calibration_is_refused(cli, tmp_path, old, new, words):
    text = (
        "transmitter: {position: [0, 0]}\nreceivers:\n- position: [4, 0]\n  calibration: "
        "{receiver_m: [4, 0], transmitter_m: [0, 0], pairs: [], angle: [], spacing_hz: 7, "
        "delay: [[1, 1, 1, 0]]}\n"
    )
    (tmp_path / "site.yaml").write_text(text.replace(old, new))
    assert_refused(cli("layout", tmp_path / "site.yaml", "-o", tmp_path / "out"), words)
