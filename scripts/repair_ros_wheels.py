"""Point the ROS 2 wheels' CMake files at this Python, not at the one that built them."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy

FOREIGN = re.compile(r'(INTERFACE_INCLUDE_DIRECTORIES ")[^"]*opt/python[^"]*"')
OURS = f"{sysconfig.get_path('include')};{numpy.get_include()}"

for path in Path(sys.prefix, "share").rglob("*.cmake"):
    text, count = FOREIGN.subn(lambda match: f'{match[1]}{OURS}"', path.read_text())
    if count:
        path.write_text(text)
