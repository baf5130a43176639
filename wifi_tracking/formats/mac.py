"""MAC addresses, which records hold as integers."""

import re

import numpy as np

from wifi_tracking.errors import InputError

# The start of an 802.11 data or management frame. The sequence's low four bits are a fragment.
FRAME_HEADER = np.dtype(
    {"names": ["sender", "sequence"], "formats": [("u1", 6), "<u2"], "offsets": [10, 22]}
)


def parse_mac(text: object, where: str) -> int:
    if not re.fullmatch(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}", str(text).strip().lower()):
        raise InputError(f'{where} must be written, in quotes, like "00:21:6a:3f:17:5a"')
    return int(re.sub("[:-]", "", str(text)), 16)


def format_mac(mac: int) -> str:
    """Lower case with colons; empty for an unknown address."""
    return int(mac).to_bytes(6, "big").hex(":") if mac else ""


def pack_macs(octets: np.ndarray) -> np.ndarray:
    """One integer for each row of six bytes."""
    padded = np.zeros((len(octets), 8), np.uint8)
    padded[:, 2:] = octets
    return padded.view(">u8")[:, 0].astype(np.uint64)
