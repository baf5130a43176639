"""The capture node's work with live radios."""

from functools import partial
from typing import Any

from wifi_tracking.devices.csi_radio import CsiRadio, parse_radios
from wifi_tracking.errors import InputError
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.ros import messages, wiros
from wifi_tracking.records import CsiBlock
from wifi_tracking.ros.base.node import BaseNode
from wifi_tracking.ros.settings import CaptureSettings

POLL_S = 0.01


class LiveCapture:
    def __init__(self, node: BaseNode, settings: CaptureSettings) -> None:
        self._node = node
        receivers = node.load_site().receivers_of("csi") if node.common.site else []
        macs = [parse_mac(one, "each of macs") for one in settings.macs]
        self._radios = [
            CsiRadio(name, macs, settings.address, settings.baud)
            for name in parse_radios(settings.radios, receivers)
        ]
        self._publish = node.advertise("csi", messages.CSI)
        self._heard_at = dict.fromkeys(self._radios, node.awake_s())
        for radio in self._radios:
            if radio.name.kind == "wiros":
                self._subscribe(radio)
        node.every(POLL_S, self._poll)
        node.every(1.0, self._warn)

    def _subscribe(self, radio: CsiRadio) -> None:
        topic, _, rx_id = radio.name.place.partition("@")
        if self._node.resolve_topic_name(topic) == self._node.resolve_topic_name("csi"):
            raise InputError(
                f"WiROS and this node cannot share {topic}; start WiROS with -r csi:=wiros/csi"
            )
        self._node.listen(topic, wiros.WIFI, partial(self._on_wiros, radio, rx_id))

    def _on_wiros(self, radio: CsiRadio, rx_id: str, message: Any) -> None:
        if rx_id in ("", message.rx_id):
            self._send(radio, [wiros.wiros_block(message)])

    def _poll(self) -> None:
        for radio in self._radios:
            self._send(radio, radio.poll())

    def _send(self, radio: CsiRadio, blocks: list[CsiBlock]) -> None:
        for block in radio.accept(blocks, self._node.get_clock().now().nanoseconds):
            self._heard_at[radio] = self._node.awake_s()
            self._node.counts[f"packets from {block.receiver}"] += len(block)
            self._publish(messages.csi_message(block).fields)

    def problems(self) -> list[str]:
        silent = (radio for radio, at in self._heard_at.items() if not self._node.is_recent(at))
        return [f"nothing from {one.name.receiver}: {one.why_silent()}" for one in silent]

    def _warn(self) -> None:
        if problems := self.problems():
            self._node.get_logger().warning("; ".join(problems), throttle_duration_sec=10.0)

    def status(self) -> dict[str, Any]:
        values: dict[str, Any] = {"simulated": False}
        for radio in self._radios:
            name = radio.name.receiver
            values[f"reconnections of {name}"] = radio.reconnections
            values[f"clock drift of {name} (ppm)"] = round(-1e6 * radio.clock.drift, 1)
            values |= {f"{name} skipped {what}": n for what, n in (+radio.skipped).items()}
        return values

    def close(self) -> None:
        for radio in self._radios:
            radio.close()
