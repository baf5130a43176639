"""The manual against the running nodes."""

import re

from helpers import ROOT
from wifi_tracking.ros.graphs import all_graphs
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

PAGE = (ROOT / "docs/ros.md").read_text()
MANUAL = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
OF_ROS = {"use_sim_time", "start_type_description_service", "rosout", "parameter_events"}


def test_every_launch_file_is_listed():
    assert [name for name in all_graphs() if f"| `{name}` |" not in PAGE] == []


def test_the_listed_topics_and_parameters_are_those_of_the_nodes(probe):
    from rcl_interfaces.srv import ListParameters

    robot = all_graphs()["robot"]
    given = {"sensors": "csi,radar,aoa,mmwave", "site": str(read_scenario("fusion").path)}
    nodes = robot.build(robot.choices(given)).nodes
    nodes.append(NodeSpec("simulator", {"wait_for": ["nobody"]}))
    names, parameters, namespace = [node.name for node in nodes], set(), f"/{probe.namespace}"
    listed = set(re.findall(r"^\| `/?([\w/]+)` \| `(\w+/\w+)` \|", PAGE, re.MULTILINE))

    def topics():
        found = []
        for name in names:
            found += probe.node.get_publisher_names_and_types_by_node(name, namespace)
            found += probe.node.get_subscriber_names_and_types_by_node(name, namespace)
        named = {(topic.removeprefix(namespace).lstrip("/"), kinds[0]) for topic, kinds in found}
        return {(topic, kind.replace("/msg", "")) for topic, kind in named if topic not in OF_ROS}

    with probe.running(nodes):
        for name in names:
            answer = probe.call(f"{name}/list_parameters", ListParameters, ListParameters.Request())
            parameters |= set(answer.result.names)
        assert topics() == listed
    assert [name for name in parameters - OF_ROS if f"| `{name}` |" not in MANUAL] == []
