"""Reading Intel and Nexmon files, beside csiread and CSIKit.

With WIFI_TRACKING_DATA, public captures are repeated to about 10 MB. Without, they are simulated.
Our time includes telling the format, and for Nexmon joining chains and masking bins.
"""

import contextlib
import io
import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from _measure import median_seconds

# isort: split
import csiread
import numpy as np
from CSIKit.reader import IWLBeamformReader, NEXBeamformReader
from CSIKit.reader.readers import read_bfee

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "test"))
from helpers import captures  # noqa: E402
from wifi_tracking.formats.csi_file import CsiFile  # noqa: E402

DATA = Path(os.environ.get("WIFI_TRACKING_DATA", ROOT.parent / "shared" / "data")) / "csi-formats"
SIZE = 10e6
# CSIKit's Intel reader counts on NumPy 1, whose int8 wrapped. This stand-in is the quicker one.
read_bfee.np = SimpleNamespace(**{**vars(np), "int8": lambda value: (value + 128 & 255) - 128})


def samples():
    """The chip, the file's header, and its records."""
    if DATA.is_dir():
        print("Measured captures")
        yield "5300", b"", (DATA / "csiread/5300/sample_0x5_64_3000.dat").read_bytes()
        for chip in ("43455c0", "4339", "4366c0"):
            content = (DATA / f"csikit/nexmon/example_{chip}.pcap").read_bytes()
            yield chip, content[:24], content[24:]
        return
    print("Simulated captures")
    clock_us = 1000 * np.arange(2000)
    yield "5300", b"", b"".join(captures.intel(captures.random_csi((2000, 30, 3, 1)), clock_us))
    header, *records = captures.pcap(
        map(captures.nexmon, captures.random_csi((2000, 256))), clock_us
    )
    yield "43455c0", header, b"".join(records)


def with_csiread(chip, path):
    if chip == "5300":
        csiread.Intel(path, 3, 1, if_report=False).read()
    else:
        csiread.Nexmon(path, chip, 80, if_report=False).read()


def with_csikit(chip, path):
    with contextlib.redirect_stdout(io.StringIO()):
        (IWLBeamformReader if chip == "5300" else NEXBeamformReader)().read_file(path)


with tempfile.TemporaryDirectory() as scratch:
    for chip, header, records in samples():
        copies = round(SIZE / len(records))
        large, small = f"{scratch}/large", f"{scratch}/small"
        Path(large).write_bytes(header + records * copies)
        Path(small).write_bytes(header + records)  # CSIKit is too slow for more
        ours, peer = median_seconds(
            lambda path=large: list(CsiFile(path)), partial(with_csiread, chip, large), rounds=9
        )
        ours_small, kit = median_seconds(
            lambda path=small: list(CsiFile(path)), partial(with_csikit, chip, small), rounds=3
        )
        print(
            f"{chip:8} {copies * len(records) / ours / 1e6:4.0f} MB/s: {ours / peer:.2f} times "
            f"csiread's time (target: 2), {kit / ours_small:.0f} times as fast as CSIKit (target: 10)"
        )
