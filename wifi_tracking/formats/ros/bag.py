"""Read and write rosbag2 without ROS."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.bag_files import (
    METADATA,
    Counts,
    StorageFile,
    Stored,
    Wanted,
    is_storage_file,
    read_metadata,
    storage_files,
)
from wifi_tracking.formats.ros.libraries import rosbags
from wifi_tracking.formats.ros.mcap_scan import UNFINISHED
from wifi_tracking.formats.ros.messages import Fields, Message
from wifi_tracking.resources import shared_folder
from wifi_tracking.run_log import note_input, warn

ROS1_MARK = b"#ROSBAG V"
UNFINISHED_BAG = "bag.unfinished"  # what a run records into, until it ends well
METADATA_VERSION = 8  # the newest that Humble also reads
MISSING = "messages that the bag lists but does not hold"


@cache
def typestore() -> Any:
    """Jazzy's message types and this package's."""
    typesys = rosbags("typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    types: dict[str, Any] = {}
    for file in sorted(shared_folder("msg").glob("*.msg")):
        types |= typesys.get_types_from_msg(file.read_text(), f"wifi_tracking/msg/{file.stem}")
    store.register(types)
    return store


def find_bag(path: Path) -> Path | None:
    """The bag at `path`, or in the results folder there; None if it is something else."""
    if path.is_file():
        return path if is_storage_file(path) else None
    folders = (path, path / "bag", path / UNFINISHED_BAG)
    return next((one for one in folders if (one / METADATA).is_file() or storage_files(one)), None)


def is_only_a_bag(folder: Path) -> bool:
    """Whether it is one whole bag and nothing more, so that replacing it loses nothing else."""
    return (folder / METADATA).is_file() and all(
        one.name == METADATA or is_storage_file(one) for one in folder.iterdir()
    )


def is_latched(topic: str) -> bool:
    """Whether the topic's messages are sent once, and kept for subscribers that come later."""
    return topic.rpartition("/")[2] == "tf_static"


def bag_topics(bag: Path, skipped: Counter[str] | None = None) -> dict[str, tuple[str, int]]:
    """Each topic's type and number of messages."""
    counts: Counts = Counter(dict.fromkeys(read_metadata(bag).counts, 0))
    for file in _opened(bag, Counter() if skipped is None else skipped):
        indexed = file.indexed_counts()
        scanned = (one[:2] for one in file.messages(lambda *_: True))
        counts.update(scanned if indexed is None else indexed)
    return {topic: (type_name, count) for (topic, type_name), count in counts.items()}


def read_messages(
    bag: Path, type_name: str, topic: str | None = None, skipped: Counter[str] | None = None
) -> Iterator[Any]:
    """The messages of one type in recorded order: on `topic`, or on every topic that has it.

    Damage is counted in `skipped`; without that it is an error. A missing end, as a killed
    recording has, is only ever a warning.
    """

    def wanted(name: str, kind: str) -> bool:
        return kind == type_name and (not topic or name.strip("/") == topic.strip("/"))

    damage, found = Counter[str]() if skipped is None else skipped, False
    for stored in read_serialised(bag, wanted, damage):
        found = True
        try:
            message = typestore().deserialize_cdr(stored.data, type_name)
        except Exception:  # the decoders raise many kinds
            damage["malformed messages"] += 1
        else:
            yield message
    if skipped is None and damage[UNFINISHED]:
        warn(f"{bag} was never closed; its end may be lost")
        del damage[UNFINISHED], damage[MISSING]
    if skipped is None and +damage:
        raise InputError(f"{bag} is damaged (it has {min(+damage)}); copy or record it again")
    topics = {} if found else bag_topics(bag)
    if not found and not any(wanted(name, kind) for name, (kind, _) in topics.items()):
        held = ", ".join(f"{name} ({kind})" for name, (kind, _) in sorted(topics.items()))
        place = f" on {topic}" if topic else ""
        raise InputError(f"{bag} has no {type_name}{place}; it has {held or 'no topics'}")


def read_serialised(bag: Path, wanted: Wanted, skipped: Counter[str]) -> Iterator[Stored]:
    """The wanted messages as they are stored. Fewer than the bag lists are counted as missing."""
    indexed: Counts = Counter()
    read = 0
    for file in _opened(bag, skipped):
        indexed.update(file.indexed_counts() or ())
        for stored in file.messages(wanted):
            read += 1
            yield stored
    listed = indexed | read_metadata(bag).counts
    if (missing := sum(count for key, count in listed.items() if wanted(*key)) - read) > 0:
        skipped[MISSING] += missing
    if bag.is_dir() and not (bag / METADATA).exists() and not skipped[UNFINISHED]:
        warn(f"{bag} was never closed; its end may be lost")


def _opened(bag: Path, skipped: Counter[str]) -> Iterator[StorageFile]:
    note_input(bag)
    if not (paths := storage_files(bag)):
        raise InputError(f"{bag} does not open as a bag (no .mcap or .db3 file); copy it again")
    for path in paths:
        with StorageFile(path, skipped) as file:
            yield file


def rename_bag(bag: Path, new: Path) -> None:
    """Move a closed bag of `BagWriter`'s, whose one storage file is named after its folder."""
    old_file, new_file = f"{bag.name}.mcap", f"{new.name}.mcap"
    if (bag / METADATA).is_file():
        text = (bag / METADATA).read_text(encoding="utf-8")
        (bag / METADATA).write_text(text.replace(old_file, new_file), encoding="utf-8")
    (bag / old_file).rename(bag / new_file)
    bag.rename(new)


class BagWriter:
    """An MCAP bag in a new folder."""

    def __init__(self, path: Path) -> None:
        if path.exists():
            raise InputError(f"{path} exists already; name a new folder for the bag")
        rosbag2 = rosbags("rosbag2")
        self._writer = rosbag2.Writer(
            path, version=METADATA_VERSION, storage_plugin=rosbag2.StoragePlugin.MCAP
        )
        self._writer.open()
        self._connections: dict[str, Any] = {}

    def write(self, message: Message) -> None:
        data = typestore().serialize_cdr(_build(message.type, message.fields), message.type)
        self.write_raw("/" + message.topic.lstrip("/"), message.type, message.stamp_ns, data)

    def write_raw(self, topic: str, type_name: str, stamp_ns: int, data: bytes) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=typestore(), offered_qos_profiles=_offers(topic)
            )
        self._writer.write(self._connections[topic], stamp_ns, data)

    def close(self) -> None:
        self._writer.close()

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _offers(topic: str) -> list[Any]:
    """Only a latched topic needs its QoS stored, for `ros2 bag play` to latch it too."""
    if not is_latched(topic):
        return []
    qos = rosbags("interfaces")
    unlimited = qos.QosTime(0, 0)
    return [
        qos.Qos(
            history=qos.QosHistory.KEEP_LAST,
            depth=100,
            reliability=qos.QosReliability.RELIABLE,
            durability=qos.QosDurability.TRANSIENT_LOCAL,
            deadline=unlimited,
            lifespan=unlimited,
            liveliness=qos.QosLiveliness.AUTOMATIC,
            liveliness_lease_duration=unlimited,
            avoid_ros_namespace_conventions=False,
        )
    ]


def _build(type_name: str, fields: Fields) -> Any:
    store = typestore()
    if type_name == "geometry_msgs/msg/Quaternion":
        fields = {"w": 1.0, **fields}  # the default that ROS gives it
    described = dict(store.fielddefs[type_name][1])
    if unknown := fields.keys() - described.keys():
        raise KeyError(f"{type_name} has no field {unknown}")
    values = {name: _value(kind, fields.get(name)) for name, kind in described.items()}
    return store.types[type_name](**values)


def _value(description: Any, value: Any) -> Any:
    node, detail = description
    if node.name == "NAME":
        return _build(detail, value or {})
    if node.name == "BASE":
        return value if value is not None else "" if detail[0] == "string" else 0
    element, length = detail
    if element[0].name == "NAME" or element[1][0] == "string":
        return [_value(element, one) for one in value or ()]
    if value is None:
        value = np.zeros(length if node.name == "ARRAY" else 0)
    return np.ascontiguousarray(value, element[1][0])
