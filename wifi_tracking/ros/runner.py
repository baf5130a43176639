"""Start a graph's nodes as processes, on machines without launch."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from wifi_tracking.errors import InputError
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.ros.bag import METADATA, UNFINISHED_BAG, bag_topics, find_bag, rename_bag
from wifi_tracking.ros.graphs.description import (
    RESPAWN_DELAY_S,
    Choices,
    NodeSpec,
    Plan,
    with_waiting_source,
)
from wifi_tracking.ros.settings import RecorderSettings

STOP_TIMEOUT_S = 20.0
# PR_SET_PDEATHSIG with SIGINT: if the command is killed, its nodes stop and the bag is closed.
_END_WITH_PARENT = "import ctypes; ctypes.CDLL(None).prctl(1, 2); "
Process = subprocess.Popen[bytes]


def run_and_record(plan: Plan, choices: Choices, folder: Path, force: bool) -> dict[str, Any]:
    """Leave a bag of the run and the results that it holds. Returns the summary."""
    topics = {
        node.remappings.get(topic, topic): kind
        for node in plan.nodes
        for topic, kind in node.records.items()
    }
    # In plain sight, and not among the staged results: a run that fails or is killed leaves it.
    bag = folder.absolute() / UNFINISHED_BAG
    names = ("bag", "summary.json", *plan.results)
    with results_folder(folder, names, force, _inputs(plan)) as staging:
        if bag.exists():
            raise InputError(f"{bag} is left from a run that broke off; move or delete it")
        folder.mkdir(parents=True, exist_ok=True)
        parameters = choices.parameters(
            "recorder",
            RecorderSettings,
            None,
            bag=str(bag),
            topics=[f"{topic}:{kind}" for topic, kind in topics.items()],
        )
        try:
            run_nodes([*plan.nodes, NodeSpec("recorder", parameters)], choices.text("namespace"))
        except InputError as error:
            if (bag / METADATA).exists() and not bag_topics(bag):
                shutil.rmtree(bag)
            raise InputError(f"{error}; {bag} is kept" if bag.exists() else str(error)) from None
        if not bag.exists():
            raise InputError("the run was stopped before recording began; let it run longer")
        rename_bag(bag, staging / "bag")
        try:
            report = plan.report(staging)
        except BaseException:
            rename_bag(staging / "bag", bag)
            raise
        settings = {node.name: node.parameters for node in plan.nodes}
        return write_summary(staging, "run", {**report, "settings": settings})


def _inputs(plan: Plan) -> Iterator[Path]:
    """What the sources play. A results folder stands for the bag in it."""
    values = (value for node in plan.nodes if node.plays for value in node.parameters.values())
    for value in values:
        for one in value if isinstance(value, list) else [value]:
            if isinstance(one, str) and os.path.isabs(one) and os.path.exists(one):
                yield find_bag(Path(one)) or Path(one)


def run_nodes(nodes: list[NodeSpec], namespace: str | None = None) -> None:
    """Return when the source has played everything, or on Ctrl-C."""
    nodes = with_waiting_source(nodes)
    with started(nodes, namespace) as processes, suppress(KeyboardInterrupt):
        while all(node.respawns or processes[node.name].poll() is None for node in nodes):
            processes.respawn()
            time.sleep(0.05)
    for name, process in processes.items():
        if process.returncode not in (0, -signal.SIGINT):
            raise InputError(f"the {name} node failed with code {process.returncode}; see above")


class Processes(dict[str, Process]):
    """The running nodes, by name."""

    def __init__(self, nodes: list[NodeSpec], namespace: str | None, scratch: Path) -> None:
        self._nodes, self._namespace, self._scratch = nodes, namespace, scratch
        self._died_at: dict[str, float] = {}

    def start(self, node: NodeSpec) -> None:
        self[node.name] = _start(node, self._namespace, self._scratch)

    def respawn(self) -> None:
        for node in self._nodes:
            if node.respawns and (code := self[node.name].poll()) is not None:
                died_at = self._died_at.setdefault(node.name, time.monotonic())
                if time.monotonic() - died_at > RESPAWN_DELAY_S:
                    notice = f"the {node.name} node ended with code {code}; starting it again"
                    print(notice, file=sys.stderr)
                    del self._died_at[node.name]
                    self.start(node)


@contextmanager
def started(nodes: list[NodeSpec], namespace: str | None = None) -> Iterator[Processes]:
    """The running nodes. They stop upstream first, so that each can hand on its last output."""
    for module in ("rclpy", "wifi_tracking.msg"):
        if importlib.util.find_spec(module) is None:
            raise InputError(
                f"nodes need ROS 2 and this package's messages, but {module} is missing; source "
                "the workspace after 'colcon build', or run 'make build' and '. .work/env.sh'"
            )
    with tempfile.TemporaryDirectory() as scratch:
        processes = Processes(nodes, namespace, Path(scratch))
        try:
            for node in nodes:
                processes.start(node)
            yield processes
        finally:
            for process in processes.values():
                _stop(process)


def _start(node: NodeSpec, namespace: str | None, scratch: Path) -> Process:
    file = scratch / f"{node.name}.yaml"
    file.write_text(_parameter_file(node.parameters), encoding="utf-8")
    rules = {**node.remappings, "__ns": "/" + (namespace or "").strip("/")}
    program = _END_WITH_PARENT if sys.platform == "linux" else ""
    # Imported away from a checkout, whose source folder would hide the built messages; and then
    # run where the user is, since a parameter file may hold relative paths.
    program += "import os, sys; sys.path[:] = filter(None, sys.path); "
    program += f"os.chdir({os.getcwd()!r}); "
    program += f"from wifi_tracking.ros.nodes.{node.name}_node import main; main()"
    command = [sys.executable, "-c", program, "--ros-args", "--params-file", str(file)]
    command += [word for old, new in rules.items() for word in ("-r", f"{old}:={new}")]
    # In a group of its own, so that Ctrl-C reaches the nodes in our order.
    return subprocess.Popen(command, cwd=scratch, start_new_session=True)


def _parameter_file(parameters: dict[str, Any]) -> str:
    class Dumper(yaml.SafeDumper):
        """Quotes all text: ROS reads more plain words as numbers and flags than PyYAML does."""

    Dumper.add_representer(
        str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, '"')
    )
    return str(yaml.dump({"/**": {"ros__parameters": parameters}}, Dumper=Dumper))


def _stop(process: Process) -> None:
    process.send_signal(signal.SIGINT)
    try:
        process.wait(STOP_TIMEOUT_S)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()
