"""Against the real GNU Radio and SoapySDR, which live in the system's Python."""

import json
import os
import shutil
import struct
import subprocess
import threading
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT, assert_refused
from helpers.iq import SITE, SITE_YAML, Echo, capture, pairs, process
from wifi_tracking.devices import live_iq
from wifi_tracking.devices.live_iq import LiveIq, LiveSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.gnuradio_tags import MAGIC
from wifi_tracking.pipelines.iq_input import open_iq
from wifi_tracking.radar.front_end import GAPS

PEERS = Path(__file__).parent / "peers"
SYSTEM_PYTHON = "/usr/bin/python3"
SIGNALS = capture(Echo(9.0), seconds=0.8)


def system_environment(folder):
    return {"PATH": os.defpath, "HOME": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}


@cache
def system_has(module):
    command = [SYSTEM_PYTHON, "-I", "-c", f"import numpy, yaml, {module}"]
    return (
        Path(SYSTEM_PYTHON).exists()
        and not subprocess.run(command, env={}, capture_output=True).returncode
    )


@contextmanager
def flowgraph(folder, sink, tagged):
    """Its address, and a function that starts it."""
    if not system_has("gnuradio"):
        pytest.skip("needs GNU Radio: apt install gnuradio")
    pytest.importorskip("zmq")
    SIGNALS.tofile(folder / "signals")
    command = [SYSTEM_PYTHON, PEERS / "flowgraph.py", folder / "signals", sink, str(tagged)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=system_environment(folder), **pipes) as peer:
        try:
            yield peer.stdout.readline().strip(), lambda: print(file=peer.stdin, flush=True)
        finally:
            peer.kill()


def listen(address, **settings):
    settings = LiveSettings(sample_rate_hz=1e6, timeout_s=60, **settings)
    return open_iq([address], settings, SITE, SITE.receiver_names)


def first_samples(source, count):
    found = []
    for block in source:
        found.append(block)
        if sum(map(len, found)) >= count:
            break
    return found


@pytest.mark.parametrize(
    ("sink", "socket", "tagged"),
    [("pub", "sub", True), ("push", "pull", False), ("rep", "req", True)],
)
def test_gnu_radio_delivers_every_sample_and_its_overflow(tmp_path, sink, socket, tagged):
    with flowgraph(tmp_path, sink, tagged) as (address, start):
        source = listen(address, zmq_socket=socket)
        time.sleep(1.0 if sink == "pub" else 0)  # a PUB sink does not wait for its subscriber
        start()
        found = first_samples(source, len(SIGNALS))
    assert (np.concatenate([block.samples for block in found]) == pairs(SIGNALS)).all()
    assert bool(source.warnings) != tagged
    radar, maps = process(found)
    assert (radar.skipped[GAPS], radar.lost_samples) == ((1, 250_000) if tagged else (0, 0))
    assert [one.detections[0].doppler_hz for one in maps] == pytest.approx([9] * len(maps), abs=0.4)


def test_the_command_listens_to_gnu_radio(cli, tmp_path):
    (tmp_path / "site.yaml").write_text(f"{SITE_YAML}carrier_hz: 2.437e9")
    (tmp_path / "pull.yaml").write_text("radar: {zmq_socket: pull, timeout_s: 60}")
    files = "--site", tmp_path / "site.yaml", "--config", tmp_path / "pull.yaml", "-o", tmp_path
    with flowgraph(tmp_path, "push", False) as (address, start):
        assert_refused(cli("radar", address, *files), "--rate")
        start()
        code, _, error = cli("radar", address, *files, "--rate", "1e6", "--duration", "0.5")
    assert code == 0
    assert "Pass Tags" in error
    assert json.loads((tmp_path / "summary.json").read_text())["detections"] >= 4


@pytest.mark.parametrize("headers", ["inline", "detached"])
def test_what_gnu_radios_file_meta_sink_wrote_is_read(tmp_path, headers):
    if not system_has("gnuradio"):
        pytest.skip("needs GNU Radio: apt install gnuradio")
    SIGNALS[:5000].tofile(tmp_path / "signals")
    command = [SYSTEM_PYTHON, PEERS / "meta_sink.py", "signals", "out.dat", headers]
    subprocess.run(command, cwd=tmp_path, env=system_environment(tmp_path), check=True)
    source = open_iq([str(tmp_path / "out.dat")], LiveSettings(), None, [])
    found = list(source)
    assert (np.concatenate([block.samples for block in found]) == pairs(SIGNALS[:5000])).all()
    assert {(one.rate_hz, one.carrier_hz) for one in found} == {(1e6, 5.18e9)}
    radar, _ = process(found)
    assert (radar.skipped[GAPS], radar.lost_samples, source.warnings) == (1, 500, [])


@contextmanager
def own_sink(offsets, items=600):
    zmq = pytest.importorskip("zmq")
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger = 0
        source = listen(
            f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", zmq_socket="pull"
        )
        for offset in offsets:
            socket.send(MAGIC + struct.pack("<QQ", offset, 0) + bytes(24 * items))
        yield source


def test_dropped_messages_and_a_restart_are_gaps():
    with own_sink([5000, 5600, 7000, 0]) as source:
        radar, _ = process(first_samples(source, 2400))
    assert radar.skipped[GAPS] == 2
    assert radar.lost_samples > 800


def test_items_of_another_size_are_refused():
    with own_sink(range(0, 18_000, 900)) as source, pytest.raises(InputError, match="3 channels"):
        list(source)


class HastyRadio:
    rate_hz, carrier_hz, warnings = 1e6, None, ()

    def __init__(self, reads):
        self.reads, self.drained = reads, threading.Event()

    def read(self, timeout_s):
        if not self.reads:
            self.drained.set()
            time.sleep(0.01)
            return []
        self.reads -= 1
        return [(0, np.zeros((20_000, 3, 2), np.int8))]

    def close(self):
        pass


def test_a_radio_that_outruns_processing_loses_blocks_not_memory(monkeypatch):
    monkeypatch.setattr(live_iq, "MOST_QUEUED_BYTES", 3 * 120_000)
    radio = HastyRadio(10)
    source = LiveIq(radio, "it", 60)
    radio.drained.wait(60)
    kept = [source.poll(60).index for _ in range(3)]
    radio.reads = 1
    assert [*kept, source.poll(60).index] == [0, 20_000, 40_000, 200_000]
    source.close()


def test_a_silent_source_is_named():
    with pytest.raises(InputError, match="no samples came from it"):
        list(LiveIq(HastyRadio(0), "it", 0.1))


@pytest.fixture(scope="module")
def soapy(tmp_path_factory):
    if not (
        system_has("SoapySDR") and shutil.which("g++") and Path("/usr/include/SoapySDR").is_dir()
    ):
        pytest.skip("needs SoapySDR: apt install python3-soapysdr libsoapysdr-dev python3-yaml g++")
    folder = tmp_path_factory.mktemp("soapy")
    build = ["g++", "-shared", "-fPIC", PEERS / "bench_radio.cpp", "-lSoapySDR", "-o", "bench.so"]
    subprocess.run(build, cwd=folder, env=system_environment(folder), check=True)
    # With a root of its own, SoapySDR loads no driver that would look for real radios.
    own = dict.fromkeys(("SOAPY_SDR_PLUGIN_PATH", "SOAPY_SDR_ROOT"), str(folder))
    environment = {**system_environment(folder), **own, "PYTHONPATH": str(ROOT)}

    def read(arguments, channels=3):
        command = [SYSTEM_PYTHON, PEERS / "soapy_reader.py", arguments, str(channels)]
        return json.loads(subprocess.check_output(command, env=environment, timeout=120))

    return read


def test_soapy_measures_an_overflow_by_the_radios_clock(soapy):
    assert soapy("driver=bench,timed=1") == [
        [0, 10_000, 2.4e9 + 7, [[0, 0], [0, 1], [0, 2]]],
        [12_500, 17_500, 2.4e9 + 7, [[12_500, 0], [12_500, 1], [12_500, 2]]],
    ]


def test_soapy_marks_an_overflow_without_a_clock(soapy):
    before, after = soapy("driver=bench")
    assert after[0] > before[1] == 10_000


def test_soapy_takes_an_unchanging_time_for_no_gap(soapy):
    before, after = soapy("driver=bench,timed=1,stuck=1")
    assert (before[1], after[1]) == (10_000, 17_500)


def test_soapy_errors_are_one_line(soapy):
    assert "has 3 receive channels" in soapy("driver=bench", channels=4)
    assert "a channel is not set up" in soapy("driver=bench", channels=2)
