"""What every node shares: its site, its topics, diagnostics and a clean exit."""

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
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields, header_fields
from wifi_tracking.formats.site_file import read_site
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
OK, WARN = 0, 1


class BaseNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.common = declare_settings(self, NodeSettings)
        self.finished = False  # set it to leave
        self.counts: Counter[str] = Counter()
        self._heard_at: dict[str, float] = {}
        self._bad_input: tuple[str, float] | None = None
        self._wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._publish_diagnostics = self.advertise("/diagnostics", DIAGNOSTICS, depth=10)
        self.every(1.0, self._diagnose)

    def load_site(self) -> Site:
        if not self.common.site:
            raise InputError("no site is set; give the parameter site:=FILE")
        return read_site(self.common.site)

    def every(self, period_s: float, action: Callable[[], None]) -> Any:
        """A timer on the wall clock, which keeps going while simulated time stands."""
        return self.create_timer(period_s, action, clock=self._wall_clock)

    def advertise(
        self, topic: str, type_name: str, depth: int = DATA_DEPTH
    ) -> Callable[[Fields], None]:
        publisher = self.create_publisher(message_class(type_name), topic, depth)
        return lambda fields: publisher.publish(to_message(type_name, fields))

    def listen(
        self,
        topic: str,
        type_name: str,
        handle: Callable[[Any], None],
        depth: int = DATA_DEPTH,
        raw: bool = False,
    ) -> None:
        """Subscribe reliably, unless a best-effort publisher would then go unheard.

        Messages that `handle` refuses are counted, as are those that a full queue or the network
        lost.
        """
        losses = Losses()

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
            guarded(message)

        # Humble does not number messages.
        counts_losses = hasattr(Subscription, "CallbackType") and depth > SHORT_DEPTH
        callback = numbered if counts_losses else guarded
        subscription_name = self.resolve_topic_name(topic)

        def subscribe(reliability: Any) -> Any:
            qos = QoSProfile(depth=depth, reliability=reliability)
            return self.create_subscription(message_class(type_name), topic, callback, qos, raw=raw)

        def adapt() -> None:
            offers = self.get_publishers_info_by_topic(subscription.topic_name)
            if any(one.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT for one in offers):
                self.destroy_subscription(subscription)
                subscribe(ReliabilityPolicy.BEST_EFFORT)
                timer.cancel()

        subscription = subscribe(ReliabilityPolicy.RELIABLE)
        timer = self.every(0.5, adapt)

    @contextmanager
    def refusing(self, topic: str) -> Iterator[None]:
        """Outlive input from `topic` that raises an `InputError`, or breaks the arithmetic."""
        try:
            yield
        except (ValueError, ArithmeticError, LookupError, struct.error) as error:
            known = isinstance(error, InputError)
            cause = str(error) if known else f"a message on {topic} is unusable: {error!r}"
            self.counts[f"refused on {topic}"] += 1
            self._bad_input = cause, time.monotonic()
            self.get_logger().warning(cause, throttle_duration_sec=5.0)

    def heard(self, source: str) -> None:
        """From the first call on, the diagnostics warn whenever `source` falls silent."""
        self._heard_at[source] = time.monotonic()

    def status(self) -> dict[str, Any]:
        """A node's own figures for the diagnostics."""
        return {}

    def problems(self) -> list[str]:
        """A node's own warnings for the diagnostics."""
        return []

    def drain(self) -> None:
        """Handle the messages that are still queued, for a node that is about to close."""
        deadline, idle = time.monotonic() + DRAIN_S, 0
        while idle < 3 and time.monotonic() < deadline:
            before = self.counts.total()
            self.executor.spin_once(timeout_sec=0)
            idle = (idle + 1) * (self.counts.total() == before)

    def close(self) -> None:
        """Release what the node holds. It can still publish."""

    def _diagnose(self) -> None:
        recent = time.monotonic() - self.common.stale_after_s
        problems = [f"nothing from {name}" for name, at in self._heard_at.items() if at < recent]
        problems += self.problems()
        if self._bad_input and self._bad_input[1] > recent:
            problems.append(self._bad_input[0])
        values = {**self.counts, **self.status(), **survey(self)}
        status = {
            "level": WARN if problems else OK,
            "name": self.get_fully_qualified_name(),
            "hardware_id": "wifi_tracking",
            "message": "; ".join(problems) or "running",
            "values": [{"key": key, "value": value} for key, value in values.items()],
        }
        header = header_fields(self.get_clock().now().nanoseconds, "")
        self._publish_diagnostics({"header": header, "status": [status]})


def spin(make_node: Callable[[], BaseNode]) -> None:
    """Run a node until it finishes or is interrupted, always between two callbacks."""
    interrupts: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: interrupts.append(received))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node, executor = make_node(), SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not (interrupts or node.finished):
                executor.spin_once(timeout_sec=0.1)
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
