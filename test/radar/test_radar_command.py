import csv
import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from helpers import assert_refused
from helpers.iq import SITE_YAML, Echo, blocks, capture, noise, pairs, process
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.sigmf_file import write_sigmf
from wifi_tracking.formats.tables.track_table import read_track_table
from wifi_tracking.pipelines.experiments.radar import paper_scene, spectra_of, track_error
from wifi_tracking.pipelines.radar import RESULTS
from wifi_tracking.sim.radar.sdr import Sdr, simulate_iq
from wifi_tracking.sim.scenario import read_scenario


@pytest.fixture
def run(cli, tmp_path):
    """Runs the command on samples, after `spoil` has had the recording."""
    (tmp_path / "site.yaml").write_text(SITE_YAML)
    path = tmp_path / "in.sigmf-meta"

    def command(stream, *flags, spoil=lambda _: None):
        write_sigmf(path, blocks(stream) if isinstance(stream, np.ndarray) else stream)
        spoil(path)
        return cli("radar", path, "--site", tmp_path / "site.yaml", "-o", tmp_path / "out", *flags)

    return command


def without(key):
    return lambda path: path.write_text(path.read_text().replace(key, "core:comment"))


def test_a_duration_ends_within_a_block(run, tmp_path):
    assert run(capture(seconds=0.6), "--duration", "0.437")[0] == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["samples"] == 437_000


@pytest.mark.parametrize(("flags", "most_m2"), [((), 0.02), (("--method", "paper"), 0.05)])
def test_the_walk_is_tracked(cli, tmp_path, radar_walk, flags, most_m2):
    scene, path, site = radar_walk
    code, out, error = cli(
        "radar", path, "--site", site, "-o", tmp_path, "--start", "3.4,2.3", *flags
    )
    assert (code, error) == (0, "")
    assert out.startswith("simulated: 1 track")
    assert sorted(one.name for one in tmp_path.iterdir()) == sorted(RESULTS)
    track = read_track_table(tmp_path / "track.csv")
    offsets = np.c_[track["x_m"], track["y_m"]] - scene.targets[0].route.position(track["time_s"])
    assert len(track) > 50
    assert (offsets**2).sum(axis=1).mean() < most_m2
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["links"]["rx1"]["offset_samples"] == 37
    assert summary["settings"]["tracker"]["method"] == ("sir" if flags else "default")
    with (tmp_path / "detections.csv").open() as file:
        rows = {(r["time_s"], r["receiver"], r["rank"]): r for r in csv.DictReader(file)}
    # Walking away from both the transmitter and rx2.
    assert float(rows["3.0500", "rx2", "1"]["path_speed_mps"]) == pytest.approx(-1.7, abs=0.25)
    assert_refused(cli("radar", path, "--site", site, "-o", tmp_path), "--force")


def test_recorded_packets_light_the_room_well_enough(data):
    scene = paper_scene(0, data)
    assert track_error(scene, spectra_of(scene)) < 0.02
    empty = paper_scene(0, data, empty=True)
    assert track_error(empty, spectra_of(empty)) is None


def test_an_echo_that_keeps_sinking_under_the_cfar_is_still_followed():
    scene = paper_scene(0, None, 1e6, snr_db=13)
    assert track_error(scene, spectra_of(scene)) < 0.02


def test_the_simulator_serves_some_receivers_and_several_targets(radar_walk):
    scene = radar_walk[0]
    (block,) = simulate_iq(scene.site, scene.targets * 2, 0.01, Sdr(1e6), receivers=["rx2"])
    assert (block.samples.shape, block.simulated) == ((10_000, 2, 2), True)


def test_a_target_has_no_echo_before_it_enters(radar_walk):
    scene = radar_walk[0]
    late = replace(scene.targets[0], enters_s=1.0)
    empty, waiting, present = (
        next(simulate_iq(scene.site, targets, 0.01, Sdr(1e6))).samples
        for targets in ([], [late], scene.targets)
    )
    assert np.array_equal(waiting, empty)
    assert not np.array_equal(present, empty)


def test_a_scenarios_csi_receivers_get_no_channel():
    scenario = read_scenario("radar")
    scenario.content["site"]["receivers"].append({"name": "w", "position": [0, 2], "sensor": "csi"})
    assert next(scenario.scene().blocks()).samples.shape[1] == 3


def test_the_layout_is_judged_by_the_receivers_in_use(run):
    assert "can follow a target in only" not in run(capture(), "--start", "3,2")[2]
    code, _, warned = run(capture()[:, :2], "--start", "3,2", "--receiver", "rx2", "--force")
    assert code == 0
    assert "can follow a target in only 0%" in warned


def test_an_empty_room_leaves_only_the_header(run, tmp_path):
    line = f"measured: nobody moved, 0 detections; see {tmp_path / 'out'}\n"
    assert run(capture(seconds=1.5))[:2] == (0, line)
    assert len((tmp_path / "out/track.csv").read_text().splitlines()) == 1


def test_nobody_moved_is_not_said_over_echoes_or_of_time_unseen(run):
    _, out, _ = run(capture(Echo(90.0, -30)))  # far too fast for a walker
    assert "no track, though something moved, 4 detections up to 39 dB" in out
    _, out, _ = run(
        capture(seconds=1.5, sending=lambda t: (t < 0.6) & (t % 1e-3 < 5e-4)), "--force"
    )
    assert "no motion found, 0 detections; only 42% of the time could be seen" in out
    assert "too little traffic" in out


def test_maps_and_detections_need_no_site(cli, tmp_path):
    write_sigmf(path := tmp_path / "in.sigmf-meta", blocks(capture(Echo(9))))
    code, out, error = cli("radar", path, "-o", tmp_path / "out")
    assert (code, error, out.startswith("measured: something moved, 4")) == (0, "", True)
    written = {one.name for one in (tmp_path / "out").iterdir()}
    assert written == set(RESULTS) - {"track.csv", "track.png"}
    assert ",rx2,1,9.0" in (tmp_path / "out/detections.csv").read_text()
    other = "-o", tmp_path / "other"
    assert_refused(cli("radar", path, *other, "--start", "1,1"), "--site")
    raw = path.with_suffix(".sigmf-data").rename(tmp_path / "in.cf32"), "--rate", "1e6"
    assert_refused(cli("radar", *raw, *other), "--channels")
    assert_refused(cli("radar", *raw, *other, "--channels", "3"), "--carrier-hz")
    low = cli("radar", *raw, *other, "--channels", "3", "--carrier-hz", "98e6")
    assert_refused(low, "200 MHz")
    assert "give it in hertz" not in low[2]


def test_the_shared_channel_scenario_is_tracked_and_its_groups_are_listed(cli, tmp_path):
    scenario = read_scenario("radar_shared")
    scenario.content["sdr"]["rate_hz"] = 1e6
    scene = scenario.scene()
    write_sigmf(path := tmp_path / "in.sigmf-meta", scene.blocks())
    given = "--site", scenario.path, "--start", "3.4,2.3", "-o", tmp_path / "out"
    code, out, _ = cli("radar", path, *given)
    assert (code, out.startswith("simulated: 1 track"), "airtime" in out) == (0, True, True)
    track = read_track_table(tmp_path / "out/track.csv")
    offsets = np.c_[track["x_m"], track["y_m"]] - scene.targets[0].route.position(track["time_s"])
    assert (offsets**2).sum(axis=1).mean() < 0.02
    groups = json.loads((tmp_path / "out/summary.json").read_text())["packet_groups"]
    used = sum(one["airtime_share"] for one in groups if one["windows"])
    assert used == pytest.approx(0.62, abs=0.05)


def test_the_longest_window_runs_in_little_memory_and_a_huge_search_is_refused():
    stream = list(blocks(capture(Echo(9), seconds=2.02)))
    tracemalloc.start()
    _, maps = process(stream, window_s=2, max_doppler_hz=500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (maps[0].detections[0].doppler_hz, peak < 150e6) == (pytest.approx(9, abs=0.1), True)
    with pytest.raises(InputError, match=r"GB.*max_offset_s"):
        process([replace(stream[0], rate_hz=2e8)], max_offset_s=0.25)


def test_a_cut_off_file_and_a_gap_are_processed_with_warnings(run, tmp_path):
    def cut(path):
        with path.with_suffix(".sigmf-data").open("r+b") as file:
            file.truncate(file.seek(0, 2) - 5)

    signals = capture(Echo(9))
    code, _, error = run([*blocks(signals[:99]), *blocks(signals[99:], first=200)], spoil=cut)
    assert code == 0
    assert "cut off" in error
    assert "gaps or overflows: 1" in error
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["samples"], summary["lost_samples"]) == (499_999, 101)


def test_bad_input_is_named_in_one_line(run, tmp_path):
    good = capture()
    assert_refused(run(good[:, :1]), "one channel")
    assert_refused(run(good[:, :2]), "2 channels", "site")
    assert_refused(run(good[:100_000]), "no window")
    assert_refused(run(good, spoil=without("core:sample_rate")), "sample rate", "--rate")
    assert_refused(run(good, spoil=without("core:frequency")), "carrier")
    assert_refused(run(good, spoil=lambda p: p.with_suffix(".sigmf-data").unlink()), "not exist")
    assert_refused(run(good, "--filter", "ekf"), "--start")
    for reference in (0, 0.3, 1e-3 * noise(np.random.default_rng(1), len(good))):
        dead = good.copy()
        dead[:, 0] = reference
        assert_refused(run(dead), "reference", "dead")
    for full_scale, dtype in ((32767, np.int16), (2047, np.int16), (1.0, np.float32)):
        loud = pairs(good, scale=full_scale * np.array([[1.5], [0.1], [0.1]]))
        loud = loud.clip(-full_scale, full_scale).astype(dtype)
        assert_refused(run(blocks(loud)), "reference", "clipped")
    assert not (tmp_path / "out").exists()


def test_flags_give_what_the_recording_leaves_out(run):
    def strip(path):
        without("core:frequency")(path)
        without("core:sample_rate")(path)

    assert run(capture(), "--rate", "1e6", "--carrier-hz", "2.4e9", spoil=strip)[0] == 0
