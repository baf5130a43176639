"""What the radar takes and gives."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.records import SECOND_NS, DopplerSpectrum

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1e5, 2e8


@dataclass(frozen=True, eq=False)
class IqBlock:
    """Consecutive samples of every channel. Channel 0 is the reference."""

    stamp_ns: int  # of the first sample
    index: int  # of the first sample, counting those that were lost; a jump is a gap
    rate_hz: float
    carrier_hz: float | None
    samples: np.ndarray  # (samples, channels, 2): I and Q, in the radio's own type and scale
    simulated: bool = False

    def __post_init__(self) -> None:
        if self.samples.ndim != 3 or self.samples.shape[2] != 2 or np.iscomplexobj(self.samples):
            raise InputError(
                f"IQ is shaped {self.samples.shape}; it must be real, samples x channels x 2"
            )
        check_rate(self.rate_hz)

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def end_ns(self) -> int:
        return self.stamp_ns + samples_to_ns(len(self), self.rate_hz)


def check_rate(rate_hz: float) -> None:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(f"the sample rate is {rate_hz:g}; give it in samples/s, such as 20e6")


def samples_to_ns(count: int, rate_hz: float) -> int:
    return round(count * (SECOND_NS / rate_hz))


@dataclass(frozen=True)
class Detection:
    doppler_hz: float  # positive as the path shortens
    range_m: float  # how much longer the echo's path is than the direct one
    power_db: float  # relative to all that the channel received
    snr_db: float  # over the CFAR's estimate of the noise


@dataclass(frozen=True, eq=False)
class RangeDopplerMap:
    """One surveillance channel in one window, with its static paths cancelled."""

    range_m: np.ndarray  # (lags,)
    power: np.ndarray  # (Doppler bins, lags) float32, relative to all that the channel received
    detections: tuple[Detection, ...]  # strongest first
    spectrum: DopplerSpectrum  # for the tracker; it has the stamp, the name and the Doppler axis
