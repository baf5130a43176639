"""The recent samples of an unbroken run, addressed by their place in it."""

import numpy as np

SMALL = 1 << 14  # samples; blocks under this are cheaper to join than to work on one by one


class SampleQueue:
    """Blocks are kept as they came, since copying each would add a tenth to all the work."""

    def __init__(self) -> None:
        self._blocks: list[tuple[int, np.ndarray]] = []  # each with its first sample's place
        self.end = 0

    def append(self, samples: np.ndarray) -> None:
        if self._blocks and len(self._blocks[-1][1]) + len(samples) < SMALL:
            first, before = self._blocks.pop()
            self._blocks.append((first, np.concatenate([before, samples])))
        else:
            self._blocks.append((self.end, samples))
        self.end += len(samples)

    def drop_before(self, place: int) -> None:
        self._blocks = [(at, one) for at, one in self._blocks if at + len(one) > place]

    def block_end(self, place: int) -> int:
        """How far `take` can reach from `place` without copying."""
        return next(at + len(one) for at, one in self._blocks if at + len(one) > place)

    def take(self, first: int, end: int) -> np.ndarray:
        parts = [
            one[max(first - at, 0) : end - at]
            for at, one in self._blocks
            if at < end and at + len(one) > first
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
