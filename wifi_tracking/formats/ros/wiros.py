"""WiROS's `rf_msgs/Wifi` message, read by its field names."""

from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.occupancy import occupancy, occupied_subcarriers
from wifi_tracking.formats.ros.messages import stamp_of
from wifi_tracking.records import CsiBlock

WIFI = "rf_msgs/msg/Wifi"


def wiros_block(message: Any) -> CsiBlock:
    """One packet. Its values come already shifted, by subcarrier, antenna and stream."""
    shape = int(message.n_cols), int(message.n_rows), int(message.n_sub)
    sizes = {len(message.csi_real), len(message.csi_imag)}
    if shape[2] not in (64, 128, 256, 512) or max(shape[:2]) > 8 or sizes != {np.prod(shape)}:
        raise InputError(f"a WiROS message has {max(sizes)} values for the shape {shape[::-1]}")
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(message.csi_real) + 1j * np.array(message.csi_imag)
        values = values.astype(np.complex64).reshape(shape).transpose(1, 0, 2)
    if not np.isfinite(values).all() or not values.any() or len(message.txmac) != 6:
        raise InputError("a WiROS message holds NaN, only zeros, or no MAC address")
    # It is always 4 x 4, with zeros for the chains that are absent.
    antennas, streams = (np.flatnonzero(values.any(axis=(axis, 2))) for axis in (1, 0))
    values = values[np.ix_(antennas, streams)]
    in_fft_order = np.fft.ifftshift(values, axes=2).reshape(1, -1, shape[2])
    code = int(occupancy(np.ascontiguousarray(in_fft_order / np.abs(values).max()))[0])
    numbers = occupied_subcarriers(code, shape[2], has_status=True)
    return CsiBlock(
        np.array([stamp_of(message)]),
        tones.channel_hz(int(message.chan)) + numbers * tones.SPACING_HZ,
        np.ascontiguousarray(values[..., numbers + shape[2] // 2].transpose(2, 0, 1))[None],
        antennas=tuple(antennas.tolist()),
        transmitter=np.array([int.from_bytes(bytes(message.txmac), "big")], np.uint64),
        rssi_dbm=np.array([message.rssi], np.float32),
        sequence=np.array([int(message.seq_num) >> 4]),
    )
