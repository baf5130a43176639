"""What the tracker needs of a method's measurements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.models.doppler import PathSpeedModel

Likelihood = Callable[[np.ndarray], np.ndarray]  # from states (4, count) to log likelihoods


@dataclass(frozen=True, eq=False)
class Measurement:
    frame: Frame
    moving: bool  # the spectra show a target in motion
    # What one target's filter is updated with, given samples of each other target's state. With
    # others, it is a ratio against there being nobody else.
    likelihood: Callable[[Sequence[np.ndarray]], Any]


class Sensor(Protocol):
    """Turns frames into measurements, which may lag behind them."""

    def push(self, frame: Frame, model: PathSpeedModel) -> list[Measurement]: ...

    def finish(self) -> list[Measurement]: ...
