"""The SDR front end: IQ in; range-Doppler maps, detections and Doppler spectra out."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from wifi_tracking.devices.live_iq import LiveIq
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_source import RecordedIq
from wifi_tracking.formats.ros import radar_messages
from wifi_tracking.formats.ros.messages import Message
from wifi_tracking.pipelines.iq_input import open_iq
from wifi_tracking.radar.front_end import GAPS
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.player import LONGEST_BURST_S, TICK_S, Player
from wifi_tracking.ros.radar_settings import RadarNodeSettings

IQ_DEPTH = 500  # blocks, which are large
USUAL_TYPES = (np.dtype(np.int16), np.dtype(np.float32))  # of the samples on `iq`


class RadarNode(BaseNode):
    """It plays a recording as `capture` does: on `/clock`, or with stamps moved to the present."""

    def __init__(self) -> None:
        super().__init__("radar")
        settings = declare_settings(self, RadarNodeSettings)
        site = self.load_site() if self.common.site else None
        self._radar = Radar(site, settings)
        self._warned: set[str] = set()
        self._gaps = 0
        self.every(1.0, self._warn)
        self._source = None
        names, prepare = self._radar.names, self._radar.front_end.compile
        if settings.source:
            self._source = open_iq(settings.source, settings, site, names, prepare)
        elif channels := settings.channels or len(names) + bool(names):
            prepare(channels, USUAL_TYPES)
        self._topics = dict(radar_messages.OUTPUTS)
        if settings.publish_iq and settings.source:
            self._topics["iq"] = radar_messages.IQ
        if isinstance(recording := self._source, RecordedIq):
            self._own_clock = self.get_parameter("use_sim_time").value
            self._player = Player(
                self, settings, self._topics, lambda: self._play(recording), self._own_clock
            )
            return
        self._publish = {
            topic: self.advertise(topic, kind, IQ_DEPTH) for topic, kind in self._topics.items()
        }
        self.heard("the radio")
        if isinstance(radio := self._source, LiveIq):
            self.every(TICK_S, lambda: self._drain(radio))
        else:
            self.listen("iq", radar_messages.IQ, self._on_iq, IQ_DEPTH)

    def _outputs(self, block: IqBlock) -> list[Message]:
        maps = self._radar.push(block)
        if (gaps := self._radar.front_end.skipped[GAPS]) > self._gaps:
            self._gaps, lost = gaps, self._radar.lost_samples
            share = lost / (lost + self.counts["samples"] + len(block))
            self.warn(
                f"IQ samples were lost ({share:.1%} so far; gaps: {gaps}), and no window spans a "
                "gap; lower the sample rate, or let this node read the radio as its source",
                GAPS,
            )
        self.counts["samples"] += len(block)
        self.counts["maps"] += len(maps)
        samples = [radar_messages.iq_message(block)] if "iq" in self._topics else []
        return samples + radar_messages.output_messages(maps, block.end_ns)

    def _play(self, recording: RecordedIq) -> Iterator[Message]:
        shift_ns = 0 if self._own_clock else None
        for block in recording:
            if shift_ns is None:
                shift_ns = self.get_clock().now().nanoseconds - block.stamp_ns
            yield from self._outputs(replace(block, stamp_ns=block.stamp_ns + shift_ns))
        if fault := self._radar.fault():
            raise InputError(fault)

    def _process(self, block: IqBlock) -> None:
        self.heard("the radio")
        for message in self._outputs(block):
            self._publish[message.topic](message.fields)

    def _on_iq(self, message: Any) -> None:
        self._process(radar_messages.iq_block(message))

    def _drain(self, radio: LiveIq) -> None:
        deadline = time.monotonic() + LONGEST_BURST_S
        while time.monotonic() < deadline and (block := radio.poll()) is not None:
            self._process(block)

    def problems(self) -> list[str]:
        fault = self._radar.fault()
        return [fault] if fault else self._radar.warnings()

    def _warn(self) -> None:
        warnings = {*self.problems(), *(self._source.warnings if self._source else ())}
        for warning in warnings - self._warned:
            self.get_logger().warning(warning)
        self._warned = warnings

    def status(self) -> dict[str, Any]:
        radar = self._radar
        delays = zip(radar.names, radar.delays, strict=True)
        return {
            "lost samples": radar.lost_samples,
            **{f"offset of {name} in samples": str(delay) for name, delay in delays},
            **{
                f"airtime share of packet group {one.group}": one.airtime_share
                for one in radar.packet_groups
            },
            **{f"skipped {what}": count for what, count in radar.skipped.items()},
        }

    def close(self) -> None:
        if isinstance(self._source, LiveIq):
            self._source.close()


def main() -> None:
    spin(RadarNode)
