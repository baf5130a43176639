"""Three capture hosts and a tracker, in network namespaces of their own: `make test-hosts`.

The namespaces are joined to each other by a bridge, and to nothing else.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from helpers.captures import IntelLaps

RECEIVERS = ("rx1", "rx2", "rx3")
PHASE_S = 14  # a lap: whole, then with a host cut off, then whole again


class Network(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder

    def build(self, hosts):
        for host in ("switch", *hosts):
            subprocess.run(["ip", "netns", "add", self._name(host)], check=True)
            self.callback(subprocess.run, ["ip", "netns", "delete", self._name(host)])
        self.ip("switch", "link add bridge0 up type bridge mcast_snooping 0")
        for number, host in enumerate(hosts, 1):
            self.ip("switch", f"link add {host} type veth peer name eth0 netns {self._name(host)}")
            self.ip("switch", f"link set {host} master bridge0 up")
            self.ip(host, f"address add 10.77.0.{number}/24 dev eth0")
            for words in ("link set lo up", "link set eth0 up", "route add 224.0.0.0/4 dev eth0"):
                self.ip(host, words)

    def _name(self, host):
        return f"wifi-tracking-{os.getpid()}-{host}"

    def ip(self, host, words):
        subprocess.run(["ip", "-n", self._name(host), *words.split()], check=True)

    def start(self, host, *arguments, **options):
        # Shared memory would carry messages past a cut cable.
        dds = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        command = ["ip", "netns", "exec", self._name(host), sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, cwd=self._folder, env=os.environ | dds, **options)
        self.callback(process.wait, 90)
        self.callback(process.send_signal, signal.SIGINT)
        return process


def feed(laps, pipes, began, stop):
    """Each host's radio, at real pace. Their clocks start apart."""
    done_s = 0.0
    while not stop.wait(0.01):
        now_s = time.time() - began
        for number, (name, pipe) in enumerate(pipes.items()):
            os.write(pipe, laps.records(name, done_s, now_s, clock_us=number * 10**9).tobytes())
        done_s = now_s


def test_a_host_that_is_cut_off_degrades_the_track_and_returns(tmp_path):
    if os.geteuid() or not shutil.which("ip"):
        pytest.fail("network namespaces need root and iproute2")
    laps, events = IntelLaps(rate_hz=200), []

    def says(node):
        return next((one["says"] for one in events[::-1] if one.get("node") == f"/{node}"), "")

    def wait_for(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, events[-10:]
            time.sleep(0.1)
        return time.time()

    with Network(tmp_path) as network:
        network.build([*RECEIVERS, "tracker"])
        run = "-m", "wifi_tracking", "run"
        network.start("tracker", *run, "tracking", f"site:={laps.site}", "start:=1.5,1.5")
        watch = network.start(
            "tracker", Path(__file__).with_name("watch.py"), stdout=subprocess.PIPE
        )
        lines = map(json.loads, watch.stdout)
        threading.Thread(target=lambda: [events.append(one) for one in lines], daemon=True).start()
        for name in RECEIVERS:
            os.mkfifo(tmp_path / name)
            network.start(name, *run, "capture", f"radios:={name}=intel:{name}")
        nodes = ["doppler", "tracker", *(f"capture_{name}" for name in RECEIVERS)]
        wait_for(lambda: all(map(says, nodes)))
        time.sleep(3)
        pipes = {name: os.open(tmp_path / name, os.O_WRONLY) for name in RECEIVERS}
        began, stop = time.time(), threading.Event()
        feeder = threading.Thread(target=feed, args=(laps, pipes, began, stop))
        feeder.start()
        network.callback(feeder.join)
        network.callback(stop.set)

        time.sleep(PHASE_S)
        wait_for(lambda: says("tracker") == "running")
        network.ip("switch", "link set rx2 nomaster")
        cut = time.time()
        noticed = wait_for(lambda: says("doppler") == says("tracker") == "nothing from rx2")
        time.sleep(max(0, cut + 2 * PHASE_S - time.time()))  # longer than DDS's lease of 20 s
        network.ip("switch", "link set rx2 master bridge0")
        joined = time.time()
        cleared = wait_for(lambda: says("doppler") == says("tracker") == "running")
        time.sleep(PHASE_S + 4)

    at, x, y, spread = np.array([one["track"] for one in events if "track" in one]).T
    truth = laps.scene.targets[0].route.position((at - began) % (laps.lap_us / 1e6))
    error = np.hypot(x - truth[:, 0], y - truth[:, 1])
    phases = {"whole": (began + 1, cut), "cut": (cut, joined), "again": (cleared + 4, at[-1])}
    found = {}
    for name, (start, end) in phases.items():
        inside = (at > start) & (at <= end)
        found[name] = (
            np.median(error[inside]),
            np.median(spread[inside]),
            inside.sum() / (end - start),
        )
        print(
            f"\n{name}: error {{:.2f}} m, spread {{:.3f}} m, {{:.1f}} tracks/s".format(*found[name])
        )
    print(f"warned after {noticed - cut:.1f} s; clear {cleared - joined:.1f} s after the return")
    assert min(rate for _, _, rate in found.values()) > 8  # the track goes on throughout
    assert found["cut"][1] > max(found["whole"][1], found["again"][1])
    assert max(found["whole"][0], found["again"][0]) < 0.4
    assert found["cut"][0] < 1.0
