"""Small signals with a known answer, made without the simulator."""

from dataclasses import replace

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT, Area
from wifi_tracking.records import CsiBlock, DopplerSpectrum, EchoPhases, to_ns
from wifi_tracking.site import Device, Site, Target

CARRIER_HZ = 5.2e9
WAVELENGTH_M = SPEED_OF_LIGHT / CARRIER_HZ
SITE = Site(
    Device("tx", (0, 0)),
    (Device("a", (6, 0)), Device("b", (0, 6)), Device("c", (6, 3))),
    Area((0, 6), (0, 6)),
    CARRIER_HZ,
    Target(extent_m=0),
)


def echo_csi(doppler_hz, antennas=3, seconds=1.5, rate_hz=400, echo=0.1, noise=0.01, seed=0):
    """A direct path, and one echo 6 m longer, with a random phase per packet."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(seconds * rate_hz) / rate_hz
    offsets_hz = np.linspace(-9e6, 9e6, 30)
    cycles = doppler_hz * time_s[:, None, None] + 0.3 * np.arange(antennas)
    csi = 1 + echo * np.exp(2j * np.pi * (cycles - offsets_hz[:, None] * 20e-9))
    csi = csi + noise * (rng.normal(size=csi.shape) + 1j * rng.normal(size=csi.shape))
    csi *= np.exp(2j * np.pi * rng.random((len(time_s), 1, 1)))
    stamps = np.round(time_s * 1e9).astype(np.int64)
    return CsiBlock(stamps, CARRIER_HZ + offsets_hz, csi[..., None].astype(np.complex64), "a")


def line_spectra(paths, seconds, site=SITE, signed=True, seed=0):
    """A clean line per target and link. Each path maps a time to a position, or to None."""
    rng = np.random.default_rng(seed)
    speeds = np.arange(-90, 91) * 0.05
    axis = (speeds / WAVELENGTH_M).astype(np.float32)
    blank = DopplerSpectrum(0, "", CARRIER_HZ, 0.4, axis, axis, signed)
    for now in np.arange(0.2, seconds, 0.1):
        for receiver in site.receivers:
            power = 1 + 0.1 * rng.random(len(speeds))
            for path in paths:
                ends = path(now - 0.01), path(now + 0.01)
                if ends[0] is None or ends[1] is None or np.array_equal(*ends):
                    continue
                legs = [
                    np.linalg.norm(np.subtract(ends, d.position), axis=1)
                    for d in (site.transmitter, receiver)
                ]
                line = np.exp(-(((speeds + np.diff(sum(legs))[0] / 0.02) / 0.12) ** 2))
                power += (
                    1e5 / (legs[0][0] * legs[1][0]) ** 2 * (line if signed else line + line[::-1])
                )
            yield replace(
                blank, stamp_ns=to_ns(now), receiver=receiver.name, power=power.astype("f4")
            )


def circle(centre=(3, 2.5), radius=1.2, turn=1, phase=0.0):
    """A walk round a circle at 1 m/s."""

    def path(time_s):
        angle = phase + turn * time_s / radius
        return np.add(centre, radius * np.array([np.cos(angle), np.sin(angle)]))

    return path


def misses(rows, path):
    """Each row's distance from where the path is at its time."""
    true = np.array([path(now) for now in rows["time_s"]])
    return np.hypot(rows["x_m"] - true[:, 0], rows["y_m"] - true[:, 1])


def echo_spectra(paths, seconds, site=SITE, facing=(0.3, 1.1, 2.0), seed=0):
    """`line_spectra` with the phases of three antennas in a row, each receiver's turned its way."""
    rng = np.random.default_rng(seed)
    alone = [line_spectra([path], seconds, site, seed=seed) for path in paths]
    for whole, *own in zip(line_spectra(paths, seconds, site, seed=seed), *alone, strict=True):
        link, now = site.link_of(whole.receiver), whole.stamp_ns / 1e9
        ends = np.array([site.transmitter.position, site.receivers[link].position])
        total = np.zeros((4, len(whole.power)), complex)
        for path, line in zip(paths, own, strict=True):
            if (at := path(now)) is not None:
                turn = np.pi * np.cos(np.arctan2(*(at - ends[1])[::-1]) - facing[link])
                excess_m = np.hypot(*(at - ends).T).sum() - np.hypot(*(ends[1] - ends[0]))
                phases = np.array([turn, turn, -2 * turn, 0.157 * excess_m]) + rng.normal(0, 0.2, 4)
                total += np.exp(1j * phases)[:, None] * np.maximum(line.power - 1.1, 0)
        coherence = (0.95 * total / whole.power).astype(np.complex64)
        echo = EchoPhases(((0, 1), (1, 2), (2, 0)), coherence[:3], 7.5e6, coherence[3])
        yield replace(whole, echo=echo)


def path_rows(path, seconds):
    """Rows of time, x and y."""
    return np.array([(now, *path(now)) for now in np.arange(0, seconds + 0.5, 0.05)])
