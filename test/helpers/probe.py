"""A node through which tests talk to the product's nodes, over real DDS.

Nothing here waits for a time to pass. DDS loses what is sent before both ends have found each
other, so the probe waits until the nodes' diagnostics say that they see all of its topics.
"""

import time
import uuid
from contextlib import contextmanager

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from wifi_tracking.ros.base.convert import message_class, to_message
from wifi_tracking.ros.base.discovery import Meeting, survey
from wifi_tracking.ros.base.node import DIAGNOSTICS
from wifi_tracking.ros.runner import started

TIMEOUT_S = 180  # only so that a test that has failed comes to an end


class Probe:
    def __init__(self, namespace=None):
        self.namespace = namespace or f"test_{uuid.uuid4().hex[:8]}"

    def __enter__(self):
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._diagnostics = self.collect("/diagnostics", DIAGNOSTICS)
        self._reporter = self.node.create_publisher(message_class(DIAGNOSTICS), "/diagnostics", 10)
        self._met, self._processes, self._clients = set(), (), {}
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    @contextmanager
    def running(self, nodes):
        """These `NodeSpec`s, once they have met. Each must exit cleanly on Ctrl-C."""
        assert not self._met, "the earlier nodes' reports would pass for these; use a new probe"
        with started(nodes, self.namespace) as processes:
            self._processes = processes.values()
            self.meet(node.name for node in nodes)
            yield processes
        assert {name: one.returncode for name, one in processes.items() if one.returncode} == {}

    def meet(self, names=()):
        """Wait until these nodes, any met before, and the probe see each other's topics."""
        self._met.update(names)
        meeting = Meeting({"probe", *self._met})

        def have_met():
            meeting.hear("probe", survey(self.node))
            for name in self._met:
                meeting.hear(name, self.values(name))
            return not meeting.absent() and not meeting.unmatched()

        self.until(have_met)

    def report(self, **values):
        """Publish diagnostics as a node of the product does."""
        pairs = [{"key": key, "value": one} for key, one in (survey(self.node) | values).items()]
        status = {"name": self.node.get_fully_qualified_name(), "values": pairs}
        self._reporter.publish(to_message(DIAGNOSTICS, {"status": [status]}))

    def let_play(self):
        """For a player that has the probe in its `wait_for`."""
        self.node.create_timer(0.2, self.report)

    def collect(self, topic, type_name):
        """A list that fills with the topic's messages: all that are sent after the next `meet`."""
        received = []
        self.node.create_subscription(message_class(type_name), topic, received.append, 4000)
        return received

    def publisher(self, topic, type_name, best_effort=False):
        """A function that publishes fields, returned once the nodes listen."""
        reliability = ReliabilityPolicy.BEST_EFFORT if best_effort else ReliabilityPolicy.RELIABLE
        qos = QoSProfile(depth=4000, reliability=reliability)
        publisher = self.node.create_publisher(message_class(type_name), topic, qos)
        self.until(publisher.get_subscription_count)
        self.meet()
        return lambda fields: publisher.publish(to_message(type_name, fields))

    def reports(self, node):
        """The node's diagnostic statuses so far."""
        name = f"/{self.namespace}/{node}"
        return [one for report in self._diagnostics for one in report.status if one.name == name]

    def status(self, node):
        """The latest of them, or None."""
        return next(reversed(self.reports(node)), None)

    def values(self, node):
        return {one.key: one.value for one in getattr(self.status(node), "values", ())}

    def count(self, node, key):
        return int(self.values(node).get(key, 0))

    def hear(self, node, reports):
        """Wait for so many more reports, which come a second apart while the node runs."""
        wanted = len(self.reports(node)) + reports
        self.until(lambda: len(self.reports(node)) >= wanted)

    def call(self, service, kind, request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
            # A reply to a client that the node has not found is lost. Nodes do not report clients,
            # but they learn of them in one sequence with subscriptions.
            self.collect(f"after/{service}", DIAGNOSTICS)
            self.meet()
        self.until(self._clients[service].service_is_ready)
        future = self._clients[service].call_async(request)
        self.until(future.done)
        return future.result()

    def until(self, condition):
        deadline = time.monotonic() + TIMEOUT_S
        while not condition():
            assert not any(one.poll() for one in self._processes), "a node has failed"
            assert time.monotonic() < deadline, "timed out"
            self._executor.spin_once(timeout_sec=0.05)

    def repeat(self, action, until, period_s):
        deadline = time.monotonic() + TIMEOUT_S
        while not until():
            assert time.monotonic() < deadline, "timed out"
            action()
            self.pause(period_s)

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)
