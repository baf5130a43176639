"""Whether some nodes have taken all that they sent each other.

Each node reports its counts between two callbacks. So once every node has taken what the ones
before it have sent, nothing is queued or on its way, however slow the computer is.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

QUEUES = "queues"  # key of the diagnostics: the topics of which a node wants every message
SENT = "sent on "
# Reports in a row without progress, after which the rest will not come. They are a second apart,
# and DDS can take three to send a lost message again.
MOST_IDLE_REPORTS = 15


class Backlog:
    def __init__(self) -> None:
        self._sent: dict[str, dict[str, int]] = {}  # by node and topic
        self._taken: dict[str, dict[str, int]] = {}
        self._idle: Counter[str] = Counter()

    def hear(self, name: str, values: Mapping[str, Any]) -> None:
        behind = {topic: self._taken[name][topic] for topic in self._missing(name)}
        self._sent[name] = {
            key.removeprefix(SENT): int(count)
            for key, count in values.items()
            if key.startswith(SENT)
        }
        self._taken[name] = {
            topic: sum(int(values.get(f"{way} on {topic}", 0)) for way in ("received", "lost"))
            for topic in values.get(QUEUES, "").split()
        }
        is_idle = behind and behind.items() <= self._taken[name].items()
        self._idle[name] = self._idle[name] + 1 if is_idle else 0

    def missing(self, name: str) -> int:
        """The messages that were sent to a node, and that it has not taken."""
        return sum(self._missing(name).values())

    def busy(self, names: Collection[str]) -> list[str]:
        """Those that are worth waiting for. One that does not report is in a long callback."""
        return sorted(
            name for name in names if self.missing(name) and self._idle[name] < MOST_IDLE_REPORTS
        )

    def _missing(self, name: str) -> Counter[str]:
        taken = self._taken.get(name, {})
        sent = {topic: sum(one.get(topic, 0) for one in self._sent.values()) for topic in taken}
        return Counter(sent) - Counter(taken)
