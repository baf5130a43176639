import json
from dataclasses import replace

import numpy as np
import pytest

from helpers import assert_refused
from helpers.signals import SITE, circle, line_spectra, misses
from wifi_tracking.aoa.records import Bearing, Estimate
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.formats.tables.track_table import read_track_table
from wifi_tracking.pipelines.target_bearings import TargetBearings

MAC = "02:00:00:00:00:07"
WALK = circle()


def estimate(time_s, mac=0x020000000007, duration_s=1.0):
    robot, stamp_ns = np.array([0.5 * time_s, 5.5]), int(time_s * 1e9)
    dx, dy = WALK(time_s) - robot
    bearing = Bearing(stamp_ns, mac, 1, robot, float(np.arctan2(dy, dx)), 0.03)
    return Estimate(stamp_ns, mac, int(time_s), (bearing,), duration_s)


def test_csi_and_radar_together_beat_either_alone(cli, tmp_path):
    assert cli("simulate", "fusion", "-o", tmp_path)[0] == 0
    errors = {}
    for job in ("track", "radar", "fuse"):
        options = ["--site", tmp_path / "site.yaml", "-o", tmp_path / job]
        assert cli(job, tmp_path / "bag", *options)[0] == 0
        errors[job] = json.loads((tmp_path / job / "summary.json").read_text())["error"]["mean_m"]
    assert errors["fuse"] < min(0.15, errors["track"], errors["radar"])


def test_a_bags_spectra_and_bearings_update_one_track(cli, tmp_path):
    site = "transmitter: {position: [0, 0]}\narea: {x: [0, 6], y: [0, 6]}\n"
    site += "receivers: [{name: a, position: [6, 0]}, {name: b, position: [0, 6]}]"
    (tmp_path / "site.yaml").write_text(site)
    with BagWriter(tmp_path / "bag") as bag:
        for one in (one for one in line_spectra([WALK], 12, SITE) if one.receiver != "c"):
            fields = messages.spectrum_fields(one)
            bag.write(messages.Message("doppler", messages.DOPPLER_SPECTRUM, one.stamp_ns, fields))
        for one in map(estimate, range(1, 10)):
            fields = aoa_messages.bearing_fields(one, "map")
            bag.write(
                messages.Message("bearings", aoa_messages.BEARING_ARRAY, one.stamp_ns, fields)
            )
    options = ["--site", tmp_path / "site.yaml", "-o", tmp_path / "out", "--bearing-mac", MAC]
    assert cli("fuse", tmp_path / "bag", *options)[0] == 0
    rows = read_track_table(tmp_path / "out/track.csv")
    rows["time_s"] += 0.2  # the first spectrum's
    assert misses(rows, WALK).mean() < 0.15
    assert json.loads((tmp_path / "out/summary.json").read_text())["measurements"]["bearings"] == 9


def test_only_the_named_radio_counts_and_each_aperture_once():
    pick = TargetBearings(MAC)
    assert pick.of(estimate(1, mac=5)) is None
    assert pick.of(estimate(1)).seen_from == pytest.approx((0.5, 5.5))
    assert pick.of(estimate(1.2, duration_s=1.4)) is None
    assert TargetBearings("").of(estimate(1)) is None


@pytest.mark.parametrize(("model", "still_s"), [("strongest", 1.0), ("", 0.0)])
def test_only_our_own_models_need_the_target_to_stand(model, still_s):
    assert TargetBearings(MAC).of(replace(estimate(1), model=model)).still_s == still_s


def test_bad_input_is_named(cli, tmp_path, simulated_walk):
    options = ["--site", simulated_walk / "site.yaml", "-o", tmp_path / "out"]
    assert_refused(cli("fuse", *options), "either a bag")
    assert_refused(cli("fuse", "--csi", "a", "--radar", "b", *options), "sensor: csi")
    assert_refused(cli("fuse", simulated_walk, "--bearing-mac", MAC, *options), "BearingArray")
    assert not (tmp_path / "out").exists()
