"""For pip. colcon builds with CMakeLists.txt."""

import re
from pathlib import Path

from setuptools import find_packages, setup

SHARED = {
    "wifi_tracking.share.msg": "msg",
    "wifi_tracking.share.config": "config",
}
HERE = Path(__file__).parent

setup(
    name="wifi-tracking",
    version=re.findall(r"<version>(.*)</version>", (HERE / "package.xml").read_text())[0],
    description="See with radio signals: tracking, bearings and channel maps for robots.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[*find_packages(include=["wifi_tracking*"]), *SHARED],
    package_dir={"wifi_tracking": "wifi_tracking", **SHARED},
    package_data={"wifi_tracking": ["py.typed"], **{name: ["*", "*/*"] for name in SHARED}},
    install_requires=(HERE / "requirements" / "base.txt").read_text().splitlines(),
    extras_require={
        "fast": ["numba>=0.59"],
        "sdr": ["pyzmq>=22"],
        "picoscenes": [],  # needs nothing now, but old install commands name it
        "cluster": ["dask[distributed]"],
        "matlab": ["h5py>=3.6"],
    },
    entry_points={"console_scripts": ["wifi-tracking = wifi_tracking.cli.main:main"]},
)
