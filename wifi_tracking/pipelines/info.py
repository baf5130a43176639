"""The `info` job: what a recording holds."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wifi_tracking.formats import messages
from wifi_tracking.formats.bag import bag_topics, find_bag
from wifi_tracking.formats.csi_file import CsiFile
from wifi_tracking.formats.csi_source import read_csi_bag
from wifi_tracking.records import SECOND_NS, CsiBlock


def describe_recording(path: Path) -> dict[str, Any]:
    if bag := find_bag(path):
        topics = bag_topics(bag)
        skipped: Counter[str] = Counter()
        has_csi = any(type_name == messages.CSI for type_name, _ in topics.values())
        facts = _describe_csi(read_csi_bag(bag, None, skipped)) if has_csi else {}
        listed = {name: f"{count} x {type_name}" for name, (type_name, count) in topics.items()}
        return {"format": "rosbag2", "topics": listed, **facts, **_skips(skipped)}
    file = CsiFile(path)
    return {"format": file.format.name, **_describe_csi(file), **_skips(file.skipped)}


def _skips(skipped: Counter[str]) -> dict[str, Any]:
    return {"skipped": skipped.total(), "skipped_reasons": dict(+skipped)}


def _describe_csi(blocks: Iterable[CsiBlock]) -> dict[str, Any]:
    shapes: Counter[tuple[Any, ...]] = Counter()
    receivers: Counter[str] = Counter()
    first_ns, last_ns, simulated = 2**63, -(2**63), False
    for block in blocks:
        shapes[(*block.csi.shape[1:], block.carrier_hz)] += len(block)
        receivers[block.receiver] += len(block)
        first_ns = min(first_ns, int(block.stamp_ns.min()))
        last_ns = max(last_ns, int(block.stamp_ns.max()))
        simulated |= block.simulated
    if not shapes:
        return {"packets": 0}
    duration_s = (last_ns - first_ns) / SECOND_NS
    names = ("subcarriers", "antennas", "streams", "carrier_hz")
    return {
        "packets": shapes.total(),
        **dict(zip(names, shapes.most_common(1)[0][0], strict=True)),
        "duration_s": duration_s,
        "rate_hz": (shapes.total() / len(receivers) - 1) / duration_s if duration_s else None,
        "receivers": [name for name in receivers if name],
        "simulated": simulated,
    }
