"""What the tracker's node gives a robot, and takes from it."""

import math
from itertools import takewhile

import numpy as np
import pytest

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.formats.ros.tf_messages import TF_MESSAGE, transform_fields
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.formats.tables.track_table import read_track_table
from wifi_tracking.frames import Transform
from wifi_tracking.records import to_ns
from wifi_tracking.ros.display import standard
from wifi_tracking.ros.display.markers import DELETE, MARKER_ARRAY
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

WALK = read_scenario("walk")
TRACKER = NodeSpec("tracker", {"site": str(WALK.path), "start_m": [1.5, 1.5]})


@pytest.fixture(scope="module")
def spectra():
    extractor = DopplerExtractor(WALK.scene().site)
    blocks = takewhile(lambda block: block.stamp_ns[0] < 4e9, WALK.scene().blocks())
    return [messages.spectrum_fields(one) for block in blocks for one in extractor.push(block)]


def test_people_are_obstacles_until_the_input_stops_or_the_tracker_is_reset(probe, spectra):
    from std_srvs.srv import Trigger

    tracks = probe.collect("tracks", messages.TRACK_ARRAY)
    people = probe.collect("people", standard.POSE_ARRAY)
    clouds = probe.collect("obstacles", standard.POINT_CLOUD)
    pictures = probe.collect("markers", MARKER_ARRAY)

    def shown():
        return {one.ns for m in pictures[-1:] for one in m.markers if one.action != DELETE}

    with probe.running([TRACKER, NodeSpec("visualiser", {"site": str(WALK.path)})]):
        publish = probe.publisher("doppler", messages.DOPPLER_SPECTRUM)
        probe.until(lambda: clouds and people)
        assert (clouds[-1].width, people[-1].poses) == (0, [])
        for fields in spectra:
            publish(fields)
        probe.until(lambda: any(one.width for one in clouds) and any(one.poses for one in people))
        probe.until(lambda: probe.count("tracker", "received on doppler") == len(spectra))
        probe.until(lambda: probe.values("tracker")["tracks"] == "0")
        probe.until(lambda: len(tracks) == probe.count("tracker", "sent on tracks"))
        assert any(one.tracks for one in tracks)
        assert not tracks[-1].tracks
        probe.until(lambda: not clouds[-1].width and not people[-1].poses)
        probe.until(lambda: shown() and not shown() & {"tracks", "targets", "particles"})
        assert probe.call("tracker/reset", Trigger, Trigger.Request()).success
        tracks.clear()
        for fields in spectra[-9:]:
            publish(fields)
        probe.until(lambda: tracks)
        assert all(one.position_m.x < 2 for one in tracks[0].tracks)  # not where it had come to
    cloud = next(one for one in clouds if one.width)
    last = next(one for one in people if one.header.stamp == cloud.header.stamp)
    at = last.poses[0].position
    assert standard.cloud_points(cloud).mean(axis=0) == pytest.approx([at.x, at.y], abs=1e-3)
    assert cloud.header.frame_id == last.header.frame_id == "map"


def test_a_saved_calibration_gives_the_node_and_the_command_the_same_track(
    cli, probe, tmp_path, simulated_walk
):
    from std_srvs.srv import Trigger

    from helpers.probe import Probe

    (site := tmp_path / "room.yaml").write_bytes((simulated_walk / "site.yaml").read_bytes())
    extractor = DopplerExtractor(read_site(site))
    blocks = CsiSource([simulated_walk / "bag"], read_site(site))
    echoes = [messages.echo_fields(one) for block in blocks for one in extractor.push(block)]

    def save():
        return probe.call("tracker/save_calibration", Trigger, Trigger.Request())

    def walk(probe):
        tracks = probe.collect("tracks", messages.TRACK_ARRAY)
        publish = probe.publisher("echoes", messages.ECHO_SPECTRUM)
        for fields in echoes:
            publish(fields)
        probe.until(lambda: probe.count("tracker", "received on echoes") == len(echoes))
        probe.until(lambda: len(tracks) == probe.count("tracker", "sent on tracks"))
        return tracks

    with probe.running([NodeSpec("tracker", {**TRACKER.parameters, "site": str(site)})]):
        assert "nothing is calibrated" in save().message
        walk(probe)
        assert save().success
    saved = tmp_path / "room.calibrated.yaml"
    assert all(one.calibration for one in read_site(saved).receivers)
    with Probe() as second, second.running([NodeSpec("tracker", {"site": str(saved)})]):
        tracks = walk(second)
    assert cli("track", simulated_walk, "--site", saved, "--causal", "-o", tmp_path / "out")[0] == 0
    command = read_track_table(tmp_path / "out/track.csv")
    node = [(one.position_m.x, one.position_m.y) for message in tracks for one in message.tracks]
    assert len(node) > 100
    expected = np.column_stack([command["x_m"], command["y_m"]])[: len(node)]
    assert np.array(node) == pytest.approx(expected, abs=1e-3)


def test_poses_go_through_tf_at_their_stamps_or_else_both_frames_are_named(probe, capfd):
    robots = probe.collect("robot_pose", aoa_messages.POSE_STAMPED)
    rules = {"/tf": "tf"}
    with probe.running([NodeSpec("tracker", TRACKER.parameters, remappings=rules)]):
        tf, start = probe.publisher("tf", TF_MESSAGE), probe.publisher("initialpose", standard.POSE)

        def start_in(frame_id):
            header = messages.header_fields(to_ns(2), frame_id)
            start({"header": header, "pose": {"pose": {"position": {"x": 1.0}}}})

        start_in("odom")
        probe.until(lambda: "from 'odom' to 'map'" in probe.status("tracker").message)
        assert probe.status("tracker").level == b"\x01"
        tf({"transforms": [transform_fields("wheels", "base_link", 0, Transform())]})
        probe.until(lambda: "from 'base_link' to 'map'" in probe.status("tracker").message)
        for time_s in (1, 3):
            pose = Transform.planar(time_s, 1, math.pi / 2)
            tf({"transforms": [transform_fields("map", "odom", to_ns(time_s), pose)]})
        probe.until(lambda: probe.count("tracker", "received on tf") == 3)
        start_in("odom")
        probe.until(lambda: probe.count("tracker", "received on initialpose") == 2)
        base = transform_fields("odom", "base_link", to_ns(2.5), Transform.planar(2, 0))
        tf({"transforms": [base]})
        probe.until(lambda: robots)
    assert "the next track starts at (2.00, 2.00)" in capfd.readouterr().err
    at = robots[0].pose.position
    assert np.array([at.x, at.y]) == pytest.approx([2.5, 3])
