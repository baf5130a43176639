"""CSI in, Doppler spectra out."""

import time
from collections import Counter
from typing import Any

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.csi.windows import TOO_FEW_PACKETS
from wifi_tracking.formats.ros import messages
from wifi_tracking.records import SECOND_NS
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings

MOST_SKEW_S = 0.5  # the tracker waits about this long for a link
MOST_SPARSE_WINDOWS = 10  # in a row


class DopplerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("doppler")
        self._site = self.load_site()
        self._configure(declare_settings(self, DopplerSettings, self._configure))
        self._latest: dict[str, tuple[float, float]] = {}  # each link's stamp, and when it came
        self._sparse: Counter[str] = Counter()  # by link, windows given up since its last spectrum
        self._publish = self.advertise("doppler", messages.DOPPLER_SPECTRUM)
        self.listen("csi", messages.CSI, self._on_csi)
        for name in self._site.receivers_of("csi"):
            self.heard(name)

    def _configure(self, settings: DopplerSettings) -> None:
        self._extractor = DopplerExtractor(self._site, settings)

    def _on_csi(self, message: Any) -> None:
        block = messages.csi_block(message)
        before = self._extractor.skipped[TOO_FEW_PACKETS]
        spectra = self._extractor.push(block)
        self._sparse[block.receiver] += self._extractor.skipped[TOO_FEW_PACKETS] - before
        if spectra:
            del self._sparse[block.receiver]
        self.heard(block.receiver)
        self._latest[block.receiver] = int(block.stamp_ns[-1]) / SECOND_NS, time.monotonic()
        self.counts[f"packets from {block.receiver}"] += len(block)
        for spectrum in spectra:
            self._publish(messages.spectrum_fields(spectrum))

    def problems(self) -> list[str]:
        return self._skew() + [
            f"{name} has too few packets for a spectrum; send 100 or more a second"
            for name, windows in self._sparse.items()
            if windows > MOST_SPARSE_WINDOWS
        ]

    def _skew(self) -> list[str]:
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
