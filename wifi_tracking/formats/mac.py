"""MAC addresses, which records hold as integers."""

import re

from wifi_tracking.errors import InputError


def parse_mac(text: object, where: str) -> int:
    if not re.fullmatch(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}", str(text).strip().lower()):
        raise InputError(f'{where} must be written, in quotes, like "00:21:6a:3f:17:5a"')
    return int(re.sub("[:-]", "", str(text)), 16)


def format_mac(mac: int) -> str:
    """Lower case with colons; empty for an unknown address."""
    return int(mac).to_bytes(6, "big").hex(":") if mac else ""
