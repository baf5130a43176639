"""Imports point down the layers, and nodes need only what rosdep installs."""

import ast
import subprocess
import sys

from helpers import ROOT

LAYERS = (
    {"csi", "radar", "aoa", "mpc", "tracking"},
    {"formats", "devices"},
    {"pipelines", "plots", "sim"},
    {"api", "cli", "ros", "__init__", "__main__"},
)
ROS = {"rclpy", "rcl_interfaces", "launch", "launch_ros", "ament_index_python"}
OUTSIDE = {"os", "pathlib", "time", "socket", "yaml", "csv", "matplotlib"}
PACKAGE = ROOT / "wifi_tracking"


def level(part):
    return next((place for place, layer in enumerate(LAYERS, 1) if part in layer), 0)


def imports():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, part, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                yield from ((path, part, [*node.module.split("."), a.name]) for a in node.names)


def test_imports_point_down():
    for path, part, name in imports():
        if name[0] == "wifi_tracking" and len(name) > 1:
            assert level(name[1]) <= level(part), (path, name)


def test_only_the_ros_folder_imports_ros():
    assert [path for path, part, name in imports() if name[0] in ROS and part != "ros"] == []


def test_methods_touch_no_files_or_clocks():
    assert [path for path, part, name in imports() if name[0] in OUTSIDE and level(part) == 1] == []


def test_nodes_load_without_the_pip_only_libraries(probe, tmp_path):
    blocked = ["rosbags", "sigmf", "numba", "dask", "csiread", "zmq", "matplotlib"]
    program = f"import sys; sys.modules.update(dict.fromkeys({blocked}))\n"
    program += "".join(
        f"import wifi_tracking.ros.nodes.{p.stem}\n" for p in PACKAGE.glob("ros/nodes/*_node.py")
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == 0
