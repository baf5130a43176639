"""The `info` job: what a recording holds, and whether it can follow a walker."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.csi.windows import FEWEST_PACKETS
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.csi_source import NO_CLOCK, read_csi_bag
from wifi_tracking.formats.iq.iq_source import describe_sigmf
from wifi_tracking.formats.iq.sigmf_file import is_sigmf
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.ros import messages, mpc_messages, radar_messages
from wifi_tracking.formats.ros.bag import bag_topics, find_bag
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.pipelines.info_mpc import describe_mpc_input, table_header
from wifi_tracking.records import SECOND_NS, CsiBlock

WALKER_MPS = 1.5  # a brisk walk
ASSUMED_CARRIER_HZ = 5.8e9  # the hardest case, where a file does not say
MOST_LISTED = 20
MOST_COUNTED = 10_000  # transmitters; damage can invent any number of them
COMMANDS = {  # that take each signal
    messages.CSI: ["track", "aoa", "convert"],
    radar_messages.IQ: ["radar"],
    mpc_messages.IMPULSE_RESPONSE: ["mpc"],
    mpc_messages.MPC_ARRAY: ["mpc"],
}


def describe_recording(
    path: Path, carrier_hz: float | None = None, topic: str | None = None
) -> dict[str, Any]:
    if bag := find_bag(path):
        return _describe_bag(bag, carrier_hz, topic)
    if is_sigmf(path):
        return {**describe_sigmf(path), "commands": COMMANDS[radar_messages.IQ]}
    try:
        file = CsiFile(path)
    except InputError:
        if facts := describe_mpc_input(path):
            return facts
        if header := table_header(path):
            raise InputError(
                f"{path} is a table of {', '.join(header):.80}, not a recording; give poses or "
                "power to 'aoa', tracks to 'score', and MPCs with a 'delay_ns' column to 'mpc'"
            ) from None
        raise
    if file.format.name == "npz" and (facts := describe_mpc_input(path)):
        return facts
    return _describe_file(file, carrier_hz)


def _describe_bag(bag: Path, carrier_hz: float | None, topic: str | None) -> dict[str, Any]:
    skipped: Counter[str] = Counter()
    topics = bag_topics(bag, skipped)
    types, facts = {type_name for type_name, _ in topics.values()}, {}
    if topic or messages.CSI in types:
        skipped.clear()  # reading finds the same damage again
        facts = _describe_csi(read_csi_bag(bag, topic, skipped), carrier_hz)
        facts.pop("datagrams", None)
    commands = (one for kind, names in COMMANDS.items() if kind in types for one in names)
    return {
        "format": "rosbag2",
        "topics": {name: f"{count} x {type_name}" for name, (type_name, count) in topics.items()},
        **facts,
        **_skips(skipped),
        "commands": list(dict.fromkeys(commands)),
    }


def _describe_file(file: CsiFile, carrier_hz: float | None) -> dict[str, Any]:
    facts = _describe_csi(file, carrier_hz)
    if file.format.name != "nexmon":
        del facts["datagrams"]
    commands = COMMANDS[messages.CSI]
    return {"format": file.format.name, **facts, **_skips(file.skipped), "commands": commands}


def _skips(skipped: Counter[str]) -> dict[str, Any]:
    return {"skipped": skipped.total(), "skipped_reasons": dict(+skipped)}


def _describe_csi(blocks: Iterable[CsiBlock], carrier_hz: float | None) -> dict[str, Any]:
    shapes: Counter[tuple[Any, ...]] = Counter()
    links: Counter[tuple[str, int]] = Counter()  # by receiver and transmitter
    first_ns, last_ns, simulated, receivers = 2**63, -(2**63), False, {}
    for block in blocks:
        span_hz = float(np.ptp(block.frequency_hz))
        shape = (*block.csi.shape[1:], block.carrier_hz or carrier_hz, span_hz)
        shapes[shape] += len(block)
        receivers[block.receiver] = True
        for mac, count in Counter(block.transmitter.tolist()).items():
            if len(links) < MOST_COUNTED or (block.receiver, mac) in links:
                links[block.receiver, mac] += count
        first_ns = min(first_ns, int(block.stamp_ns.min()))
        last_ns = max(last_ns, int(block.stamp_ns.max()))
        simulated |= block.simulated
    if not shapes:
        return {"packets": 0}
    duration_s = (last_ns - first_ns) / SECOND_NS
    names = ("subcarriers", "antennas", "streams", "carrier_hz", "span_hz")
    usual = dict(zip(names, shapes.most_common(1)[0][0], strict=True))
    transmitters: Counter[str] = Counter()
    for (_, mac), count in links.items():
        transmitters[format_mac(mac) or "unknown"] += count
    # Only one transmitter's packets make a link, and the slowest receiver sets the limit.
    slowest = min(
        max([n for (one, _), n in links.items() if one == name] or [1]) for name in receivers
    )
    return {
        "packets": shapes.total(),
        "datagrams": sum(count * shape[1] * shape[2] for shape, count in shapes.items()),
        **usual,
        "layouts": {_layout_name(*one): count for one, count in shapes.most_common(MOST_LISTED)},
        "duration_s": duration_s,
        "rate_hz": (shapes.total() / len(receivers) - 1) / duration_s if duration_s else None,
        "receivers": [name for name in receivers if name],
        "transmitters": dict(transmitters.most_common(MOST_LISTED)),
        "simulated": simulated,
        **_reach(slowest, duration_s, usual["carrier_hz"]),
    }


def _layout_name(
    subcarriers: int, rx: int, tx: int, carrier_hz: float | None, span_hz: float
) -> str:
    centre = f" at {carrier_hz / 1e6:g} MHz" if carrier_hz else ""
    return f"{subcarriers} x {rx} x {tx} over {span_hz / 1e6:.3g} MHz{centre}"


def _reach(packets: int, duration_s: float, carrier_hz: float | None) -> dict[str, Any]:
    """A path can shorten at twice a walker's speed, and each cycle of that needs two packets."""
    wavelength_m = SPEED_OF_LIGHT / (carrier_hz or ASSUMED_CARRIER_HZ)
    needed_hz = 4 * WALKER_MPS / wavelength_m
    rate_hz = (packets - 1) / duration_s if duration_s else 0.0
    fastest_mps = rate_hz * wavelength_m / 4
    follows = rate_hz >= needed_hz and packets >= FEWEST_PACKETS
    if packets > 1 and not duration_s:
        advice = f"it {NO_CLOCK}"
    elif packets < FEWEST_PACKETS:
        advice = (
            f"too few packets to follow a walker; record for longer, at {needed_hz:.0f} packets/s"
        )
    else:
        assumed = "" if carrier_hz else f" if the carrier is {ASSUMED_CARRIER_HZ / 1e9:g} GHz"
        advice = (
            f"{rate_hz:.0f} packets/s from one transmitter follow up to {fastest_mps:.2f} m/s"
            f"{assumed}; a walker at {WALKER_MPS:g} m/s needs {needed_hz:.0f} packets/s"
        )
    return {
        "follows_walker": follows,
        "fastest_mps": fastest_mps if duration_s else None,
        "needed_rate_hz": needed_hz,
        "advice": advice,
    }
