"""All that is taken from the samples of some batches. `kernels.measuring` has the compiled twin."""

from typing import NamedTuple

import numpy as np

from wifi_tracking.radar.correlation import both_sides, correlate, to_complex
from wifi_tracking.radar.packets import PacketDetector

PROBES = 64  # samples of each batch from which levels and clipping are judged


class Measured(NamedTuple):
    """The packets, as in `Packets`, and then the batches, as in `Batches`."""

    bounds: np.ndarray  # (packets, 2): the first sample and the end, from the first batch's start
    auto: np.ndarray
    cross: np.ndarray
    received: np.ndarray
    finite: np.ndarray  # (packets,): whether all its correlations are
    power: np.ndarray  # NaN in a batch that holds a packet which is not finite
    probes: np.ndarray


def measure(
    samples: np.ndarray,
    starts: np.ndarray,
    dc: np.ndarray,
    batch: int,
    count: int,
    lags: int,
    detector: PacketDetector | None,
) -> Measured:
    """Find and correlate the packets in `count` batches of `batch` samples.

    `samples` is (samples, channels, 2). Channel c counts from `starts[c]`, less `dc[c]`, and has
    `lags` samples to spare at both ends. Without a `detector`, each batch is one packet.
    """
    channels = [
        samples[at : at + count * batch, channel].reshape(count, batch, 2)
        for channel, at in enumerate(starts)
    ]
    whole = batch * (np.arange(count)[:, None] + np.arange(2))
    bounds = detector.find(channels[0], dc[0]) if detector else whole
    sums, energies = correlate(samples, starts, dc, bounds, lags)
    around = starts[0] + bounds[..., None] + np.arange(1 - lags, lags - 1)
    auto = both_sides(sums[:, 0], to_complex(samples.take(around, axis=0)[..., 0, :]) - dc[0])
    finite = np.isfinite(sums).all(axis=(1, 2)) & np.isfinite(auto).all(axis=1)
    probes = np.stack([to_complex(one[:, :: max(batch // PROBES, 1)]) for one in channels], axis=1)
    values = (probes - dc[:, None]).view(np.float32).astype(float)
    power = np.einsum("bck,bck->bc", values, values) / probes.shape[2]
    power[bounds[~finite, 0] // batch] = np.nan
    return Measured(bounds, auto, sums[:, 1:], energies[:, 1:], finite, power, probes[:, 0])
