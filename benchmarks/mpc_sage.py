"""SAGE on one acquisition of the paper's sounder: 128 antenna pairs of 2047 taps, 50 paths."""

import _measure  # isort: skip
from dataclasses import replace

import numpy as np
from scipy.special import i0e

from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.mpc.directions import to_vectors
from wifi_tracking.mpc.extraction.extract import extract
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.pipelines.mpc_scoring import extraction_errors
from wifi_tracking.sim.mpc.sounding import before_correlation, sound, strongest_pair_db

PATHS, NOISE_DB = 50, -126.0
VIEWS_DEG = ([-80, -25], [80, 5]), ([-180, -5], [180, 25])  # azimuth and elevation, at each end
sounder, settings, rng = read_sounder(None), SounderSettings(), np.random.default_rng(0)


def scene(lowest_db, highest_db):
    """Paths anywhere in the arrays' view, at these levels over the noise in their best pair."""
    aod, aoa = (np.radians(rng.uniform(*view, (PATHS, 2))) for view in VIEWS_DEG)
    paths = Snapshot(rng.uniform(10e-9, 200e-9, PATHS), np.zeros(PATHS), aod, aoa)
    level = NOISE_DB + rng.uniform(lowest_db, highest_db, PATHS)
    paths = replace(paths, gain_db=level - strongest_pair_db(paths, sounder, (0, 0)))
    return paths, before_correlation(sound(paths, sounder, NOISE_DB, rng), sounder)


def least_error_deg(level_db, trials=300):
    """The mean angle error of the best estimator there can be, the posterior's median.

    It is told what SAGE is not: that the path is alone, its delay and level, the view that it
    lies in, and the other end's angles.
    """
    rng, grids, patterns, errors = np.random.default_rng(1), [], [], []
    for array, view in zip((sounder.tx, sounder.rx), VIEWS_DEG, strict=True):
        axes = [np.arange(low, high, 0.25) for low, high in zip(*view, strict=True)]
        grids.append(np.stack(np.meshgrid(*axes), -1).reshape(-1, 2))
        steering = array.steering(to_vectors(np.radians(grids[-1])))
        patterns.append(steering / np.abs(steering).max(axis=1, keepdims=True))
    for grid, own, other in zip(grids, patterns, patterns[::-1], strict=True):
        energy = (np.abs(own) ** 2).sum(axis=1)
        for true in rng.integers(len(grid), size=trials):
            size = 10 ** (level_db / 20) * np.linalg.norm(other[rng.integers(len(other))])
            heard = size * own[true] + rng.normal(0, 0.5**0.5, (own.shape[1], 2)) @ [1, 1j]
            match = 2 * size * np.abs(own @ heard.conj())
            fit = np.log(i0e(match)) + match - size**2 * energy  # over every phase of the path
            likely = fit > fit.max() - 20
            for miss in ((grid[likely] - grid[true] + 180) % 360 - 180).T:
                order = np.argsort(miss)
                total = np.cumsum(np.exp(fit[likely] - fit.max())[order])
                errors.append(abs(miss[order][np.searchsorted(total, total[-1] / 2)]))
    return np.mean(errors)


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
        f"delay {np.nanmean(errors[:, 0]):.3f} ns (target 0.1), "
        f"gain {np.nanmean(errors[:, 1]):.1f} dB"
    )
for level_db in (15, 20, 25):
    print(f"the least that angles can err at {level_db} dB: {least_error_deg(level_db):.1f} deg")
