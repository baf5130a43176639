"""The nodes one by one, as separate processes."""

import array
import os
import signal
from itertools import cycle, takewhile
from types import SimpleNamespace

import numpy as np
import pytest

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.motion_messages import MOTION, motion_record
from wifi_tracking.formats.ros.mpc_messages import IMPULSE_RESPONSE
from wifi_tracking.ros.base.convert import to_message
from wifi_tracking.ros.base.losses import Losses
from wifi_tracking.ros.display import standard
from wifi_tracking.ros.display.markers import MARKER_ARRAY
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

WALK = read_scenario("walk")


def node(name, **parameters):
    """What it shows stays, however long a loaded computer takes to look."""
    return NodeSpec(name, {"site": str(WALK.path), "stale_after_s": 600.0, **parameters})


@pytest.fixture(scope="module")
def blocks():
    return list(takewhile(lambda block: block.stamp_ns[0] < 4e9, WALK.scene().blocks()))


@pytest.fixture(scope="module")
def spectra(blocks):
    extractor = DopplerExtractor(WALK.scene().site)
    return [spectrum for block in blocks for spectrum in extractor.push(block)]


def test_an_initial_pose_starts_the_track_and_everything_is_drawn(probe, spectra):
    poses, paths = probe.collect("pose", standard.POSE), probe.collect("path", standard.PATH)
    markers = probe.collect("markers", MARKER_ARRAY)
    with probe.running([node("tracker"), node("visualiser")]):
        start = {"position": {"x": 1.5, "y": 1.5}}
        probe.publisher("initialpose", standard.POSE)(
            {"header": {"frame_id": "map"}, "pose": {"pose": start}}
        )
        probe.until(lambda: "received on initialpose" in probe.values("tracker"))
        truth = probe.publisher("truth", messages.TRACK_ARRAY)
        for frame in WALK.scene().truth():
            truth(messages.track_fields(frame, "map"))
        publish = probe.publisher("doppler", messages.DOPPLER_SPECTRUM)
        for spectrum in spectra:
            publish(messages.spectrum_fields(spectrum))
        wanted = {"devices", "particles", "tracks", "covariance", "truth", "source"}
        probe.until(lambda: markers and wanted <= {one.ns for one in markers[-1].markers})
        probe.until(lambda: probe.count("tracker", "received on doppler") == len(spectra))
        probe.until(lambda: len(poses) == probe.count("tracker", "sent on pose") > 10)
        probe.until(lambda: paths and len(paths[-1].poses) == len(poses))
    last = poses[-1].pose
    true = WALK.scene().targets[0].route.position(np.array([messages.stamp_of(poses[-1]) / 1e9]))
    assert [last.pose.position.x, last.pose.position.y] == pytest.approx(true[0], abs=0.2)
    assert 0 < last.covariance[0] < 0.1
    assert poses[-1].header.frame_id == paths[-1].header.frame_id == "map"


def test_a_best_effort_publisher_is_heard_and_bad_messages_are_survived(probe, blocks):
    received = probe.collect("doppler", messages.DOPPLER_SPECTRUM)
    with probe.running([node("doppler", stale_after_s=2.0)]):
        publish = probe.publisher("csi", messages.CSI, best_effort=True)
        good = messages.csi_message(blocks[0]).fields

        def send_bad():
            publish({**good, "values": [1.0]})
            publish({**good, "receiver": "stranger"})

        probe.repeat(send_bad, lambda: "refused on csi" in probe.values("doppler"), 0.2)
        own = cycle(messages.csi_message(one).fields for one in blocks if one.receiver == "rx1")
        probe.repeat(lambda: publish(next(own)), lambda: received, 0.005)
        probe.until(lambda: "nothing from rx2" in probe.status("doppler").message)
    assert received[0].is_signed
    assert received[0].simulated


def test_a_link_with_too_few_packets_is_named_until_it_has_enough(probe, blocks):
    own = [one for one in blocks if one.receiver == "rx1"]
    with probe.running([node("doppler")]):
        publish = probe.publisher("csi", messages.CSI)
        for block in [one for one in own if one.stamp_ns[0] < 3e9][::10]:
            publish(messages.csi_message(block[:1]).fields)
        probe.until(lambda: "rx1 has too few packets" in probe.status("doppler").message)
        for block in (one for one in own if one.stamp_ns[0] >= 3e9):
            publish(messages.csi_message(block).fields)
        probe.until(lambda: "too few packets" not in probe.status("doppler").message)


def test_without_a_site_the_doppler_node_tells_of_motion(probe, blocks):
    received = probe.collect("motion", MOTION)
    with probe.running([NodeSpec("doppler", {})]):
        publish = probe.publisher("csi", messages.CSI)
        for block in (one for one in blocks if one.receiver == "rx1"):
            publish(messages.csi_message(block).fields)
        probe.until(lambda: received and messages.stamp_of(received[-1]) > 3.5e9)
    states = {round(one.stamp_ns / 1e9, 1): one.state for one in map(motion_record, received)}
    assert (states[1.3], states[3.5]) == ("still", "moving")


def test_parameters_are_described_and_checked_before_they_change(probe):
    from rcl_interfaces.srv import DescribeParameters, SetParameters
    from rclpy.parameter import Parameter

    def change(name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return probe.call("tracker/set_parameters", SetParameters, request).results[0]

    with probe.running([node("tracker")]):
        request = DescribeParameters.Request(names=["particles"])
        [one] = probe.call("tracker/describe_parameters", DescribeParameters, request).descriptors
        assert one.description
        assert one.integer_range[0].to_value == 100_000
        assert not change("particles", 1).successful
        assert "outside" in change("start_m", [50.0, 1.0]).reason
        assert change("start_m", [1, 2]).successful
        assert change("hold_s", 5).successful


def test_a_node_with_bad_input_says_so_in_one_line(probe, capfd):
    from wifi_tracking.ros.runner import started

    with started([NodeSpec("tracker", {"site": "/absent.yaml"})], probe.namespace) as processes:
        assert processes["tracker"].wait(300) == 1
    ours = [line for line in capfd.readouterr().err.splitlines() if "RTPS" not in line]
    assert ours == ["error: /absent.yaml does not exist; check the path"]


def test_a_relative_path_counts_from_where_the_nodes_were_started(probe, tmp_path, monkeypatch):
    (tmp_path / "here.yaml").write_bytes(WALK.path.read_bytes())
    (tmp_path / "wifi_tracking").mkdir()  # as in a checkout, it must not hide the built package
    (tmp_path / "wifi_tracking/__init__.py").touch()
    monkeypatch.chdir(tmp_path)
    with probe.running([NodeSpec("visualiser", {"site": "here.yaml"})]):
        assert probe.status("visualiser").message == "running"


def test_the_time_that_a_node_is_held_up_is_no_silence_of_its_input(probe, monkeypatch):
    import rclpy

    from wifi_tracking.ros.base import node as base

    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(base, "time", clock)
    rclpy.init(args=[], signal_handler_options=base.SignalHandlerOptions.NO)
    try:
        listener = base.BaseNode("listener")
        heard_at = listener.awake_s()
        clock.now += 60
        assert listener.is_recent(heard_at)
        for _ in range(20):
            clock.now += 0.1
            listener.awake_s()
        assert not listener.is_recent(heard_at)
        listener.destroy_node()
    finally:
        rclpy.shutdown()


def test_large_arrays_are_not_assigned_as_lists(probe):
    message = to_message(messages.CSI, {"values": np.arange(1_000_000.0)})
    assert (type(message.values), message.values[-1]) == (array.array, 999_999)


def test_gaps_in_the_numbering_are_counted_for_each_publisher():
    losses = Losses()
    assert [losses.missed_before(n) for n in (7, 8, 12, 1, 2)] == [0, 0, 3, 0, 0]
    losses.publishers = 2
    assert [losses.missed_before(n) for n in (500, 3, 501, 6, 503)] == [0, 0, 0, 2, 1]


@pytest.mark.parametrize(
    ("name", "topic", "kind"),
    [("doppler", "csi", messages.CSI), ("sounder", "impulse_response", IMPULSE_RESPONSE)],
)
def test_an_overrun_queue_is_counted(probe, name, topic, kind):
    from rclpy.subscription import Subscription

    if not hasattr(Subscription, "CallbackType"):
        pytest.skip("this ROS does not number its messages")
    with probe.running([node(name)]) as processes:
        publish = probe.publisher(topic, kind)
        publish({})
        probe.until(lambda: f"received on {topic}" in probe.values(name))
        os.kill(processes[name].pid, signal.SIGSTOP)
        try:
            for _ in range(5000):
                publish({})
        finally:
            os.kill(processes[name].pid, signal.SIGCONT)

        def counts():
            return [probe.count(name, f"{way} on {topic}") for way in ("received", "lost")]

        probe.until(lambda: sum(counts()) == 5001)
        assert counts()[1] > 0
        assert f"messages on {topic} were lost" in probe.status(name).message
