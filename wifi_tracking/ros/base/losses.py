"""Count the messages that a subscription missed, from the numbers that publishers give them."""

MOST_PUBLISHERS = 64


class Losses:
    """rclpy does not say who sent a message, so each is put with the numbering that it continues.

    With one publisher the count is exact. With several, a gap can be put with the wrong one.
    """

    def __init__(self) -> None:
        self.publishers = 1  # how many there are now
        self._expected: list[int] = []

    def expects(self, number: int) -> bool:
        return number in self._expected

    def missed_before(self, number: int) -> int:
        if number in self._expected:
            self._expected[self._expected.index(number)] += 1
            return 0
        behind = [one for one in self._expected if one < number]
        if not behind or len(self._expected) < self.publishers:  # a new publisher
            self._expected = [*self._expected, number + 1][-min(self.publishers, MOST_PUBLISHERS) :]
            return 0
        self._expected[self._expected.index(max(behind))] = number + 1
        return number - max(behind)
