"""Reading captures, beside csiread and CSIKit.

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
from wifi_tracking.formats.csi.csi_file import CsiFile  # noqa: E402

DATA = Path(os.environ.get("WIFI_TRACKING_DATA", ROOT.parent / "shared" / "data")) / "csi-formats"
SIZE = 10e6
# Those that are timed beside csiread alone: the file, and csiread's reader for it.
OTHERS = {
    "Atheros": ("csiread/atheros/ath_csi_1.dat", partial(csiread.Atheros, nrxnum=3, ntxnum=2)),
    "Pico9300": (
        "csiread/picoscenes/rx_by_qca9300.csi",
        partial(csiread.Picoscenes, pl_size={"CSI": [56, 3, 1]}),
    ),
    "PicoAX": (
        "csikit/pico/picoscenes_ax200_example.csi",
        partial(csiread.Picoscenes, pl_size={"CSI": [56, 2, 1]}),
    ),
    "ESP32": ("csiread/esp32/example_csi.csv", csiread.ESP32),
}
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
        for chip, (name, _) in OTHERS.items():
            yield chip, b"", (DATA / name).read_bytes()
        return
    print("Simulated captures")
    clock_us = 1000 * np.arange(2000)
    yield "5300", b"", b"".join(captures.intel(captures.random_csi((2000, 30, 3, 1)), clock_us))
    header, *records = captures.pcap(
        map(captures.nexmon, captures.random_csi((2000, 256))), clock_us
    )
    yield "43455c0", header, b"".join(records)


def with_csiread(chip, path):
    if chip in OTHERS:
        OTHERS[chip][1](path, if_report=False).read()
    elif chip == "5300":
        csiread.Intel(path, 3, 1, if_report=False).read()
    else:
        csiread.Nexmon(path, chip, 80, if_report=False).read()


def with_csikit(chip, path):
    with contextlib.redirect_stdout(io.StringIO()):
        (IWLBeamformReader if chip == "5300" else NEXBeamformReader)().read_file(path)


def compare(chip, path, peer, rounds):
    """Our seconds, and the peer's."""
    return median_seconds(
        lambda: sum(map(len, CsiFile(path))), partial(peer, chip, path), rounds=rounds
    )


with tempfile.TemporaryDirectory() as scratch:
    for chip, header, records in samples():
        path = Path(scratch, chip)
        size = path.write_bytes(header + records * round(SIZE / len(records)))
        ours, peer = compare(chip, str(path), with_csiread, rounds=9)
        print(
            f"{chip:8} {size / ours / 1e6:4.0f} MB/s, {ours / peer:.2f} times csiread's time",
            end="",
        )
        if chip in OTHERS:
            print()
            continue
        if chip in ("5300", "4366c0"):  # CSIKit would take minutes
            path.write_bytes(header + records)
        try:
            ours, peer = compare(chip, str(path), with_csikit, rounds=3)
            print(f", {peer / ours:.1f} times as fast as CSIKit")
        except OverflowError:
            print("; CSIKit fails on this chip with NumPy 2")
