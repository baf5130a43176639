"""What tests of live radios share."""

import os
import socket
from contextlib import suppress

import numpy as np

from helpers.captures import MAC


def free_port():
    """Above the ports that DDS uses and those that Linux hands out, so that it stays free."""
    for port in range(61_000 + os.getpid() % 4000, 65_536):
        with socket.socket(type=socket.SOCK_DGRAM) as one, suppress(OSError):
            one.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def wiros_fields(csi, antennas):
    """The fields of an `rf_msgs/Wifi` that holds `csi`: 256 shifted bins x antennas x 1."""
    padded = np.zeros((256, 4, 4), complex)
    padded[:, antennas, :1] = csi
    values = padded.ravel(order="F")
    shape = {"n_sub": 256, "n_rows": 4, "n_cols": 4, "bw": 80, "chan": 155}
    source = {"txmac": list(MAC), "rssi": -50, "seq_num": 32, "rx_id": "router"}
    return {**shape, **source, "csi_real": values.real, "csi_imag": values.imag}
