import json

import numpy as np
import pytest

from helpers import ROOT, assert_refused
from wifi_tracking.formats.tables.track_table import COLUMNS, read_track_table
from wifi_tracking.records import CsiBlock
from wifi_tracking.ros.graphs.tracking import GRAPH
from wifi_tracking.sim.scenario import read_scenario


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """The walk as a plain `.npz` per receiver, each on a clock of its own."""
    folder, blocks = tmp_path_factory.mktemp("npz"), list(read_scenario("walk").scene().blocks())
    for place in (1, 2, 3):
        block = CsiBlock.join([one for one in blocks if one.receiver == f"rx{place}"])
        arrays = {"frequency_hz": block.frequency_hz, "csi": block.csi}
        np.savez(folder / f"{place}.npz", time_s=block.stamp_ns / 1e9 + 77.7 * place, **arrays)
    return sorted(folder.iterdir())


@pytest.fixture
def track(cli, recording, simulated_walk, tmp_path):
    def run(*options, files=recording, site=simulated_walk / "site.yaml"):
        return cli("track", *files, "--site", site, "-o", tmp_path / "out", *options)

    return run


def test_files_on_their_own_clocks_give_an_accurate_and_honest_track(
    track, cli, tmp_path, simulated_walk
):
    assert track("--start", "1.5,1.5")[0] == 0
    _, output, _ = cli("score", tmp_path / "out/track.csv", simulated_walk / "truth.csv", "--json")
    assert json.loads(output)["mae_m"] < 0.15
    assert json.loads(output)["inside_95_percent_ellipse"] > 0.9
    assert COLUMNS[:4] == ("time_s", "track_id", "x_m", "y_m")
    with np.load(tmp_path / "out/doppler.npz") as spectra:
        assert spectra["power"].shape == (len(spectra["psi"]), len(spectra["doppler_hz"]))


def test_a_simulated_bag_says_so_and_is_scored(track, tmp_path, simulated_walk):
    code, output, _ = track(
        "--seed", 3, "--config", ROOT / "config/params.yaml", files=[simulated_walk]
    )
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (code, output[:10]) == (0, "simulated:")
    assert (summary["seed"], summary["tracks"], summary["skipped"]) == (3, 1, {})
    assert summary["error"]["mean_m"] < 0.25
    assert read_track_table(tmp_path / "out/track.csv")["simulated"].all()


def test_results_are_replaced_only_by_force_and_other_files_stay(track, tmp_path):
    assert track()[0] == 0
    (tmp_path / "out/notes.txt").write_text("mine")
    (tmp_path / "deaf.yaml").write_text("tracker: {motion_threshold_db: 60}")
    assert_refused(track(), "--force")
    assert "no track, though" in track("--force", "--config", tmp_path / "deaf.yaml")[1]
    assert (tmp_path / "out/track.csv").read_text() == ",".join(COLUMNS) + "\n"
    assert (tmp_path / "out/notes.txt").read_text() == "mine"


def test_bad_files_are_named_and_leave_nothing(track, recording, tmp_path):
    picture, relative = tmp_path / "picture.png", tmp_path / "relative.npz"
    picture.write_bytes(b"\x89PNG" + bytes(999))
    with np.load(recording[0]) as arrays:
        np.savez(relative, **{**arrays, "frequency_hz": arrays["frequency_hz"] - 5.32e9})
    site = tmp_path / "site.yaml"
    site.write_text("transmitter: {position: [3, 0]}\nreceivers: [{position: [0, 1]}]")
    assert_refused(track(files=[*recording[:2], "absent"]), "absent", "does not exist")
    assert_refused(track(files=[*recording[:2], picture]), "picture.png", "not a CSI recording")
    assert_refused(track(files=recording[:2]), "2 CSI file", "rx1, rx2, rx3")
    assert_refused(track(files=[recording[0]] * 3), "twice")
    assert_refused(track(files=[relative], site=site), "carrier_hz")
    assert sorted(tmp_path.iterdir()) == [picture, relative, site]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--start", "1;2"], "like 1,2.5"),
        (["--start", "nan,2"], "like 1,2.5"),
        (["--start", "9,9"], "outside"),
        (["--start", "1,1"] * 4, "at most 3"),
        (["--method", "best"], "paper"),
    ],
)
def test_bad_options_are_named(track, options, words):
    assert_refused(track(*options), words)


RADIOS = "transmitter: {position: [0, 0]}\nreceivers: [{position: [1, 0]}]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "key: value"),
        ("receivers: [", "line"),
        ("receivers: [{position: [1, 0]}]", "no transmitter"),
        (RADIOS + "carier_hz: 5e9", "did you mean 'carrier_hz'"),
        (RADIOS + "carrier_hz: 5.24", "in hertz"),
        (RADIOS + "area: {x: [5, 0], y: [0, 5]}", "smaller one first"),
        (RADIOS + "target: {speed_mps: 50}", "between"),
        (RADIOS.replace("[1, 0]", "[1, .nan]"), "finite"),
        (RADIOS.replace("[1, 0]", "[1]"), "[x, y]"),
        (RADIOS.replace("}]", "}, {name: rx1, position: [2, 2]}]"), "two receivers"),
    ],
)
def test_a_bad_site_is_named(track, tmp_path, text, words):
    (tmp_path / "site.yaml").write_text(text)
    assert_refused(track(site=tmp_path / "site.yaml"), "site.yaml", words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("traker: {seed: 1}", "did you mean 'tracker'"),
        ("tracker: {particle: 100}", "did you mean 'particles'"),
        ("tracker: {particles: 1.5}", "whole number"),
        ("doppler: {magnitude_only: 3}", "true or false"),
    ],
)
def test_bad_settings_are_named(track, tmp_path, text, words):
    (tmp_path / "settings.yaml").write_text(text)
    assert_refused(track("--config", tmp_path / "settings.yaml"), words)


@pytest.mark.parametrize(("people", "expected"), [(1, "paper"), (2, "default")])
def test_nodes_and_command_give_the_papers_spectrum_to_one_target_only(
    track, tmp_path, simulated_walk, people, expected
):
    config = tmp_path / "settings.yaml"
    config.write_text(
        f"doppler: {{method: paper}}\ntracker: {{method: paper, people: {people}, particles: 50}}"
    )
    track("--config", config)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["settings"]["doppler"]["method"] == expected
    for given in ({"params_file": str(config)}, {"method": "paper", "people": str(people)}):
        plan = GRAPH.build(GRAPH.choices({"site": str(simulated_walk / "site.yaml"), **given}))
        assert plan.nodes[0].parameters["method"] == expected
