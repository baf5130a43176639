import re

from helpers import ROOT
from wifi_tracking.ros.graphs import all_graphs
from wifi_tracking.sim.scenario import read_scenario

SHIPPED = ROOT / "config/params.yaml"
EVERYTHING = {"sensors": "csi,radar,aoa,mmwave", "site": str(read_scenario("fusion").path)}


def parameters(graph="robot", **given):
    plan = all_graphs()[graph].build(all_graphs()[graph].choices(given))
    return {node.name: node.parameters for node in plan.nodes}


def test_the_shipped_file_holds_the_defaults_of_every_node_on_a_robot():
    defaults = parameters(**EVERYTHING, radios="nexmon")
    assert parameters(**EVERYTHING, radios="nexmon", params_file=str(SHIPPED)) == defaults
    assert set(re.findall(r"^/\*\*/(\w+):", SHIPPED.read_text(), re.MULTILINE)) == set(defaults)


def test_its_examples_are_valid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "room.yaml").write_text("room: {size_m: [10, 19, 3]}")
    (tmp_path / "sounder.yaml").write_text((ROOT / "config/sounder_60ghz.yaml").read_text())
    (tmp_path / "all.yaml").write_text(SHIPPED.read_text().replace("    # ", "    "))
    assert parameters(**EVERYTHING, params_file="all.yaml")["radar"]["sample_rate_hz"] == 2e7
    assert len(parameters("capture", params_file="all.yaml")["capture"]["radios"]) == 2


def test_the_bringup_takes_its_clock_from_the_argument_or_the_file_or_leaves_it_open(tmp_path):
    (file := tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {use_sim_time: true}}")
    cases = ({}, {"params_file": str(file)}, {"params_file": str(file), "use_sim_time": "false"})
    found = [parameters("bringup", **EVERYTHING, **one)["tracker"] for one in cases]
    assert [one.get("use_sim_time") for one in found] == [None, True, False]


def test_the_trackers_frame_is_also_that_of_its_markers_and_bearings(tmp_path):
    (file := tmp_path / "robot.yaml").write_text("tracker: {map_frame_id: room}")
    found = parameters(**EVERYTHING, params_file=str(file))
    assert {found[name]["map_frame_id"] for name in ("tracker", "visualiser", "aoa")} == {"room"}


def test_relative_topics_of_the_robot_lie_in_its_namespace():
    graph = all_graphs()["bringup"]
    plan = graph.build(graph.choices({**EVERYTHING, "namespace": "one", "tf_topic": "tf"}))
    assert {node.remappings["/tf"] for node in plan.nodes} == {"/one/tf"}


def test_repeated_keys_and_other_namespaces_are_read_as_ros_reads_them(tmp_path):
    (file := tmp_path / "robot.yaml").write_text(
        "/**: {ros__parameters: {hold_s: 7.0, particles: 1000}}\n"
        "amcl: {ros__parameters: {alpha1: 0.2, alpha1: 0.3}}\n"
        "/**: {ros__parameters: {particles: 2000}}\n"
        "/camera/**: {ros__parameters: {hold_s: 9.0}}\n"
    )
    found = parameters(**EVERYTHING, params_file=str(file))["tracker"]
    assert (found["hold_s"], found["particles"]) == (7, 2000)


def test_each_robot_takes_its_own_sections_of_a_shared_file(tmp_path):
    (tmp_path / "both.yaml").write_text(
        "/**/tracker: {ros__parameters: {hold_s: 7.0}}\n"
        "/one/tracker: {ros__parameters: {particles: 1000}}\n"
        "/two/tracker: {ros__parameters: {particles: 2000}}\n"
    )
    for namespace, particles in (("one", 1000), ("/two", 2000)):
        found = parameters("simulation", namespace=namespace, params_file=f"{tmp_path}/both.yaml")
        assert (found["tracker"]["particles"], found["tracker"]["hold_s"]) == (particles, 7)
