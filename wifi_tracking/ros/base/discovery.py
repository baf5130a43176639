"""Whether some nodes have found all of each other's publishers and subscriptions.

DDS finds them one by one, and a message that is sent before both ends know of each other is lost.
So each node reports how many topics it sees on every node, itself included. Its own count is
complete, and the others must reach it.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

NODES_SEEN, TOPICS_SEEN = "nodes seen", "topics seen"  # keys of the diagnostics


def peers(node: Any) -> list[str]:
    """The names of the nodes that it sees in its namespace, with its own."""
    namespace = node.get_namespace()
    return sorted(name for name, own in node.get_node_names_and_namespaces() if own == namespace)


def survey(node: Any) -> dict[str, str]:
    """What a node sees in its namespace. Only nodes that report can be waited for."""
    namespace, seen = node.get_namespace(), peers(node)
    reporting = {one.node_name for one in node.get_publishers_info_by_topic("/diagnostics")}
    counts = []
    for name in sorted(reporting.intersection(seen)):
        with suppress(RuntimeError):  # it has just left
            topics = node.get_publisher_names_and_types_by_node(name, namespace)
            topics += node.get_subscriber_names_and_types_by_node(name, namespace)
            counts.append(f"{name}:{len(topics)}")
    return {NODES_SEEN: " ".join(seen), TOPICS_SEEN: " ".join(counts)}


class Meeting:
    """Collects the surveys of the named nodes."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = set(names)
        self._nodes: dict[str, set[str]] = {}
        self._topics: dict[str, dict[str, int]] = {}

    def hear(self, name: str, values: dict[str, str]) -> None:
        self._nodes[name] = set(values.get(NODES_SEEN, "").split())
        pairs = (one.split(":") for one in values.get(TOPICS_SEEN, "").split())
        self._topics[name] = {peer: int(count) for peer, count in pairs}

    def absent(self) -> list[str]:
        """Those that have not reported, or else those that do not see every other."""
        silent = self.names - self._nodes.keys()
        return sorted(silent or (name for name in self.names if self.names - self._nodes[name]))

    def unmatched(self) -> list[str]:
        """Those that have not yet found every topic of the others."""
        own = {name: self._topics.get(name, {}).get(name, 1) for name in self.names}
        return sorted(
            name
            for name in self.names
            if any(self._topics.get(name, {}).get(peer, 0) < count for peer, count in own.items())
        )
