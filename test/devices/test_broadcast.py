"""Nexmon's broadcasts on a tap device, in a network namespace that has no way out."""

import fcntl
import json
import os
import shutil
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest

from helpers import ROOT, captures
from wifi_tracking.devices.csi_radio import ROUTE_TO_NEXMON, CsiRadio, parse_radios

TUNSETIFF, TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def frame(datagram):
    """As the firmware builds it: from 10.10.10.10 to the broadcast address."""
    ip = struct.pack(">BBHHHBBH", 0x45, 0, 28 + len(datagram), 1, 0, 1, 17, 0)
    ip += bytes([10] * 4 + [255] * 4)
    checksum = struct.pack(">H", 0xFFFF - sum(struct.unpack(">10H", ip)) % 0xFFFF)
    udp = struct.pack(">4H", 5500, 5500, 8 + len(datagram), 0)
    return b"\xff" * 6 + b"NEXMON\x08\x00" + ip[:10] + checksum + ip[12:] + udp + datagram


def listen(tap, address):
    radio, packets = CsiRadio(parse_radios(["nexmon"])[0], address=address), 0
    for sequence in range(10):
        os.write(tap, frame(captures.nexmon(captures.random_csi((64,)), sequence=sequence)))
        time.sleep(0.01)
        packets += sum(map(len, radio.accept(radio.poll(), time.time_ns())))
    radio.close()
    return "heard" if packets else radio.why_silent()


def in_the_namespace():
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH", b"wlan0", TAP_WITHOUT_HEADER))
    for device in ("lo", "wlan0"):
        subprocess.run(["ip", "link", "set", device, "up"], check=True)
    Path("/proc/sys/net/ipv4/conf/all/rp_filter").write_text("2")  # Ubuntu's default
    outcomes = [listen(tap, "0.0.0.0")]
    subprocess.run(ROUTE_TO_NEXMON.split()[1:], check=True)
    outcomes += [listen(tap, address) for address in ("0.0.0.0", "10.10.10.9", "127.0.0.1")]
    print(json.dumps(outcomes))


def test_the_advice_for_a_silent_nexmon_makes_it_heard(tmp_path):
    unshare = ["unshare", "--map-root-user", "--net"]
    usable = all(map(shutil.which, ("unshare", "ip"))) and os.access("/dev/net/tun", os.W_OK)
    if not usable or subprocess.run([*unshare, "true"], capture_output=True).returncode:
        pytest.skip("needs iproute2, /dev/net/tun and the right to make a network namespace")
    path = os.pathsep.join([str(ROOT / "test"), str(ROOT)])
    output = subprocess.check_output(
        [*unshare, sys.executable, __file__], env={**os.environ, "PYTHONPATH": path}, cwd=tmp_path
    )
    filtered, mended, unicast, loopback = json.loads(output)
    assert "rp_filter" in filtered
    assert ROUTE_TO_NEXMON in filtered
    assert mended == "heard"
    assert "set address to 0.0.0.0" in unicast
    assert "set address to 0.0.0.0" in loopback
    assert ROUTE_TO_NEXMON in (ROOT / "docs/radios/nexmon.md").read_text()


if __name__ == "__main__":
    in_the_namespace()
