"""Publish a stream of messages at its own pace, or a multiple of it."""

import struct
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from wifi_tracking.formats.ros.bag import is_latched
from wifi_tracking.formats.ros.messages import Message, time_fields
from wifi_tracking.records import SECOND_NS
from wifi_tracking.ros.base.backlog import Backlog
from wifi_tracking.ros.base.discovery import Meeting, peers
from wifi_tracking.ros.base.node import DIAGNOSTICS, BaseNode
from wifi_tracking.ros.settings import PlayerSettings

TICK_S = 0.005
LONGEST_BURST_S = 0.05  # then other callbacks get their turn
UNNAMED_S = 1.5  # for a subscriber outside `wait_for`, which cannot say that it has found us
# Messages sent beyond the last stage. DDS keeps room for the most that were ever unread, so fast
# play starts with few, and allows more only to nodes that need more before they answer.
FIRST_AHEAD, MOST_AHEAD = 500, 2000
QUIET_S = 1.5
UNMATCHED_S = 15.0  # DDS repeats a lost announcement every 3 s
LONGEST_SILENCE_S = 60.0


class Serialised(NamedTuple):
    """A `Message` as a bag stores it."""

    topic: str
    stamp_ns: int
    fields: bytes


class Player:
    """Waits for its listeners, plays, waits for the last stage, and then finishes the node."""

    def __init__(
        self,
        node: BaseNode,
        settings: PlayerSettings,
        topics: dict[str, str],
        open_stream: Callable[[], Iterator[Message | Serialised]],
        publish_clock: bool,
    ) -> None:
        """`topics` gives each one's type. The first must have a subscriber for play to begin."""
        self._node = node
        self._rate = settings.rate
        self._open_stream = open_stream
        self._publish = {
            topic: node.advertise(topic, kind, latched=is_latched(topic))
            for topic, kind in topics.items()
        }
        self._main_topic = node.resolve_topic_name(next(iter(topics)))
        self._clock = (
            node.advertise("/clock", "rosgraph_msgs/msg/Clock", 10) if publish_clock else None
        )
        self._meeting = Meeting([node.get_name(), *settings.wait_for] if settings.wait_for else ())
        self._backlog = Backlog()
        self._stream: Iterator[Message | Serialised] | None = None
        self._next: Message | Serialised | None = None
        self._in_flight: list[int] = []  # stamps that the last stage has not reached
        self._allowance = FIRST_AHEAD if self._rate > 1 else MOST_AHEAD
        self._now_ns: float | None = None
        self._ticked_at, self._active_at = time.monotonic(), node.awake_s()
        if settings.wait_for:
            node.listen("/diagnostics", DIAGNOSTICS, self._on_diagnostics, depth=50)
        self._following = bool(settings.follow)
        if self._following:
            topic, _, kind = settings.follow.partition(":")
            node.listen(topic, kind, self._on_progress, depth=10, raw=True)
        node.every(TICK_S, self._tick)

    def _on_diagnostics(self, message: Any) -> None:
        prefix = self._node.get_namespace().rstrip("/") + "/"
        for status in message.status:
            name = status.name.removeprefix(prefix)
            if name == status.name or name not in self._meeting.names:
                continue
            values = {one.key: one.value for one in status.values}
            self._meeting.hear(name, values)
            self._backlog.hear(name, values)

    def _is_quiet(self) -> bool:
        """Whether the nodes are waiting for more, and not just slow or stalled."""
        if self._node.awake_s() - self._active_at < QUIET_S:
            return False
        self._backlog.hear(self._node.get_name(), self._node.counts)
        busy = self._backlog.busy(self._meeting.names.intersection(peers(self._node)))
        if busy:
            self._say_awaited(", ".join(busy))
        return not busy

    def _say_awaited(self, awaited: str) -> None:
        logger = self._node.get_logger()
        logger.info(f"waiting for {awaited}", throttle_duration_sec=10.0, skip_first=True)

    def _finish(self) -> None:
        for name in sorted(self._meeting.names):
            if missing := self._backlog.missing(name):
                self._node.warn(f"{missing} messages never reached {name}", kind=name)
        self._node.finished = True

    def _on_progress(self, data: bytes) -> None:
        # Any stamped message begins, after four bytes of CDR header, with its stamp.
        seconds, nanoseconds = struct.unpack_from("<iI" if data[1] else ">iI", data, 4)
        reached = seconds * SECOND_NS + nanoseconds
        self._in_flight = [stamp for stamp in self._in_flight if stamp > reached]
        self._active_at = self._node.awake_s()

    def _tick(self) -> None:
        now = time.monotonic()
        elapsed, self._ticked_at = now - self._ticked_at, now
        if self._stream is None:
            self._await_listeners()
        elif self._next is None:
            if self._is_quiet():
                self._finish()
        elif len(self._in_flight) < self._allowance:
            self._play(self._stream, elapsed, now + LONGEST_BURST_S)
        elif self._is_quiet():
            self._allowance = min(2 * self._allowance, MOST_AHEAD)
            self._in_flight.clear()

    def _await_listeners(self) -> None:
        now, absent = self._node.awake_s(), self._meeting.absent()
        if absent or not self._node.count_subscribers(self._main_topic):
            self._active_at = now
            self._say_awaited(", ".join(absent) or f"a subscriber to {self._main_topic}")
            return
        if unmatched := ", ".join(self._meeting.unmatched()):
            # Behind a discovery server, a node never learns of topics that it does not use.
            if now - self._active_at < UNMATCHED_S:
                return
            self._node.get_logger().warning(f"playing, though {unmatched} cannot see every topic")
        elif not self._meeting.names and now - self._active_at < UNNAMED_S:
            return
        self._stream = self._open_stream()
        self._next = next(self._stream, None)

    def _play(
        self, stream: Iterator[Message | Serialised], elapsed: float, deadline: float
    ) -> None:
        assert self._next
        ahead_s = 0.0 if self._now_ns is None else (self._next.stamp_ns - self._now_ns) / SECOND_NS
        # Too far behind to catch up, or time went back, or it leapt on.
        if self._now_ns is None or not -self._rate <= ahead_s <= LONGEST_SILENCE_S:
            self._now_ns = self._next.stamp_ns
        self._now_ns += elapsed * self._rate * SECOND_NS
        reached = int(self._now_ns)
        while self._next and self._next.stamp_ns <= self._now_ns:
            if time.monotonic() > deadline or len(self._in_flight) >= self._allowance:
                reached = self._next.stamp_ns
                break
            self._publish[self._next.topic](self._next.fields)
            if self._following:
                self._in_flight.append(self._next.stamp_ns)
            self._next = next(stream, None)
            self._active_at = self._node.awake_s()
        if self._clock:
            # Never past an unsent message, so that the clock goes back only if the data does.
            reached = min(reached, self._next.stamp_ns) if self._next else reached
            self._clock({"clock": time_fields(max(reached, 0))})
