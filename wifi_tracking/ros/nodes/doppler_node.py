"""CSI in, Doppler spectra, and whether something moves, out."""

import math
from collections import Counter
from typing import Any

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.motion import MotionDetector
from wifi_tracking.csi.packet_rate import needed_rate_hz
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.csi.windows import TOO_FEW_PACKETS
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.motion_messages import MOTION, motion_fields
from wifi_tracking.records import SECOND_NS, CsiBlock
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings

MOST_SKEW_S = 0.5  # the tracker waits about this long for a link
MOST_SPARSE_WINDOWS = 10  # in a row
MOST_MOTIONS = 50  # at once; after a silence, each step of it comes back as unknown


class DopplerNode(BaseNode):
    """Without a site it only says whether something moves."""

    def __init__(self) -> None:
        super().__init__("doppler")
        self._site = self.load_site() if self.common.site else None
        self._configure(declare_settings(self, DopplerSettings, self._configure))
        self._latest: dict[str, tuple[float, float]] = {}  # each link's stamp, and when it came
        self._sparse: Counter[str] = Counter()  # by link, windows given up since its last spectrum
        self._carrier_hz: float | None = None
        self._publish = self.advertise("doppler", messages.DOPPLER_SPECTRUM)
        self._publish_echo = self.advertise("echoes", messages.ECHO_SPECTRUM)
        self._publish_motion = self.advertise("motion", MOTION)
        self.listen("csi", messages.CSI, self._on_csi)
        for name in self._site.receivers_of("csi") if self._site else ["csi"]:
            self.heard(name)

    def _configure(self, settings: DopplerSettings) -> None:
        self._stage = DopplerExtractor(self._site, settings) if self._site else MotionDetector()

    def _on_csi(self, message: Any) -> None:
        block = messages.csi_block(message)
        if isinstance(self._stage, DopplerExtractor):
            self._extract(self._stage, block)
            motions = self._stage.motions
        else:
            motions = self._stage.push(block)
            self.heard("csi")
        for motion in motions[-MOST_MOTIONS:]:
            self._publish_motion(motion_fields(motion))
        self.heard(block.receiver)
        self._latest[block.receiver] = int(block.stamp_ns[-1]) / SECOND_NS, self.awake_s()
        self.counts[f"packets from {block.receiver}"] += len(block)

    def _extract(self, extractor: DopplerExtractor, block: CsiBlock) -> None:
        before = extractor.skipped[TOO_FEW_PACKETS]
        spectra = extractor.push(block)
        self._sparse[block.receiver] += extractor.skipped[TOO_FEW_PACKETS] - before
        self._carrier_hz = self._carrier_hz or block.carrier_hz
        if spectra:
            del self._sparse[block.receiver]
        for spectrum in spectra:
            self._publish_echo(messages.echo_fields(spectrum))
            self._publish(messages.spectrum_fields(spectrum))

    def problems(self) -> list[str]:
        if not self._site:
            return []
        target, carrier_hz = self._site.target, self._carrier_hz or self._site.carrier_hz
        needed = math.ceil(needed_rate_hz(carrier_hz, target.speed_mps, target.kind == "active"))
        return self._skew() + [
            f"{name} has too few packets for a spectrum; send {needed} or more a second"
            for name, windows in self._sparse.items()
            if windows > MOST_SPARSE_WINDOWS
        ]

    def _skew(self) -> list[str]:
        recent = self.awake_s() - MOST_SKEW_S / 2
        stamps = sorted((stamp, name) for name, (stamp, at) in self._latest.items() if at > recent)
        if not stamps or stamps[-1][0] - stamps[0][0] < MOST_SKEW_S:
            return []
        (early, behind), (late, ahead) = stamps[0], stamps[-1]
        return [f"{ahead} is {late - early:.1f} s ahead of {behind}; synchronise the hosts' clocks"]

    def status(self) -> dict[str, Any]:
        return {f"skipped {what}": count for what, count in self._stage.skipped.items()}


def main() -> None:
    spin(DopplerNode)
