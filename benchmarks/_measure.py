"""What the benchmarks share. Import it before NumPy, so that everything stays on one core."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def median_seconds(*actions: Callable[[], object], rounds: int = 20) -> list[float]:
    """Each action's median time. They take turns, so that they meet the same machine."""
    times: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds + 1):
        for action, taken in zip(actions, times, strict=True):
            began = time.perf_counter()
            action()
            taken.append(time.perf_counter() - began)
    return [sorted(taken[1:])[rounds // 2] for taken in times]


def run_command(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole `wifi-tracking` command, its start-up included."""
    # The child reports its own peak: the one from wait4 also counts the parent it forked from.
    program = (
        "from wifi_tracking.cli.main import main; main(); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    began = time.perf_counter()
    output = subprocess.check_output(command, cwd=tempfile.gettempdir(), text=True)
    return time.perf_counter() - began, int(output.split()[-1]) * 1024 / 1e6


def command_cost(*arguments: object) -> tuple[float, float]:
    """As `run_command`, but in processor seconds, which other work on the machine alters less."""
    before = sum(os.times()[2:4])
    _, megabytes = run_command(*arguments)
    return sum(os.times()[2:4]) - before, megabytes
