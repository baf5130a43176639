"""Publishes a bag's topics as they were recorded, on machines without `ros2 bag`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import bag_topics, read_serialised, typestore
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.player import Player, Serialised
from wifi_tracking.ros.settings import BagPlayerSettings

SPECTRA = (messages.DOPPLER_SPECTRUM, messages.ECHO_SPECTRUM)


class BagPlayerNode(BaseNode):
    """With `use_sim_time` it publishes `/clock`."""

    def __init__(self) -> None:
        super().__init__("bag_player")
        settings = declare_settings(self, BagPlayerSettings)
        if not (settings.bag and settings.topics):
            raise InputError("give the parameters bag:=FOLDER and topics:=[RECORDED:=PLAYED, ...]")
        self._bag, self._spectra_of = Path(settings.bag), settings.spectra_of
        self._skipped: Counter[str] = Counter()
        self._names = {one.split(":=")[0]: one.split(":=")[-1] for one in settings.topics}
        held = bag_topics(self._bag)
        if absent := self._names.keys() - held.keys():
            raise InputError(f"{self._bag} has no {min(absent)}; it has {', '.join(sorted(held))}")
        topics = {played: held[recorded][0] for recorded, played in self._names.items()}
        own_clock = self.get_parameter("use_sim_time").value
        self._player = Player(self, settings, topics, self._stream, own_clock)

    def _stream(self) -> Iterator[Serialised]:
        for one in read_serialised(self._bag, lambda topic, _: topic in self._names, self._skipped):
            if one.type not in SPECTRA or self._is_wanted(one.type, one.data):
                yield Serialised(self._names[one.topic], one.stamp_ns, bytes(one.data))
        for what, count in (+self._skipped).items():
            self.warn(f"{self._bag}: skipped {what}: {count}", kind=what)

    def _is_wanted(self, type_name: str, data: bytes) -> bool:
        try:
            message = typestore().deserialize_cdr(data, type_name)
        except Exception:  # the decoder raises many kinds
            self._skipped["malformed messages"] += 1
            return False
        receiver = getattr(message, "spectrum", message).receiver
        return not self._spectra_of or receiver in self._spectra_of

    def status(self) -> dict[str, Any]:
        return {f"skipped {what}": count for what, count in (+self._skipped).items()}


def main() -> None:
    spin(BagPlayerNode)
