"""The manual against the running nodes."""

import re

from helpers import ROOT
from wifi_tracking.ros.graphs import all_graphs
from wifi_tracking.sim.scenario import read_scenario

PAGE = (ROOT / "docs/ros.md").read_text()
MANUAL = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
OF_ROS = {"use_sim_time", "start_type_description_service", "rosout", "parameter_events"}


def test_every_launch_file_is_listed():
    assert [name for name in all_graphs() if f"| `{name}` |" not in PAGE] == []


def test_the_listed_topics_and_parameters_are_those_of_the_nodes(probe):
    from rcl_interfaces.srv import ListParameters

    robot, simulation = all_graphs()["robot"], all_graphs()["simulation"]
    given = {"sensors": "csi,radar,aoa,mmwave", "site": str(read_scenario("fusion").path)}
    nodes = robot.build(robot.choices(given)).nodes
    nodes += simulation.build(simulation.choices({"rate": "0.01"})).nodes[:1]
    topics, parameters, namespace = set(), set(), f"/{probe.namespace}"
    with probe.running(nodes):
        for name in (node.name for node in nodes):
            published = probe.node.get_publisher_names_and_types_by_node(name, namespace)
            heard = probe.node.get_subscriber_names_and_types_by_node(name, namespace)
            topics |= {
                (topic.removeprefix(namespace).lstrip("/"), kinds[0])
                for topic, kinds in published + heard
            }
            listed = probe.call(f"{name}/list_parameters", ListParameters, ListParameters.Request())
            parameters |= set(listed.result.names)
    real = {(topic, kind.replace("/msg", "")) for topic, kind in topics if topic not in OF_ROS}
    assert set(re.findall(r"^\| `/?([\w/]+)` \| `(\w+/\w+)` \|", PAGE, re.MULTILINE)) == real
    assert [name for name in parameters - OF_ROS if f"| `{name}` |" not in MANUAL] == []
