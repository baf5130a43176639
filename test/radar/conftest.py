import pytest

from wifi_tracking.formats.iq.sigmf_file import write_sigmf
from wifi_tracking.sim.scenario import read_scenario


@pytest.fixture(scope="session")
def radar_walk(tmp_path_factory):
    """The shipped scenario at 1 MS/s: its scene, and a SigMF recording of it."""
    scenario = read_scenario("radar")
    scenario.content["sdr"]["rate_hz"] = 1e6
    scene, path = scenario.scene(), tmp_path_factory.mktemp("radar") / "walk.sigmf-meta"
    write_sigmf(path, scene.blocks())
    return scene, path, scenario.path
