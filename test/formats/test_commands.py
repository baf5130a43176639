"""`info`, `convert` and `track` on radios' own files."""

import csv
import json

import numpy as np
import pytest

from helpers import assert_refused, captures
from helpers.captures import random_csi
from wifi_tracking.sim.scenario import read_scenario

SITE = """
carrier_hz: 5.24e9
transmitter: {position: [0, 0]}
receivers: [{name: "=$x^$", position: [4, 0]}]
"""


def log(path, rate_hz, count=60, streams=1):
    clock_us = np.arange(count) * 1e6 / rate_hz if rate_hz else np.full(count, 4)
    with open(path, "ab") as file:
        file.writelines(captures.intel(random_csi((count, 30, 3, streams)), clock_us, frames=True))
    return path


def info(cli, *arguments):
    code, output, _ = cli("info", *arguments, "--json")
    assert code == 0
    return json.loads(output)


@pytest.mark.parametrize(("rate_hz", "fastest_mps"), [(20, 0.615), (100, 3.075)])
def test_info_says_what_speed_a_rate_can_see_and_what_is_needed(
    cli, tmp_path, rate_hz, fastest_mps
):
    lines = captures.esp32(random_csi((50, 64)), np.arange(50) * 1e6 / rate_hz)
    (tmp_path / "log").write_bytes(b"boot\n" + b"".join(lines))
    facts = info(cli, tmp_path / "log")
    assert (facts["format"], facts["packets"], facts["subcarriers"]) == ("esp-csi", 50, 52)
    assert (facts["rate_hz"], facts["duration_s"]) == pytest.approx((rate_hz, 49 / rate_hz))
    assert facts["fastest_mps"] == pytest.approx(fastest_mps, abs=0.001)
    assert facts["follows_walker"] == (rate_hz == 100)
    assert facts["skipped_reasons"] == {"lines that are not CSI": 1}
    assert facts["transmitters"] == {"00:16:ea:12:34:56": 50}
    assert "needs 49 packets/s" in cli("info", tmp_path / "log")[1]


def test_without_a_clock_the_packet_rate_is_asked_for(cli, tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    path = log(tmp_path / "log", rate_hz=0)
    assert "--packet-rate" in info(cli, path)["advice"]
    outcome = cli("track", path, "--site", tmp_path / "site.yaml", "-o", tmp_path / "out")
    assert_refused(outcome, "never moves", "--packet-rate")
    assert cli("convert", path, "--packet-rate", 200, "-o", tmp_path / "log.npz")[0] == 0
    assert info(cli, tmp_path / "log.npz")["rate_hz"] == pytest.approx(200)


def test_an_npz_keeps_packets_of_every_shape(cli, tmp_path):
    path = log(log(tmp_path / "log", 100, streams=1), 100, streams=2)
    code, _, warnings = cli("convert", path, "--carrier-hz", 5.24e9, "-o", tmp_path / "log.npz")
    assert (code, "zeros" in warnings) == (0, True)
    with np.load(tmp_path / "log.npz") as arrays:
        np.testing.assert_equal(arrays["csi"][60:], random_csi((60, 30, 3, 2)))
        assert not arrays["csi"][:60, ..., 1].any()
        assert arrays["frequency_hz"][0] == 5.24e9 - 28 * 312_500
    assert list(info(cli, tmp_path / "log.npz")["layouts"].values()) == [60, 60]


def test_files_become_a_bag_and_a_receiver_of_it_an_npz(cli, tmp_path):
    files, bag = [log(tmp_path / "a", 100), log(tmp_path / "b", 100, 40)], tmp_path / "bag"
    assert cli("convert", *files, "-o", bag)[0] == 0
    assert (info(cli, bag)["receivers"], info(cli, bag)["packets"]) == (["rx1", "rx2"], 100)
    assert_refused(cli("convert", *files, "-o", bag), "--force")
    assert cli("convert", *files, "-o", bag, "--force")[0] == 0
    assert_refused(cli("convert", bag, "-o", tmp_path / "b.npz"), "--receiver")
    assert cli("convert", bag, "--receiver", "rx2", "-o", tmp_path / "b.npz")[0] == 0
    np.testing.assert_equal(np.load(tmp_path / "b.npz")["csi"], random_csi((40, 30, 3, 1)))


def test_convert_replaces_nothing_that_it_did_not_make(cli, tmp_path):
    path = log(tmp_path / "log", 100)
    (tmp_path / "thesis").mkdir()
    assert_refused(cli("convert", path, "-o", tmp_path / "thesis", "--force"), "something else")
    assert_refused(cli("convert", path, "-o", tmp_path, "--force"), "holds the input")
    stranger = ["--mac", "02:00:00:00:00:01"]
    assert_refused(cli("convert", path, *stranger, "-o", tmp_path / "x.npz"), "transmitters")
    assert sorted(one.name for one in tmp_path.iterdir()) == ["log", "thesis"]
    (tmp_path / "thesis/monday.mcap").touch()
    assert_refused(cli("convert", path, "-o", tmp_path / "thesis", "--force"), "something else")
    assert (tmp_path / "thesis/monday.mcap").exists()


def test_convert_names_files_after_the_csi_receivers_of_a_mixed_site(cli, tmp_path):
    files, site = [log(tmp_path / name, 100) for name in "ab"], read_scenario("fusion").path
    assert cli("convert", *files, "--site", site, "-o", tmp_path / "bag")[0] == 0
    assert info(cli, tmp_path / "bag")["receivers"] == ["rx1", "rx2"]


def test_a_receivers_name_is_drawn_as_text_and_noise_is_nobody(cli, tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    path = log(tmp_path / "log", 200, count=400)
    code, output, _ = cli("track", path, "--site", tmp_path / "site.yaml", "-o", tmp_path / "out")
    assert (code, "measured: nobody moved" in output) == (0, True)  # "$x^$" is no valid formula
    assert len(list(csv.reader((tmp_path / "out/track.csv").read_text().splitlines()))) == 1


def test_detect_goes_on_where_a_clock_is_set_back_and_doubts_a_stuck_radio(cli, tmp_path):
    time_s = 1.7e9 + np.arange(120) / 20 - 3600 * (np.arange(120) >= 60)
    csi, frequency_hz = np.ones((120, 8, 1, 1), complex), 2.4e9 + 1e6 * np.arange(8)
    np.savez(tmp_path / "rx.npz", time_s=time_s, frequency_hz=frequency_hz, csi=csi)
    assert cli("detect", tmp_path / "rx.npz", "-o", tmp_path / "out")[0] == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["duration_s"] == pytest.approx(5.9)
    assert summary["skipped"]["clock restarts"] == 1
    assert "stuck" in summary["warnings"][0]


def test_the_plot_option_may_come_before_the_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = captures.esp32(captures.random_csi((9, 64)), 10_000 * np.arange(9))
    (tmp_path / "log.csv").write_bytes(b"".join(lines))
    assert (cli("info", "--plot", "log.csv")[0], (tmp_path / "log.png").exists()) == (0, True)
