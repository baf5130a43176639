import os
from pathlib import Path

import pytest

from helpers import ROOT

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":  # it knows only the older variable
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
# A domain per pytest worker, since /clock is common to all namespaces.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
os.environ["ROS_DOMAIN_ID"] = str(
    int(os.environ.get("ROS_DOMAIN_ID", 20 + os.getpid() % 80)) + _WORKER
)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("WIFI_TRACKING_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no recordings: set WIFI_TRACKING_DATA (see docs/figures.md)")
    return folder.resolve()


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and returns its exit code, stdout and stderr."""
    from wifi_tracking.cli.main import main

    def run(*arguments):
        try:
            main([str(one) for one in arguments])
        except SystemExit as stop:
            return stop.code, *capsys.readouterr()
        return 0, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def simulated_walk(tmp_path_factory):
    """What `simulate walk` writes."""
    from wifi_tracking.pipelines.simulate import simulate_job
    from wifi_tracking.sim.scenario import read_scenario

    folder = tmp_path_factory.mktemp("walk")
    simulate_job(read_scenario("walk"), 0, folder, force=False)
    return folder


@pytest.fixture
def probe():
    """A real node of the test's own, in a namespace that no other test uses."""
    pytest.importorskip("rclpy", reason="needs ROS 2: run 'make test'")
    pytest.importorskip("wifi_tracking.msg", reason="needs the built messages: run 'make test'")
    from helpers.probe import Probe

    with Probe() as one:
        yield one
