"""The `info` job: what a recording holds, and whether it can follow a walker."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.csi.packet_rate import PacketTiming, gap_note
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.csi_source import NO_CLOCK, read_csi_bag
from wifi_tracking.formats.iq.gnuradio_meta import is_gnuradio_meta
from wifi_tracking.formats.iq.iq_source import describe_sigmf
from wifi_tracking.formats.iq.sigmf_file import is_sigmf
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.ros import messages, mpc_messages, radar_messages
from wifi_tracking.formats.ros.bag import bag_topics, find_bag
from wifi_tracking.pipelines.info_mpc import describe_mpc_input, table_header
from wifi_tracking.plots.packets import PacketPicture
from wifi_tracking.records import SECOND_NS, CsiBlock

MOST_LISTED = 20
MOST_COUNTED = 10_000  # transmitters; damage can invent any number of them
COMMANDS = {  # that take each signal
    messages.CSI: ["track", "aoa", "convert", "detect"],
    radar_messages.IQ: ["radar"],
    mpc_messages.IMPULSE_RESPONSE: ["mpc"],
    mpc_messages.MPC_ARRAY: ["mpc"],
}


def describe_recording(
    path: Path,
    carrier_hz: float | None = None,
    topic: str | None = None,
    picture: PacketPicture | None = None,
) -> dict[str, Any]:
    """The facts of a recording. A `picture` is shown its CSI on the way."""
    if bag := find_bag(path):
        return _describe_bag(bag, carrier_hz, topic, picture)
    if is_sigmf(path) or is_gnuradio_meta(path):
        return {**describe_sigmf(path), "commands": COMMANDS[radar_messages.IQ]}
    try:
        file = CsiFile(path)
    except InputError:
        if facts := describe_mpc_input(path):
            return facts
        if header := table_header(path):
            raise InputError(
                f"{path} is a table of {', '.join(header):.80}, not a recording; give CSI to "
                "'convert', poses or power to 'aoa', tracks to 'score', and MPCs with a "
                "'delay_ns' column to 'mpc'"
            ) from None
        raise
    if file.format.name == "npz" and (facts := describe_mpc_input(path)):
        return facts
    return _describe_file(file, carrier_hz, picture)


def _describe_bag(
    bag: Path, carrier_hz: float | None, topic: str | None, picture: PacketPicture | None
) -> dict[str, Any]:
    skipped: Counter[str] = Counter()
    topics = bag_topics(bag, skipped)
    types, facts = {type_name for type_name, _ in topics.values()}, {}
    if topic or messages.CSI in types:
        skipped.clear()  # reading finds the same damage again
        facts = _describe_csi(read_csi_bag(bag, topic, skipped), carrier_hz, picture)
        facts.pop("datagrams", None)
    commands = (one for kind, names in COMMANDS.items() if kind in types for one in names)
    return {
        "format": "rosbag2",
        "topics": {name: f"{count} x {type_name}" for name, (type_name, count) in topics.items()},
        **facts,
        **_skips(skipped),
        "commands": list(dict.fromkeys(commands)),
    }


def _describe_file(
    file: CsiFile, carrier_hz: float | None, picture: PacketPicture | None
) -> dict[str, Any]:
    facts = _describe_csi(file, carrier_hz, picture)
    if file.format.name != "nexmon":
        del facts["datagrams"]
    commands = COMMANDS[messages.CSI]
    return {"format": file.format.name, **facts, **_skips(file.skipped), "commands": commands}


def _skips(skipped: Counter[str]) -> dict[str, Any]:
    return {"skipped": skipped.total(), "skipped_reasons": dict(+skipped)}


def _describe_csi(
    blocks: Iterable[CsiBlock], carrier_hz: float | None, picture: PacketPicture | None
) -> dict[str, Any]:
    shapes: Counter[tuple[Any, ...]] = Counter()
    macs: Counter[int] = Counter()
    timing = PacketTiming()
    first_ns, last_ns, simulated, receivers = 2**63, -(2**63), False, {}
    for block in blocks:
        span_hz = float(np.ptp(block.frequency_hz))
        shape = (*block.csi.shape[1:], block.carrier_hz or carrier_hz, span_hz)
        shapes[shape] += len(block)
        receivers[block.receiver] = True
        for mac, count in Counter(block.transmitter.tolist()).items():
            if len(macs) < MOST_COUNTED or mac in macs:
                macs[mac] += count
        timing.add(block)
        if picture:
            picture.add(block)
        first_ns = min(first_ns, int(block.stamp_ns.min()))
        last_ns = max(last_ns, int(block.stamp_ns.max()))
        simulated |= block.simulated
    if not shapes:
        return {"packets": 0}
    duration_s = (last_ns - first_ns) / SECOND_NS
    names = ("subcarriers", "antennas", "streams", "carrier_hz", "span_hz")
    usual = dict(zip(names, shapes.most_common(1)[0][0], strict=True))
    rate_hz = float(np.mean([timing.whole_rate_hz(name) for name in receivers]))
    return {
        "packets": shapes.total(),
        "datagrams": sum(count * shape[1] * shape[2] for shape, count in shapes.items()),
        **usual,
        "layouts": {_layout_name(*one): count for one, count in shapes.most_common(MOST_LISTED)},
        "duration_s": duration_s,
        "rate_hz": rate_hz or None,
        "receivers": [name for name in receivers if name],
        "transmitters": {
            format_mac(mac) or "unknown": count for mac, count in macs.most_common(MOST_LISTED)
        },
        "simulated": simulated,
        **_reach(timing, receivers, carrier_hz, timeless=shapes.total() > 1 and not duration_s),
    }


def _layout_name(
    subcarriers: int, rx: int, tx: int, carrier_hz: float | None, span_hz: float
) -> str:
    centre = f" at {carrier_hz / 1e6:g} MHz" if carrier_hz else ""
    return f"{subcarriers} x {rx} x {tx} over {span_hz / 1e6:.3g} MHz{centre}"


def _reach(
    timing: PacketTiming, receivers: Iterable[str], carrier_hz: float | None, timeless: bool
) -> dict[str, Any]:
    """The judgement of the worst receiver, which sets the limit."""
    rates = [timing.judge(name, carrier_hz) for name in receivers]
    worst = min(rates, key=lambda one: (one.follows, one.fastest_mps))
    broken = max(rates, key=lambda one: (one.gap_s, one.gaps))
    advice = "; it has ".join(filter(None, [worst.advice, gap_note(broken)]))
    return {
        "sustained_rate_hz": worst.sustained_hz or None,
        "gaps": broken.gaps,
        "gap_s": broken.gap_s,
        "follows_walker": worst.follows,
        "fastest_mps": worst.fastest_mps or None,
        "needed_rate_hz": worst.needed_hz,
        "advice": f"it {NO_CLOCK}" if timeless else advice,
    }
