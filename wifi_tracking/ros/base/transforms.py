"""A node's side of tf: listening, waiting for a transform, and broadcasting."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields, stamp_of
from wifi_tracking.formats.ros.tf_messages import TF, TF_MESSAGE, TF_STATIC, add_transforms
from wifi_tracking.frames import Transform, TransformBuffer, TransformError
from wifi_tracking.records import to_ns
from wifi_tracking.ros.base.convert import message_class
from wifi_tracking.ros.base.node import BaseNode

KEEP_S = 60.0  # a bearing is stamped at the middle of a drive, well before it is published
MOST_WAITING = 4000  # messages of one topic
LONGEST_WAIT = 10  # times `stale_after_s`, for a node that is behind on /tf
POLL_S = 0.1


@dataclass(frozen=True)
class _Request:
    target: str
    source: str
    stamp_ns: int | None
    then: Callable[[Transform], None]
    otherwise: Callable[[], None] | None
    hold_s: float
    made_at: float


def has_tf() -> bool:
    try:
        message_class(TF_MESSAGE)
    except InputError:
        return False
    return True


def broadcaster(node: BaseNode, static: bool = False) -> Callable[[list[Fields]], None]:
    """Publishes `transform_fields`. A static list replaces the one before, for late joiners."""
    if not has_tf():
        node.get_logger().warning("tf2_msgs is not installed, so no frames are published")
        return lambda _: None
    topic, depth = (TF_STATIC, 1) if static else (TF, 100)
    publish = node.advertise(topic, TF_MESSAGE, depth, latched=static)
    return lambda transforms: publish({"transforms": transforms})


class TransformListener:
    """Keeps `buffer` filled, and holds messages back until their transform has come."""

    def __init__(self, node: BaseNode) -> None:
        self.buffer = TransformBuffer(KEEP_S)
        self.on_update: Callable[[], None] = lambda: None
        self._node = node
        self._waiting: dict[str, deque[_Request]] = {}
        self._newest_ns, self._heard_at = 0, node.awake_s()
        if has_tf():
            node.listen(TF, TF_MESSAGE, partial(self._on_tf, False), count_losses=False)
            node.listen(TF_STATIC, TF_MESSAGE, partial(self._on_tf, True), 100, latched=True)
        node.every(POLL_S, self._serve)

    def when_known(
        self,
        topic: str,
        target: str,
        source: str,
        stamp_ns: int | None,
        then: Callable[[Transform], None],
        otherwise: Callable[[], None] | None = None,
        hold_s: float = 0.0,
    ) -> None:
        """Call `then` with the pose of `source` in `target`, now or as soon as tf has it.

        Calls for one `topic` keep their order. An empty `source` is taken to be `target`, and no
        stamp asks for the latest transform. One that has not come after `stale_after_s` is a
        warning that names both frames, and `otherwise` is called in place of `then`. The latest
        transform counts for `hold_s` beyond its stamp.
        """
        queue = self._waiting.setdefault(topic, deque())
        now = self._node.awake_s()
        queue.append(_Request(target, source or target, stamp_ns, then, otherwise, hold_s, now))
        self._serve()

    def flush(self) -> None:
        """Stop waiting, for a node that is about to close."""
        self._serve(give_up=True)

    def _on_tf(self, static: bool, message: Any) -> None:
        errors = add_transforms(self.buffer, message, static)
        if message.transforms and not static:
            self._newest_ns, self._heard_at = stamp_of(message.transforms[0]), self._node.awake_s()
        self._serve()
        self.on_update()
        if errors:
            raise errors[0]

    def _serve(self, give_up: bool = False) -> None:
        for topic, queue in list(self._waiting.items()):
            while queue:
                request = queue[0]
                try:
                    transform = self.buffer.lookup(
                        request.target, request.source, request.stamp_ns, request.hold_s
                    )
                except TransformError as error:
                    hopeless = give_up or not error.may_come or len(queue) > MOST_WAITING
                    if not (hopeless or self._is_overdue(request)):
                        break
                    self._node.counts[f"without a transform on {topic}"] += 1
                    self._node.warn(f"{topic}: {error}", kind=f"transform for {topic}")
                    action = request.otherwise
                else:
                    action = partial(request.then, transform)
                queue.popleft()
                if action:
                    with self._node.refusing(topic):
                        action()

    def _is_overdue(self, request: _Request) -> bool:
        """A busy node may have the transform in its queue, so tf must have passed by or stopped."""
        patience_s, now = self._node.common.stale_after_s, self._node.awake_s()
        waited_s = now - request.made_at
        passed = self._newest_ns > (request.stamp_ns or 0) + to_ns(patience_s)
        stopped = now - self._heard_at > patience_s
        return waited_s > patience_s * (1 if passed or stopped else LONGEST_WAIT)
