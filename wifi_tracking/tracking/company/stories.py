"""The joint filter's particles. Each is one story of who is where."""

from dataclasses import dataclass

import numpy as np

# A slot's gait. Those above STANDING are ways of walking.
ABSENT, STANDING, STRAIGHT, CURVING, TURNING = range(5)


@dataclass(eq=False)
class Stories:
    """Arrays have the person's slot first and the particle last."""

    mean: np.ndarray  # (slots, 4, particles): metres, and typical speeds
    covariance: np.ndarray  # (slots, 4, 4, particles)
    gait: np.ndarray
    age: np.ndarray  # steps since the person appeared
    stood: np.ndarray  # steps since they last walked

    @staticmethod
    def empty(slots: int, count: int) -> "Stories":
        return Stories(
            np.zeros((slots, 4, count), np.float32),
            np.zeros((slots, 4, 4, count), np.float32),
            *np.zeros((3, slots, count), np.int32),
        )

    @property
    def count(self) -> int:
        return int(self.gait.shape[1])

    def picked(self, indices: np.ndarray) -> "Stories":
        return Stories(*(array.take(indices, axis=-1) for array in vars(self).values()))

    def place(
        self, slot: int, which: np.ndarray, mean: np.ndarray, covariance: np.ndarray, age: int = 0
    ) -> None:
        """Put a walker into the particles at the indices `which`. `mean` has a column for each."""
        self.mean[slot][:, which] = mean
        self.covariance[slot][:, :, which] = covariance[..., None]
        self.gait[slot, which], self.age[slot, which], self.stood[slot, which] = CURVING, age, 0

    def correct(self, slot: int, lever: np.ndarray, miss: np.ndarray, trust: np.ndarray) -> None:
        """A scalar Kalman update. `lever` is P H'; `trust` is 1 / (H P H' + R), or 0 to skip."""
        gain = lever * trust.astype(np.float32)
        self.mean[slot] += gain * miss
        self.covariance[slot] -= gain[:, None] * lever
