"""What every node shares: its site, its topics, diagnostics and a clean exit."""

import gc
import signal
import struct
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields, header_fields
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.ros.base.backlog import QUEUES, SENT
from wifi_tracking.ros.base.convert import message_class, to_message
from wifi_tracking.ros.base.discovery import survey
from wifi_tracking.ros.base.losses import Losses
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.settings import NodeSettings
from wifi_tracking.site import Site

DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
DATA_DEPTH = 4000  # messages; more than fast playback is allowed to run ahead
SHORT_DEPTH = 50  # a queue no longer than this is there to keep only the latest
DRAIN_S = 3.0
LONGEST_TURN_S = 0.25  # of the executor; any more is a long callback or a stalled computer
LOG_EVERY_S = 5.0  # of one kind of warning
SHOWN_S = 5.0  # the least time that a warning stays in the diagnostics
OK, WARN = 0, 1


class BaseNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.common = declare_settings(self, NodeSettings)
        self.finished = False  # set it to leave
        self.counts: Counter[str] = Counter()
        self._queues: set[str] = set()
        self._awake_s, self._turned_at = 0.0, time.monotonic()
        self._heard_at: dict[str, float] = {}
        self._warnings: dict[str, tuple[str, float]] = {}  # by kind: the latest, and its time
        self._logged_at: dict[str, float] = {}
        self._wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._publish_diagnostics = self.advertise("/diagnostics", DIAGNOSTICS, depth=10)
        self.every(1.0, self._diagnose)

    def load_site(self) -> Site:
        if not self.common.site:
            raise InputError("no site is set; give the parameter site:=FILE")
        return read_site(self.common.site)

    def awake_s(self) -> float:
        """A clock for timeouts, which stands while the node cannot listen.

        By the wall clock, a node that was held up would find its input silent before it had
        looked into its queues.
        """
        now = time.monotonic()
        self._awake_s += min(now - self._turned_at, LONGEST_TURN_S)
        self._turned_at = now
        return self._awake_s

    def is_recent(self, awake_s: float) -> bool:
        """Whether less than `stale_after_s` has passed since then."""
        return self.awake_s() - awake_s < self.common.stale_after_s

    def every(self, period_s: float, action: Callable[[], None]) -> Any:
        """A timer on the wall clock, which keeps going while simulated time stands."""
        return self.create_timer(period_s, action, clock=self._wall_clock)

    def advertise(
        self, topic: str, type_name: str, depth: int = DATA_DEPTH, latched: bool = False
    ) -> Callable[[Fields | bytes], None]:
        """A function that publishes a message's fields, or a message that is serialised."""
        publisher = self.create_publisher(message_class(type_name), topic, _qos(depth, latched))
        sent = SENT + self.label(topic)

        def publish(content: Fields | bytes) -> None:
            message = content if isinstance(content, bytes) else to_message(type_name, content)
            publisher.publish(message)
            if depth > SHORT_DEPTH:
                self.counts[sent] += 1

        return publish

    def listen(
        self,
        topic: str,
        type_name: str,
        handle: Callable[[Any], None],
        depth: int = DATA_DEPTH,
        raw: bool = False,
        latched: bool = False,
        count_losses: bool = True,
    ) -> None:
        """Subscribe reliably, unless a best-effort publisher would then go unheard.

        Messages that `handle` refuses are counted and reported, as are those that a full queue or
        the network lost.
        """
        losses, name = Losses(), topic
        topic = self.label(name)

        def guarded(message: Any) -> None:
            self.counts[f"received on {topic}"] += 1
            with self.refusing(topic):
                handle(message)

        def numbered(message: Any, info: dict[str, Any]) -> None:
            if (number := info.get("publication_sequence_number")) is not None:
                if not losses.expects(number):
                    losses.publishers = max(1, self.count_publishers(subscription_name))
                if missed := losses.missed_before(number):
                    self.counts[f"lost on {topic}"] += missed
                    self._warn_of_loss(topic)
            guarded(message)

        if wants_all := depth > SHORT_DEPTH and not latched:
            self._queues.add(topic)
        is_numbered = hasattr(Subscription, "CallbackType")  # not on Humble
        callback = numbered if count_losses and wants_all and is_numbered else guarded
        subscription_name = self.resolve_topic_name(name)

        def subscribe(reliability: Any) -> Any:
            qos = _qos(depth, latched, reliability)
            return self.create_subscription(message_class(type_name), name, callback, qos, raw=raw)

        def adapt() -> None:
            offers = self.get_publishers_info_by_topic(subscription.topic_name)
            if any(one.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for one in offers):
                self.destroy_subscription(subscription)
                subscribe(ReliabilityPolicy.BEST_EFFORT)
                timer.cancel()

        subscription = subscribe(ReliabilityPolicy.RELIABLE)
        if not latched:  # only a reliable subscription is sent what came before it
            timer = self.every(0.5, adapt)

    def label(self, topic: str) -> str:
        """What the diagnostics call a topic: the same in every node, however each is remapped."""
        name, own = self.resolve_topic_name(topic), self.get_namespace().rstrip("/") + "/"
        return str(name.removeprefix(own) if name.startswith(own) else name.rpartition("/")[2])

    def _warn_of_loss(self, topic: str) -> None:
        lost = self.counts[f"lost on {topic}"]
        sent = lost + self.counts[f"received on {topic}"] + 1
        self.warn(
            f"{lost} of {sent} messages on {topic} were lost; the node or the network is too slow",
            kind=f"loss on {topic}",
        )

    def warn(self, text: str, kind: str) -> None:
        """Log an event, and show it in the diagnostics for a while. A `kind` is not repeated."""
        now = self.awake_s()
        self._warnings[kind] = text, now
        if kind not in self._logged_at or now - self._logged_at[kind] > LOG_EVERY_S:
            self._logged_at[kind] = now
            self.get_logger().warning(text)

    @contextmanager
    def refusing(self, topic: str) -> Iterator[None]:
        """Outlive input from `topic` that raises an `InputError`, or breaks the arithmetic."""
        try:
            yield
        except (ValueError, ArithmeticError, LookupError, struct.error) as error:
            known = isinstance(error, InputError)
            cause = str(error) if known else f"a message on {topic} is unusable: {error!r}"
            self.counts[f"refused on {topic}"] += 1
            self.warn(cause, kind=f"refusal on {topic}")

    def heard(self, source: str) -> None:
        """From the first call on, the diagnostics warn whenever `source` falls silent."""
        self._heard_at[source] = self.awake_s()

    def status(self) -> dict[str, Any]:
        """A node's own figures for the diagnostics."""
        return {}

    def problems(self) -> list[str]:
        """A node's own warnings for the diagnostics."""
        return []

    def drain(self) -> None:
        """Handle the messages that are still queued, for a node that is about to close."""
        deadline, idle = self.awake_s() + DRAIN_S, 0
        while idle < 3 and self.awake_s() < deadline:
            before = self.counts.total()
            self.executor.spin_once(timeout_sec=0)
            idle = (idle + 1) * (self.counts.total() == before)

    def close(self) -> None:
        """Release what the node holds. It can still publish."""

    def _diagnose(self) -> None:
        silent = [name for name, at in self._heard_at.items() if not self.is_recent(at)]
        problems = [f"nothing from {name}" for name in silent] + self.problems()
        shown = self.awake_s() - max(SHOWN_S, self.common.stale_after_s)
        problems += [text for text, at in self._warnings.values() if at > shown]
        values = {**self.counts, **self.status(), **survey(self)}
        values[QUEUES] = " ".join(sorted(self._queues))
        status = {
            "level": WARN if problems else OK,
            "name": self.get_fully_qualified_name(),
            "hardware_id": "wifi_tracking",
            "message": "; ".join(problems) or "running",
            "values": [{"key": key, "value": value} for key, value in values.items()],
        }
        header = header_fields(self.get_clock().now().nanoseconds, "")
        self._publish_diagnostics({"header": header, "status": [status]})


def _qos(depth: int, latched: bool, reliability: Any = ReliabilityPolicy.RELIABLE) -> Any:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=depth, reliability=reliability, durability=durability)


def spin(make_node: Callable[[], BaseNode]) -> None:
    """Run a node until it finishes or is interrupted, always between two callbacks."""
    interrupts: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: interrupts.append(received))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node, executor = make_node(), SingleThreadedExecutor()
        executor.add_node(node)
        gc.freeze()  # a full collection of all that has been loaded would stall live data
        try:
            while not (interrupts or node.finished):
                executor.spin_once(timeout_sec=0.1)
                node.awake_s()  # which advances only when it is read
        finally:
            node.close()
            executor.shutdown()
            node.destroy_node()
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
    finally:
        rclpy.try_shutdown()
        for number in (signal.SIGINT, signal.SIGTERM):  # a second Ctrl-C must not spoil the exit
            signal.signal(number, signal.SIG_IGN)
