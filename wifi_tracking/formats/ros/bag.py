"""Read and write rosbag2 without ROS."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError, require
from wifi_tracking.formats.ros.mcap_scan import UNFINISHED, scan_mcap
from wifi_tracking.formats.ros.messages import Fields, Message
from wifi_tracking.resources import shared_folder

STORAGE_SUFFIXES = (".mcap", ".db3")
METADATA = "metadata.yaml"
ROS1_MARK = b"#ROSBAG V"
UNFINISHED_BAG = "bag.unfinished"  # what a run records into, until it ends well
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
    folders = (path, path / "bag", path / UNFINISHED_BAG)
    return next((one for one in folders if (one / METADATA).is_file() or _files(one)), None)


def is_only_a_bag(folder: Path) -> bool:
    """Whether it is one whole bag and nothing more, so that replacing it loses nothing else."""
    return (folder / METADATA).is_file() and all(
        one.name == METADATA or (one.is_file() and one.suffix in STORAGE_SUFFIXES)
        for one in folder.iterdir()
    )


def bag_topics(bag: Path, skipped: Counter[str] | None = None) -> dict[str, tuple[str, int]]:
    """Each topic's type and number of messages."""
    counts: Counter[tuple[str, str]] = Counter()
    for part, reader in _parts(bag):
        if reader:
            counts.update({(n, one.msgtype): one.msgcount for n, one in reader.topics.items()})
        else:
            counts.update(
                one[:2] for one in scan_mcap(part, Counter() if skipped is None else skipped)
            )
    return {topic: (type_name, count) for (topic, type_name), count in counts.items()}


def read_messages(
    bag: Path, type_name: str, topic: str | None = None, skipped: Counter[str] | None = None
) -> Iterator[Any]:
    """The messages of one type in recorded order: on `topic`, or on every topic that has it.

    Damage is counted in `skipped`; without that it is an error. The missing end of a killed
    recording is never one.
    """

    def wanted(name: str, kind: str) -> bool:
        return kind == type_name and (not topic or name.strip("/") == topic.strip("/"))

    damage, found = Counter[str]() if skipped is None else skipped, False
    for data in _serialised(bag, wanted, damage):
        found = True
        try:
            message = typestore().deserialize_cdr(data, type_name)
        except Exception:  # the decoders raise many kinds
            damage["malformed messages"] += 1
        else:
            yield message
    if skipped is None and (causes := set(+damage) - {UNFINISHED}):
        raise InputError(f"{bag} is damaged (it has {min(causes)}); copy or record it again")
    if skipped is None and damage[UNFINISHED]:
        _warn_unfinished(bag)
    topics = {} if found else bag_topics(bag)
    if not found and not any(wanted(name, kind) for name, (kind, _) in topics.items()):
        held = ", ".join(f"{name} ({kind})" for name, (kind, _) in sorted(topics.items()))
        place = f" on {topic}" if topic else ""
        raise InputError(f"{bag} has no {type_name}{place}; it has {held or 'no topics'}")


@lru_cache(maxsize=16)  # once, however often a job reads the bag
def _warn_unfinished(bag: Path) -> None:
    logging.getLogger(__name__).warning("warning: %s was never closed; its end may be lost", bag)


def _serialised(
    bag: Path, wanted: Callable[[str, str], bool], skipped: Counter[str]
) -> Iterator[bytes]:
    for part, reader in _parts(bag):
        done = 0
        try:
            connections = (
                [c for c in reader.connections if wanted(c.topic, c.msgtype)] if reader else []
            )
            for _, _, data in reader.messages(connections) if connections else ():
                done += 1
                yield data
        except Exception:  # each storage raises its own kinds
            reader = None
        if reader is None:
            files = [
                one for one in ([part] if part.is_file() else _files(part)) if one.suffix == ".mcap"
            ]
            skipped["damaged files of a bag"] += not files
            scanned = (one for file in files for one in scan_mcap(file, skipped))
            yield from islice((data for *name, data in scanned if wanted(*name)), done, None)


def _files(folder: Path) -> list[Path]:
    """A bag's storage files in order: _2 comes before _10."""
    files = [one for suffix in STORAGE_SUFFIXES for one in folder.glob(f"*{suffix}")]
    return sorted(files, key=lambda one: (len(one.name), one.name))


def _parts(bag: Path) -> Iterator[tuple[Path, Any]]:
    """The whole bag with its open reader or, if it was never closed, each of its files.

    An MCAP file without its index comes with no reader.
    """
    reader_class, waiting = _rosbags("rosbag2").Reader, [bag]
    while waiting:
        part = waiting.pop(0)
        try:
            reader = reader_class(part)
            reader.open()
        except Exception as error:
            if part.is_dir() and _files(part):
                waiting = _files(part)
            elif part.suffix == ".mcap" and part.is_file():
                yield part, None
            else:
                cause = " ".join(str(error).split())
                raise InputError(
                    f"{part} does not open as a bag ({cause}); copy it again"
                ) from None
            continue
        try:
            yield part, reader
        finally:
            reader.close()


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
