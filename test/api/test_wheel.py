"""What a user of pip gets: the wheel, with neither ROS nor any extra."""

import importlib.util
import os
import shutil
import subprocess
import sys

import pytest

import wifi_tracking as wt
from helpers import ROOT
from helpers.manual import code_blocks

ABSENT = ("rclpy", "numba", "dask", "zmq", "csiread", "stonesoup")
CHECKS = """
assert wt.__file__.startswith(sys.argv[1]), wt.__file__
assert result.summary["error"]["mean_m"] < 0.3 and errors.summary["mae_m"] < 0.3
assert 1.5 < motion.table["time_s"][moving][0] < 3
assert all(one.calibration for one in wt.read_site("calibrated/site.yaml").receivers)
assert len(echoes.table["x_m"]) and len(paths.tables["reflectors"]["name"]) > 3
assert abs(np.sort(found.table["bearing_deg"]) - [66.4, 120]).max() < 3
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder that the wheel is installed in. It is built from a copy, which pip litters."""
    folder = tmp_path_factory.mktemp("wheel")
    skipped = shutil.ignore_patterns(".*", "__pycache__", "build", "docs", "out", "test", "*venv*")
    shutil.copytree(ROOT, folder / "source", ignore=skipped)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile"]
    offline = ["--no-build-isolation"] if importlib.util.find_spec("wheel") else []
    subprocess.run([*pip, *offline, "--target", folder / "site", folder / "source"], check=True)
    return folder / "site"


def test_the_manuals_examples_run_from_the_wheel(installed, tmp_path):
    examples = "".join(code_blocks("docs/python.md", "python"))
    jobs = [name for name in wt.__all__ if name.islower() and name != "read_site"]
    assert [name for name in jobs if f"wt.{name}(" not in examples] == []
    start = f"import sys, numpy as np; sys.modules.update(dict.fromkeys({ABSENT}))\n"
    (tmp_path / "examples.py").write_text(start + examples + CHECKS)
    environment = {**os.environ, "PYTHONPATH": str(installed), "MPLBACKEND": "agg"}
    command = [sys.executable, "examples.py", installed]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "out/track.csv").is_file()
    assert (installed / "wifi_tracking/py.typed").is_file()
