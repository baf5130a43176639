"""Small radar captures, made without the simulator: every sample has its own phase and noise."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import Area
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.records import IqBlock, samples_to_ns
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.site import Device, Site

RATE_HZ, CARRIER_HZ = 1e6, 2.437e9
SITE = Site(
    Device("tx", (3.8, 0)),
    (Device("rx1", (0, 0)), Device("rx2", (3.8, 2.6))),
    Area((-0.5, 4.3), (-0.5, 3.1)),
    CARRIER_HZ,
)
SITE_YAML = """
transmitter: {position: [3.8, 0]}
receivers: [{name: rx1, position: [0, 0]}, {name: rx2, position: [3.8, 2.6]}]
"""


@dataclass
class Echo:
    doppler_hz: float
    level_db: float = -45.0
    lag: int = 0


def noise(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def capture(*echoes, seconds=0.5, seed=0, sending=None, snr_db=30, reference_snr_db=35):
    """Complex, shaped (samples, 3). `sending` says at which times the transmitter is on."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    bursts = (rng.random(len(time_s) // 400 + 1) < 0.4).repeat(400)[: len(time_s)]
    sent = noise(rng, len(time_s)) * (bursts if sending is None else sending(time_s))
    heard = sent * (0.6 + 0.8j) + 0.3j * np.roll(sent, 1) - 0.1 * np.roll(sent, 5)
    for echo in echoes:
        turn = np.exp(2j * np.pi * echo.doppler_hz * time_s)
        heard = heard + np.roll(sent, echo.lag) * turn * 10 ** (echo.level_db / 20)
    levels = 10 ** (-np.array([reference_snr_db, snr_db, snr_db]) / 20)
    signals = np.column_stack([sent, heard, -heard]) + noise(rng, len(time_s), 3) * levels
    return signals.astype(np.complex64)


def pairs(signals, dtype=np.float32, scale=1.0):
    values = np.ascontiguousarray(signals, np.complex64)[..., None].view(np.float32) * scale
    return (values if np.dtype(dtype).kind == "f" else np.rint(values)).astype(dtype)


def blocks(samples, size=20_000, first=0):
    samples = pairs(samples) if np.iscomplexobj(samples) else samples
    for at in range(0, len(samples), size):
        stamp_ns = samples_to_ns(first + at, RATE_HZ)
        yield IqBlock(stamp_ns, first + at, RATE_HZ, CARRIER_HZ, samples[at : at + size])


def process(stream, **settings):
    """The stage, and its maps. Only NLMS is worth the wait for the compiler."""
    radar = Radar(SITE, RadarSettings(compiled=settings.get("method") == "paper", **settings))
    stream = blocks(stream) if isinstance(stream, np.ndarray) else stream
    return radar, [found for block in stream for found in radar.push(block)]
