"""Captures sent through real sockets, pseudo-terminals, pipes and growing files."""

import os
import pty
import socket
import struct
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from helpers import captures
from helpers.captures import MAC_NUMBER, random_csi
from helpers.ports import free_port, wiros_fields
from wifi_tracking.devices import csi_ports, csi_radio
from wifi_tracking.devices.csi_radio import CsiRadio, parse_radios
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi import nexmon
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.ros.wiros import wiros_block
from wifi_tracking.records import CsiBlock

CLOCK = 1000 * np.arange(20)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(csi_radio, "RETRY_S", 0.0)


def opened(entry, **options):
    return closing(CsiRadio(parse_radios([entry])[0], **options))


def take(radio, count=0, until=lambda: True):
    blocks, deadline = [], time.monotonic() + 30
    while True:
        blocks += radio.accept(radio.poll(), time.time_ns())
        if sum(map(len, blocks)) >= count and until():
            return blocks
        assert time.monotonic() < deadline, radio.why_silent()
        time.sleep(0.001)


def assert_same(blocks, path):
    live, stored = CsiBlock.join(blocks), CsiBlock.join(list(CsiFile(path)))
    assert (live.layout, live.receiver) == (stored.layout, "rx1")
    np.testing.assert_equal(
        [live.transmitter, live.rssi_dbm], [stored.transmitter, stored.rssi_dbm]
    )
    assert (live.csi == stored.csi).all()
    assert (np.diff(live.stamp_ns) >= 0).all()
    assert abs(live.stamp_ns[0] - time.time_ns()) < 100e9


class Terminal:
    """A serial device that can be unplugged, behind a fixed name as in /dev/serial/by-id."""

    def __init__(self, link):
        self.link = link
        self.master, self._slave = pty.openpty()
        link.symlink_to(os.ttyname(self._slave))

    def send(self, radio, data):
        blocks = []
        for first in range(0, len(data), 2000):
            os.write(self.master, data[first : first + 2000])
            blocks += take(radio)
        return blocks

    def close(self):
        self.link.unlink()
        os.close(self.master)
        os.close(self._slave)


@pytest.mark.parametrize("chip", ["4339", "43455c0", "4358", "4366c0"])
def test_a_real_nexmon_capture_over_udp(data, chip, monkeypatch):
    monkeypatch.setattr(nexmon, "LONGEST_FRAME_NS", 10**11)  # a busy sender stalls mid-frame
    path, port = data / f"csi-formats/csikit/nexmon/example_{chip}.pcap", free_port()
    content, at, datagrams = path.read_bytes(), 24, []
    while at < len(content):
        [size] = struct.unpack_from("<I", content, at + 8)
        datagrams.append(content[at + 58 : at + 16 + size])
        at += 16 + size
    with opened(f"nexmon:{port}") as radio, socket.socket(type=socket.SOCK_DGRAM) as sender:
        blocks = []
        for first in range(0, len(datagrams), 48):
            for datagram in datagrams[first : first + 48]:
                sender.sendto(datagram, ("127.0.0.1", port))
            blocks += take(radio)
        blocks += take(radio, sum(map(len, CsiFile(path))) - sum(map(len, blocks)))
    assert_same(blocks, path)


@pytest.mark.parametrize("name", ["esp-csi/csi_data.csv", "csikit/esp32/example_data.csv"])
def test_a_real_esp32_capture_over_a_terminal(data, tmp_path, name):
    path = data / "csi-formats" / name
    with closing(Terminal(tmp_path / "tty")) as terminal, opened(f"esp32:{terminal.link}") as radio:
        blocks = terminal.send(radio, path.read_bytes() + b"\n")
        blocks += take(radio, sum(map(len, CsiFile(path))) - sum(map(len, blocks)))
    assert_same(blocks, path)


@pytest.mark.parametrize("kind", ["file", "pipe"])
@pytest.mark.parametrize("pattern", ["csi-formats/*/5300/*.dat", "robot-array/L*/csi_tx2*.dat"])
def test_a_real_intel_log_in_blocks_of_4_kb(data, tmp_path, kind, pattern):
    path, live = min(data.glob(pattern)), tmp_path / "log"
    os.mkfifo(live) if kind == "pipe" else live.touch()
    with opened(f"intel:{live}") as radio, path.open("rb") as source, live.open("ab", 0) as log:
        blocks = []
        while log.write(source.read(4096)):
            blocks += take(radio)
    assert_same(blocks, path)


def test_udp_is_heard_on_loopback_filtered_and_its_silence_explained():
    port, other = free_port(), bytes.fromhex("020000000001")
    with (
        opened(f"nexmon:{port}", macs=[MAC_NUMBER]) as radio,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        assert f"loopback (127.0.0.1:{port})" in radio.why_silent()
        sender.connect(("127.0.0.1", port))
        for datagram in (b"", b"junk", captures.nexmon(random_csi(64), mac=other)):
            sender.send(datagram)
        assert take(radio, until=lambda: "02:00:00:00:00:01" in radio.why_silent()) == []
        sender.send(captures.nexmon(random_csi(64)))
        assert take(radio, 1)[0].transmitter.tolist() == [MAC_NUMBER]
    assert +radio.skipped == {
        "packets that are not Nexmon CSI": 2,
        "packets from other transmitters": 1,
    }


def test_a_full_socket_counts_what_it_drops(monkeypatch):
    monkeypatch.setattr(csi_ports, "SOCKET_BUFFER_BYTES", 8000)
    port, datagram = free_port(), captures.nexmon(random_csi(64))
    with opened(f"nexmon:{port}") as radio, socket.socket(type=socket.SOCK_DGRAM) as sender:
        blocks = []
        for burst in (100, 3):  # the kernel reports drops with the next datagram that fits
            for _ in range(burst):
                sender.sendto(datagram, ("127.0.0.1", port))
            blocks += take(radio, 3)
    dropped = radio.skipped["datagrams dropped from a full socket"]
    assert (dropped > 50, sum(map(len, blocks)) + dropped) == (True, 103)


def test_a_serial_radio_returns_after_an_unplug(tmp_path):
    lines, stamps = b"".join(captures.esp32(random_csi((20, 64)), CLOCK)), []
    with opened(f"esp32:{tmp_path}/tty") as radio:
        for _ in range(2):
            take(radio, until=lambda: "is not open" in radio.why_silent())
            with closing(Terminal(tmp_path / "tty")) as terminal:
                take(radio, until=lambda: "is not open" not in radio.why_silent())
                blocks = terminal.send(radio, lines + lines[:50])
                blocks += take(radio, 20 - sum(map(len, blocks)))
                stamps += CsiBlock.join(blocks).stamp_ns.tolist()
    assert (len(stamps), radio.reconnections, stamps) == (40, 2, sorted(stamps))


def test_nothing_but_noise_names_the_baud_rate(tmp_path):
    with closing(Terminal(tmp_path / "tty")) as terminal, opened(f"esp32:{terminal.link}") as radio:
        terminal.send(radio, np.random.default_rng(0).bytes(3000))
        take(radio, until=lambda: radio.skipped)
        assert "at 921600 baud; check the baud rate" in radio.why_silent()


def test_a_log_is_followed_from_now_and_again_when_it_restarts(tmp_path):
    records, path = captures.intel(random_csi((20, 30, 3, 1)), CLOCK), tmp_path / "log"
    path.write_bytes(b"".join(records[:10]))
    with opened(f"intel:{path}") as radio:
        assert take(radio) == []
        path.write_bytes(b"".join(records[:4]))
        assert sum(map(len, take(radio, 4))) == 4
        path.unlink()
        path.write_bytes(b"".join(records))
        assert sum(map(len, take(radio, 20))) == 20


def test_a_wiros_message_loses_its_absent_chains_and_null_bins():
    csi = random_csi((256, 2, 1)) + 500
    header = SimpleNamespace(stamp=SimpleNamespace(sec=5, nanosec=0))
    block = wiros_block(SimpleNamespace(header=header, **wiros_fields(csi, antennas=[0, 3])))
    assert (block.antennas, block.carrier_hz, block.transmitter[0]) == ((0, 3), 5775e6, MAC_NUMBER)
    bins = np.round((block.frequency_hz - 5775e6) / 312_500).astype(int) + 128
    assert (bins[0], bins[-1], len(bins)) == (6, 250, 233)
    np.testing.assert_equal(block.csi[0], csi[bins])
    for fault in ({"n_sub": 64}, {"csi_real": np.full(4096, np.nan)}, {"txmac": []}):
        with pytest.raises(InputError, match="WiROS"):
            wiros_block(SimpleNamespace(header=header, **wiros_fields(csi, [0, 3]) | fault))


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        (["nexmom"], "did you mean 'nexmon'"),
        (["nexmon:99999"], "no UDP port"),
        (["nexmon:robot:5500"], "no IPv4 address"),
        (["intel"], "names no log"),
        (["rx9=esp32"], "no receiver 'rx9'"),
        (["esp32", "esp32"], "repeats"),
    ],
)
def test_a_radio_that_is_named_wrongly_is_refused(entries, words):
    with pytest.raises(InputError, match=words):
        parse_radios(entries, ["rx1", "rx2"])
