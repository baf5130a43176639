"""SAGE on one acquisition of the paper's sounder: 128 antenna pairs of 2047 taps, 50 paths."""

import _measure  # isort: skip
from dataclasses import replace

import numpy as np

from wifi_tracking.formats.arrays_file import read_sounder
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.sage import extract
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.pipelines.mpc_scoring import extraction_errors
from wifi_tracking.sim.mpc.sounding import before_correlation, sound, strongest_pair_db

PATHS, NOISE_DB = 50, -126.0
sounder, settings, rng = read_sounder(None), SounderSettings(), np.random.default_rng(0)


def scene(lowest_db, highest_db):
    """Paths anywhere in the arrays' view, at these levels over the noise in their best pair."""
    aod = np.radians(rng.uniform([-80, -25], [80, 5], (PATHS, 2)))
    aoa = np.radians(rng.uniform([-180, -5], [180, 25], (PATHS, 2)))
    paths = Snapshot(rng.uniform(10e-9, 200e-9, PATHS), np.zeros(PATHS), aod, aoa)
    level = NOISE_DB + rng.uniform(lowest_db, highest_db, PATHS)
    paths = replace(paths, gain_db=level - strongest_pair_db(paths, sounder, (0, 0)))
    return paths, before_correlation(sound(paths, sounder, NOISE_DB, rng), sounder)


for levels in ((15, 45), (15, 15), (20, 20), (25, 25)):
    paths, acquisition = scene(*levels)
    found = extract(acquisition, sounder, settings)
    errors = extraction_errors(paths, found, np.ones(PATHS, bool))
    (seconds,) = _measure.median_seconds(
        lambda a=acquisition: extract(a, sounder, settings), rounds=3
    )
    print(
        f"simulated, {levels[0]} to {levels[1]} dB over the noise: {seconds:.2f} s (target 1), "
        f"{np.isfinite(errors[:, 0]).sum()} of {PATHS} found among {len(found)}, "
        f"angles {np.nanmean(errors[:, 2:]):.2f} deg (target 2), "
        f"delay {np.nanmean(errors[:, 0]):.3f} ns (target 0.1)"
    )
