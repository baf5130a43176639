"""Passive radar beside pyAPRiL: the whole command's cost for each further 0.1 s of capture.

20 MS/s, two surveillance channels, 16 lags, +-100 Hz. The command runs on a short and on a long
part of one capture, and the difference leaves out its start-up. The simulated capture takes 1.6 GB
in the temporary folder. Give a folder of recorded packets as the argument to light it with those.
"""
# ruff: noqa: E402

import contextlib
import gc
import io
import os
import sys
import tempfile
import time
from pathlib import Path

CORES = sorted(os.sched_getaffinity(0))[-2:]  # before _measure leaves only one

from _measure import run_command

# isort: split
import numpy as np
from pyapril.clutterCancellation import Wiener_SMI_MRE
from pyapril.detector import cc_detector_ons

from wifi_tracking.cli.main import main
from wifi_tracking.compiled import load_kernels
from wifi_tracking.formats.iq.sigmf_file import write_sigmf
from wifi_tracking.sim.scenario import read_scenario

RATE_HZ, INTERVAL_S, LAGS, DOPPLER_HZ = 20e6, 0.1, 16, 100
SHORT_S, ROUNDS = 1.5, 5

assert load_kernels("radar.kernels.measuring"), "install the fast extra: pip install numba"
scenario = read_scenario("radar")
scenario.content["sdr"] |= {"rate_hz": RATE_HZ, "offset_samples": 0}  # pyAPRiL finds no offset
scenario.content["sdr"]["packets"] = str(Path(sys.argv[1]).absolute()) if sys.argv[1:] else ""
scene = scenario.scene()


def seconds(action, *arguments):
    """On the clock, and of processor time."""
    gc.collect()  # or the last command's figures would be freed at this one's cost
    began = np.array([time.perf_counter(), time.process_time()])
    action(*arguments)
    return np.array([time.perf_counter(), time.process_time()]) - began


with tempfile.TemporaryDirectory() as scratch:
    capture, config = Path(scratch, "capture.sigmf-meta"), Path(scratch, "settings.yaml")
    write_sigmf(capture, scene.blocks())

    def arguments(duration_s):
        given = "--site", scenario.path, "--start", "3.4,2.3", "--duration", duration_s
        return "radar", capture, *given, "--config", config, "-o", Path(scratch, "out"), "--force"

    def command(duration_s):
        with contextlib.redirect_stdout(io.StringIO()) as said:
            main(list(map(str, arguments(duration_s))))
        assert "1 track" in said.getvalue()

    def interval_seconds(cores, compiled):
        os.sched_setaffinity(0, cores)
        settings = f"lags: {LAGS}, max_doppler_hz: {DOPPLER_HZ}, compiled: {compiled}"
        config.write_text(f"radar: {{{settings}}}")
        short, long = seconds(command, SHORT_S), seconds(command, scene.duration_s)
        return (long - short) * INTERVAL_S / (scene.duration_s - SHORT_S)

    # The peer is timed on one interval that is already in memory, and up to its maps only.
    raw = np.fromfile(capture.with_suffix(".sigmf-data"), np.int16, round(RATE_HZ * INTERVAL_S) * 6)
    reference, *heard = raw.astype(np.float32).view(np.complex64).reshape(-1, 3).T.copy()

    def peer():
        for channel in heard:
            left, _ = Wiener_SMI_MRE(reference, channel, LAGS)
            assert cc_detector_ons(reference, left, RATE_HZ, DOPPLER_HZ, LAGS) is not None

    setups = {
        "NumPy, one core": (CORES[-1:], False),
        "Numba, one core": (CORES[-1:], True),
        "Numba, two cores": (CORES, True),
    }
    interval_seconds(CORES, True)  # which compiles
    # All take turns, so that they meet the same machine.
    rounds = [
        [seconds(peer), *(interval_seconds(*one) for one in setups.values())] for _ in range(ROUNDS)
    ]
    (theirs, their_cpu), *our_times = np.median(rounds, axis=0)
    print(f"simulated capture; time for each further {INTERVAL_S} s of both channels")
    print(f"pyAPRiL                {1e3 * theirs:6.1f} ms ({1e3 * their_cpu:.0f} ms of CPU)")
    for name, (ours, cpu) in zip(setups, our_times, strict=True):
        print(
            f"ours, {name:16} {1e3 * ours:6.1f} ms ({1e3 * cpu:.1f} ms of CPU), "
            f"{theirs / ours:.0f} times pyAPRiL, {INTERVAL_S / ours:.1f} times real time"
        )
    for duration_s in (SHORT_S, scene.duration_s):
        whole_s, megabytes = run_command(*arguments(duration_s))
        print(f"with start-up, on {duration_s:.1f} s: {whole_s:.1f} s, {megabytes:.0f} MB")
