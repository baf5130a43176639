"""CSI in, Doppler spectra out."""

import time
from typing import Any

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats import messages
from wifi_tracking.records import SECOND_NS
from wifi_tracking.ros.node import BaseNode, spin
from wifi_tracking.ros.parameters import declare_settings

MOST_SKEW_S = 0.5  # the tracker waits about this long for a link


class DopplerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("doppler")
        self._site = self.load_site()
        self._configure(declare_settings(self, DopplerSettings, self._configure))
        self._latest: dict[str, tuple[float, float]] = {}  # each link's stamp, and when it came
        self._publish = self.advertise("doppler", messages.DOPPLER_SPECTRUM)
        self.listen("csi", messages.CSI, self._on_csi)
        for name in self._site.receivers_of("csi"):
            self.heard(name)

    def _configure(self, settings: DopplerSettings) -> None:
        self._extractor = DopplerExtractor(self._site, settings)

    def _on_csi(self, message: Any) -> None:
        block = messages.csi_block(message)
        spectra = self._extractor.push(block)
        self.heard(block.receiver)
        self._latest[block.receiver] = int(block.stamp_ns[-1]) / SECOND_NS, time.monotonic()
        self.counts[f"packets from {block.receiver}"] += len(block)
        for spectrum in spectra:
            self._publish(messages.spectrum_fields(spectrum))

    def problems(self) -> list[str]:
        recent = time.monotonic() - MOST_SKEW_S / 2
        stamps = sorted((stamp, name) for name, (stamp, at) in self._latest.items() if at > recent)
        if not stamps or stamps[-1][0] - stamps[0][0] < MOST_SKEW_S:
            return []
        (early, behind), (late, ahead) = stamps[0], stamps[-1]
        return [f"{ahead} is {late - early:.1f} s ahead of {behind}; synchronise the hosts' clocks"]

    def status(self) -> dict[str, Any]:
        return {f"skipped {what}": count for what, count in self._extractor.skipped.items()}


def main() -> None:
    spin(DopplerNode)
