"""Records topics to a bag, on machines without `ros2 bag`."""

from functools import partial
from pathlib import Path

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.bag import BagWriter, is_latched, typestore
from wifi_tracking.formats.ros.tf_messages import TF_MESSAGE
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.transforms import has_tf
from wifi_tracking.ros.settings import RecorderSettings


class RecorderNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        settings = declare_settings(self, RecorderSettings)
        if not settings.bag:
            raise InputError("no bag is named; give the parameter bag:=NEW_FOLDER")
        for entry in settings.topics:
            topic, _, type_name = entry.partition(":")
            if type_name not in typestore().types:
                raise InputError(f"cannot record '{entry}'; write it as topic:package/msg/Type")
            if type_name == TF_MESSAGE and not has_tf():
                continue
            keep = partial(self._keep, self.resolve_topic_name(topic), type_name)
            # Too many nodes publish on /tf for their numberings to be told apart.
            counted, latched = type_name != TF_MESSAGE, is_latched(topic)
            self.listen(topic, type_name, keep, raw=True, latched=latched, count_losses=counted)
        self._bag = BagWriter(Path(settings.bag))
        self._stamp_ns = 0

    def _keep(self, topic: str, type_name: str, data: bytes) -> None:
        # Readers sort by this stamp, so it must rise even while simulated time stands.
        self._stamp_ns = max(self.get_clock().now().nanoseconds, self._stamp_ns + 1)
        self._bag.write_raw(topic, type_name, self._stamp_ns, data)

    def close(self) -> None:
        try:
            self.drain()
        finally:
            self._bag.close()


def main() -> None:
    spin(RecorderNode)
