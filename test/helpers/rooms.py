"""One link's CSI at any packet times, with one echo whose path is given."""

import numpy as np

from wifi_tracking.formats.csi.npz import write_npz
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import CsiBlock


def walker(time_s):
    """The excess path length of someone who paces to and fro."""
    return 7 + 2.5 * np.sin(0.5 * time_s) + 0.1 * np.sin(5 * time_s)


def room_csi(time_s, path_m=None, antennas=1, subcarriers=30, echo=0.15, noise=0.01, seed=0):
    """At 2.437 GHz, with a random phase and gain per packet."""
    rng = np.random.default_rng(seed)
    frequency_hz = 2.437e9 + np.linspace(-8e6, 8e6, subcarriers)
    csi = np.ones((len(time_s), subcarriers, antennas), complex)
    if path_m:
        cycles = path_m(time_s)[:, None, None] * frequency_hz[:, None] / SPEED_OF_LIGHT
        csi += echo * np.exp(-2j * np.pi * (cycles + 0.3 * np.arange(antennas)))
    csi += noise * (rng.normal(size=csi.shape) + 1j * rng.normal(size=csi.shape))
    csi *= np.exp(2j * np.pi * rng.random((len(time_s), 1, 1)))
    if subcarriers > 1:
        csi *= rng.choice([1, 1.4], (len(time_s), 1, 1))
    stamps = np.round(time_s * 1e9).astype(np.int64)
    return CsiBlock(stamps, frequency_hz, csi[..., None].astype(np.complex64), "a")


def room_file(path, time_s, path_m=None, **options):
    write_npz(path, [room_csi(time_s, path_m, **options)])
    return path
