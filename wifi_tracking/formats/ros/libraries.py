"""The libraries that bags need. They load late: nodes must start with only what rosdep installs."""

import sys
from types import ModuleType

from wifi_tracking.errors import require

# Ubuntu 24.04's pip refuses without the variable (PEP 668), and 22.04's does not know the flag.
INSTALL = "PIP_BREAK_SYSTEM_PACKAGES=1 python3 -m pip install rosbags"


def rosbags(module: str) -> ModuleType:
    return require(f"rosbags.{module}", INSTALL)


def zstd() -> ModuleType:
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", INSTALL)


def lz4() -> ModuleType:
    return require("lz4.frame", INSTALL)
