"""The calls against the commands, and what is the same for every call."""

import gc
import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import wifi_tracking as wt
from helpers import iq
from wifi_tracking.cli.main import commands
from wifi_tracking.errors import InputError

SITE = {
    "carrier_hz": 5.32e9,
    "area": {"x": (0, 6), "y": (0, 5)},
    "transmitter": {"position": np.array([3, 0])},
    "receivers": [{"position": at} for at in ((0, 1), (6, 0.5), (5.5, 5))],
}
START = (1.5, 1.5)


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def walk():
    route = [{"at": START, "wait_s": 0.5}, (3.5, 2.5)]
    return wt.simulate({"site": SITE, "radio": {"rate_hz": 200}, "targets": [{"waypoints": route}]})


@pytest.fixture(scope="module")
def links(walk):
    return {name: wt.read_csi(walk, receiver=name) for name in walk.site.receiver_names}


@pytest.fixture(scope="module")
def tracked(walk):
    return wt.track(walk.path("bag"), site=walk.path("site.yaml"), start=START)


def test_a_saved_result_is_the_commands_byte_for_byte(cli, walk, tracked, tmp_path):
    given = walk.path("bag"), "--site", walk.path("site.yaml"), "--start", "1.5,1.5"
    assert cli("track", *given, "-o", tmp_path / "command")[0] == 0
    saved = tracked.save(tmp_path / "call")
    for name in ("track.csv", "track.png"):
        assert (saved / name).read_bytes() == (tmp_path / "command" / name).read_bytes()
    summaries = [
        json.loads((tmp_path / n / "summary.json").read_text()) for n in ("call", "command")
    ]
    assert summaries[0].pop("files").keys() == summaries[1].pop("files").keys()
    assert summaries[0] == summaries[1] == tracked.summary
    written = np.genfromtxt(saved / "track.csv", delimiter=",", names=True)
    assert list(tracked.table) == list(written.dtype.names)
    assert all((tracked.table[name] == written[name]).all() for name in tracked.table)
    assert tracked.table["track_id"].dtype.kind == "i"
    assert tracked.summary["error"]["mean_m"] < 0.3


def test_arrays_and_objects_give_what_files_give(walk, links, tmp_path):
    files = [one.save(tmp_path / f"{name}.npz") for name, one in links.items()]
    by_file = wt.track(files, site=SITE, start=[START], config={"tracker": {"particles": 500}})
    backwards = {name: {**links[name]} for name in reversed(links)}
    (config := tmp_path / "config.yaml").write_text("tracker: {particles: 500}")
    by_array = wt.track(backwards, walk.site, start=np.array(START), config=config)
    assert by_array.path("track.csv").read_bytes() == by_file.path("track.csv").read_bytes()
    assert len(by_array.table["x_m"]) > 10
    assert by_array.summary["inputs"][0] == "<arrays>/rx1.npz"
    assert by_array.summary["simulated"]


def test_save_keeps_the_rule_of_force(cli, walk, tracked, tmp_path):
    folder = tracked.save(tmp_path / "out")
    with pytest.raises(InputError, match="add force=True"):
        tracked.save(folder)
    tracked.save(folder, force=True)
    given = walk.path("bag"), "--site", walk.path("site.yaml"), "--causal"
    assert cli("track", *given, "-o", folder, "--force")[0] == 0
    (folder / "track.csv").write_text("my notes")
    with pytest.raises(InputError, match="changed since"):
        tracked.save(folder, force=True)
    assert (folder / "track.csv").read_text() == "my notes"


def test_no_input_is_replaced(links, tmp_path):
    path = links["rx1"].save(tmp_path / "rx1.npz")
    with pytest.raises(InputError, match="holds the input"):
        wt.read_csi(path)[:10].save(path, force=True)
    assert len(wt.read_csi(path)) == len(links["rx1"])


def test_a_result_does_not_read_another_runs_table(links, tmp_path):
    first = wt.detect(links["rx1"], output=tmp_path)
    second = wt.detect(links["rx1"][:200], output=tmp_path, force=True)
    assert set(second.table["receiver"]) == {"rx1"}
    with pytest.raises(InputError, match="has changed since"):
        first.tables.keys()


def test_temporary_files_go_with_their_result(links, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = wt.detect({"-1": links["rx1"][:200]})
    assert set(result.table["receiver"]) == {"-1"}
    assert len(list(tmp_path.iterdir())) == 1
    del result
    gc.collect()
    with pytest.raises(InputError, match=r"^<arrays>/rx1\.npz: .*hertz"):
        wt.detect({**links["rx1"], "frequency_hz": links["rx1"].frequency_hz / 1e6})
    assert list(tmp_path.iterdir()) == []


def test_plot_gives_a_figure_that_pyplot_shows(tracked):
    figure = tracked.plot()
    assert isinstance(figure, Figure)
    assert pyplot.gcf() is figure is tracked.plot("track")
    assert len(pyplot.get_fignums()) == 1
    assert any("1 track" in axes.get_title() for axes in figure.axes)
    pyplot.close(figure)
    assert tracked.plot() is pyplot.gcf()


def test_warnings_are_logged_and_kept_by_their_own_call(links, caplog):
    result = wt.track(links["rx1"], {**SITE, "receivers": SITE["receivers"][:1]})
    assert result.warnings
    assert [one.getMessage() for one in caplog.records] == [
        f"warning: {w}" for w in result.warnings
    ]
    assert wt.detect(links["rx1"]).warnings == []


def test_a_truth_in_any_form_gives_one_score(walk, tracked):
    rows = np.column_stack([walk.table[name] for name in ("time_s", "x_m", "y_m")])
    fields = np.rec.fromarrays(rows.T, names="time_s,x_m,y_m")
    for track, truth in ((tracked, walk), (tracked.table, rows), (tracked, fields)):
        found = wt.score(track, truth).summary["mae_m"]
        assert found == pytest.approx(tracked.summary["error"]["mean_m"], abs=0.01)


def test_radar_takes_an_array_either_way_round():
    samples = iq.capture(iq.Echo(20.0), seconds=0.6)
    for capture in (samples, list(samples.T)):
        found = wt.radar(capture, rate=iq.RATE_HZ, carrier_hz=2.437e9).table
        assert np.median(found["doppler_hz"][found["rank"] == 1]) == pytest.approx(20, abs=1)


def test_bearings_take_arrays_of_csi_or_of_power():
    wavelength_m, time_s = 299_792_458 / 5.5e9, np.arange(0, 10, 0.005)
    x_m = 0.1 * time_s
    waves = 2j * np.pi * x_m[:, None] * np.cos(np.radians([150, 60])) / wavelength_m
    field = np.exp(waves) @ [1, 0.3] + np.random.default_rng(0).normal(0, 0.01, len(x_m))
    poses = np.column_stack([time_s, x_m, 0 * x_m, 0 * x_m])
    csi = {"time_s": time_s, "frequency_hz": [5.5e9], "csi": field.reshape(-1, 1, 1, 1)}
    power = {"time_s": time_s, "rssi_dbm": 20 * np.log10(np.abs(field)) - 50}
    for heard in (csi, power):
        found = wt.bearings(heard, poses, reference_bearing=150, side="left", carrier_hz=5.5e9)
        assert found.table["bearing_deg"] == pytest.approx([60], abs=2)


def test_mpc_takes_columns():
    step = np.repeat(np.arange(8), 2)
    angles = {
        f"{end}_{axis}_deg": np.tile([0, 40], 8) for end in ("aod", "aoa") for axis in ("az", "el")
    }
    columns = {
        "step": step,
        "delay_ns": np.tile([20, 45], 8) + 0.1 * step,
        "gain_db": -80 + 0 * step,
    }
    table = wt.mpc(columns | angles).table
    assert [len(set(table["track_id"][at::2])) for at in (0, 1)] == [1, 1]
    assert table["track_id"][0] != table["track_id"][1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda links: wt.track([], SITE), "no CSI was given"),
        (lambda links: wt.track({"a.dat", "b.dat"}, SITE), "no order"),
        (lambda links: wt.track({"rx9": links["rx1"]}, SITE), "rx1, rx2, rx3"),
        (lambda links: wt.track(links, None), "site must be"),
        (lambda links: wt.track(links, SITE, start=(1, 2, 3)), "start must be 2 numbers"),
        (lambda links: wt.track(links, SITE, start=(1, np.nan)), "finite"),
        (lambda links: wt.detect(links["rx1"].csi), "time_s, frequency_hz, csi"),
        (lambda links: wt.detect(links, carrier_hz=2.4), "between"),
        (lambda links: wt.radar(np.zeros((100, 2)), rate=2e6), "complex"),
        (lambda links: wt.bearings(links["rx1"], np.zeros((9, 7))), "yaw_rad"),
        (lambda links: wt.score({"time_s": [0, 1], "x_m": [0]}, "truth.csv"), "one value per row"),
        (lambda links: wt.simulate("walk", seed=1.5), "whole number"),
    ],
)
def test_bad_arguments_are_named(links, call, words):
    with pytest.raises(InputError, match=words):
        call(links)


@pytest.mark.parametrize(
    "name", ["aoa", "calibrate", "detect", "mpc", "radar", "score", "simulate", "track"]
)
def test_every_flag_is_a_keyword(name):
    keywords = inspect.signature(getattr(wt, {"aoa": "bearings"}.get(name, name))).parameters
    flags = [one.opts[-1] for one in commands.get_command(None, name).params]
    assert {one.lstrip("-").replace("-", "_") for one in flags} - {"json", "list"} <= set(keywords)


@pytest.mark.parametrize("call_first", [True, False])
def test_the_import_is_light_and_the_subpackages_keep_their_paths(call_first):
    steps = [
        "assert 'capture' in inspect.signature(wt.radar).parameters and callable(wt.mpc)",
        "import wifi_tracking.radar.processor, wifi_tracking.mpc.settings as settings",
    ]
    program = [
        "import inspect, sys, wifi_tracking as wt",
        "assert not {'numpy', 'yaml', 'rclpy'} & set(sys.modules)",
        *(steps if call_first else steps[::-1]),
        "assert wifi_tracking.radar.processor.Radar and wt.mpc.settings is settings",
        "from wifi_tracking import mpc, radar",
        "assert callable(mpc) and 'passive radar' in radar.__doc__",
        "assert not {'matplotlib', 'rclpy'} & set(sys.modules)",
    ]
    subprocess.run([sys.executable, "-c", "\n".join(program)], check=True)


def test_every_job_can_be_sent_to_a_worker():
    assert all(
        pickle.loads(pickle.dumps(getattr(wt, one))) is getattr(wt, one) for one in wt.__all__
    )
