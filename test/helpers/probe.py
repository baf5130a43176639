"""A node through which tests talk to the product's nodes, over real DDS."""

import time
import uuid
from contextlib import contextmanager

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from wifi_tracking.ros.base.convert import message_class, to_message
from wifi_tracking.ros.base.discovery import NODES_SEEN
from wifi_tracking.ros.runner import started

TIMEOUT_S = 120


class Probe:
    def __init__(self, namespace=None):
        self.namespace = namespace or f"test_{uuid.uuid4().hex[:8]}"

    def __enter__(self):
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._diagnostics = self.collect("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    @contextmanager
    def running(self, nodes):
        """These `NodeSpec`s, up and heard from. Each must exit cleanly on Ctrl-C."""
        with started(nodes, self.namespace) as processes:
            self.meet({node.name for node in nodes}, processes.values())
            yield processes
        assert {name: one.returncode for name, one in processes.items() if one.returncode} == {}

    def meet(self, names, processes=()):
        """Wait until these nodes have all found each other, and this one."""

        def have_met():
            assert not any(one.poll() for one in processes), "a node has failed"
            return all({"probe", *names} <= self._peers(name) for name in names)

        self.until(have_met)

    def collect(self, topic, type_name):
        """A list that fills with the topic's messages."""
        received = []
        self.node.create_subscription(message_class(type_name), topic, received.append, 4000)
        return received

    def publisher(self, topic, type_name, best_effort=False):
        """A function that publishes fields, returned once somebody listens."""
        reliability = ReliabilityPolicy.BEST_EFFORT if best_effort else ReliabilityPolicy.RELIABLE
        qos = QoSProfile(depth=4000, reliability=reliability)
        publisher = self.node.create_publisher(message_class(type_name), topic, qos)
        self.until(publisher.get_subscription_count)
        self.pause(0.3)  # for the other side to see the match too
        return lambda fields: publisher.publish(to_message(type_name, fields))

    def status(self, node):
        """The node's latest diagnostic status, or None."""
        name = f"/{self.namespace}/{node}"
        return next((s for m in self._diagnostics[::-1] for s in m.status if s.name == name), None)

    def values(self, node):
        return {one.key: one.value for one in self.status(node).values}

    def _peers(self, node):
        return set(self.values(node)[NODES_SEEN].split()) if self.status(node) else set()

    def call(self, service, kind, request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        self.pause(0.3)
        future = client.call_async(request)
        self.until(future.done)
        return future.result()

    def until(self, condition, timeout_s=TIMEOUT_S):
        deadline = time.monotonic() + timeout_s
        while not condition():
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
