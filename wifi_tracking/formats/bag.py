"""Read and write rosbag2 without ROS."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError, require
from wifi_tracking.formats.messages import Fields, Message
from wifi_tracking.resources import shared_folder

STORAGE_SUFFIXES = (".mcap", ".db3")
METADATA_VERSION = 8  # the newest that Humble also reads


def _rosbags(module: str) -> ModuleType:
    # Imported late: nodes must start with only what rosdep installs.
    return require(f"rosbags.{module}", "pip install rosbags")


@cache
def typestore() -> Any:
    """Jazzy's message types and this package's."""
    typesys = _rosbags("typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    types: dict[str, Any] = {}
    for file in sorted(shared_folder("msg").glob("*.msg")):
        types |= typesys.get_types_from_msg(file.read_text(), f"wifi_tracking/msg/{file.stem}")
    store.register(types)
    return store


def find_bag(path: Path) -> Path | None:
    """The bag at `path`, or in the results folder there; None if it is something else."""
    if path.is_file():
        return path if path.suffix in STORAGE_SUFFIXES else None
    return next((one for one in (path, path / "bag") if (one / "metadata.yaml").is_file()), None)


def bag_topics(bag: Path) -> dict[str, tuple[str, int]]:
    """Each topic's type and number of messages."""
    reader = _open(bag)
    topics = {name: (info.msgtype, info.msgcount) for name, info in reader.topics.items()}
    reader.close()
    return topics


def read_messages(bag: Path, type_name: str, topic: str | None = None) -> Iterator[Any]:
    """The messages of one type in recorded order: on `topic`, or on every topic that has it."""
    reader = _open(bag)
    try:
        wanted = [
            one
            for one in reader.connections
            if one.msgtype == type_name and (not topic or one.topic.strip("/") == topic.strip("/"))
        ]
        if not wanted:
            held = ", ".join(sorted({f"{c.topic} ({c.msgtype})" for c in reader.connections}))
            place = f" on {topic}" if topic else ""
            raise InputError(f"{bag} has no {type_name}{place}; it has {held or 'no topics'}")
        try:
            for _, _, data in reader.messages(wanted):
                yield typestore().deserialize_cdr(data, type_name)
        except Exception as error:  # storage and decoders each raise their own kinds
            raise InputError(f"{bag} is damaged ({error}); copy or record it again") from None
    finally:
        reader.close()


def _open(bag: Path) -> Any:
    reader_class = _rosbags("rosbag2").Reader
    try:
        reader = reader_class(bag)
        reader.open()
    except Exception as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{bag} does not open as a bag ({cause}); copy it again") from None
    return reader


class BagWriter:
    """An MCAP bag in a new folder."""

    def __init__(self, path: Path) -> None:
        if path.exists():
            raise InputError(f"{path} exists already; name a new folder for the bag")
        rosbag2 = _rosbags("rosbag2")
        self._writer = rosbag2.Writer(
            path, version=METADATA_VERSION, storage_plugin=rosbag2.StoragePlugin.MCAP
        )
        self._writer.open()
        self._connections: dict[str, Any] = {}

    def write(self, message: Message) -> None:
        data = typestore().serialize_cdr(_build(message.type, message.fields), message.type)
        self.write_raw(f"/{message.topic}", message.type, message.stamp_ns, data)

    def write_raw(self, topic: str, type_name: str, stamp_ns: int, data: bytes) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=typestore()
            )
        self._writer.write(self._connections[topic], stamp_ns, data)

    def close(self) -> None:
        self._writer.close()

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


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
