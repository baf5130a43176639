"""The `convert` job: any CSI recording or array in; an `.npz`, a table or a bag out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextvars import Context
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.imported import ArrayLayout, open_or_import
from wifi_tracking.formats.csi_source import interleave, named, read_csi_bag
from wifi_tracking.formats.npz_writer import Grid, is_our_npz, write_npz
from wifi_tracking.formats.results import result_file
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import BagWriter, bag_topics, find_bag, is_only_a_bag
from wifi_tracking.formats.tables.csi_table import is_our_csi_table, write_csi_table
from wifi_tracking.records import CsiBlock
from wifi_tracking.run_log import note_input, run_log, warn

WIDEST_CHANNEL_HZ = 160e6


@dataclass(frozen=True)
class Selection:
    """What to take from the input, and what it does not say itself."""

    receivers: Sequence[str] = ()  # the files' names in order, or those to take from a bag
    macs: Sequence[int] = ()
    topic: str | None = None
    carrier_hz: float | None = None
    packet_rate_hz: float | None = None
    shared_clock: bool = False
    layout: ArrayLayout = field(default_factory=ArrayLayout)


class _Input:
    """Can be read more than once."""

    def __init__(self, paths: Sequence[Path], selection: Selection) -> None:
        self._selection = selection
        self._bag = find_bag(paths[0]) if len(paths) == 1 else None
        given = selection.layout, selection.carrier_hz, selection.packet_rate_hz
        self._files = [] if self._bag else [open_or_import(path, *given) for path in paths]
        self._names = selection.receivers or [f"rx{n}" for n in range(1, len(paths) + 1)]
        if self._bag and selection.packet_rate_hz:
            raise InputError("a bag keeps its stamps; give --packet-rate with the radio's own file")
        if self._files and not len(set(self._names)) == len(self._names) == len(paths):
            raise InputError(
                f"got {len(paths)} file(s) for the receiver(s) {', '.join(self._names)}; "
                "give one file and one name each"
            )
        self._skipped: Counter[str] = Counter()
        self.packets = 0
        self.simulated = False

    @property
    def skipped(self) -> Counter[str]:
        return sum((file.skipped for file in self._files), +self._skipped)

    def blocks(self, named_receivers: bool) -> Iterator[CsiBlock]:
        self._skipped.clear()
        self.packets, chosen, seen = 0, self._selection, set()
        for block in self._read(named_receivers):
            seen.add(block.receiver)
            if self._bag and chosen.receivers and block.receiver not in chosen.receivers:
                continue
            if chosen.macs:
                ours = np.isin(block.transmitter, np.array(chosen.macs, np.uint64))
                self._skipped["packets from other transmitters"] += int((~ours).sum())
                block = block[ours]
            if block.carrier_hz is None and chosen.carrier_hz:
                block = replace(block, frequency_hz=block.frequency_hz + chosen.carrier_hz)
            elif block.carrier_hz is None:
                warn("the carrier is unknown, so frequencies are offsets; add --carrier-hz")
            elif (
                chosen.carrier_hz and abs(block.carrier_hz - chosen.carrier_hz) > WIDEST_CHANNEL_HZ
            ):
                warn(f"the recording's own carrier, {block.carrier_hz / 1e9:.1f} GHz, is kept")
            if len(block):
                self.packets += len(block)
                self.simulated |= block.simulated
                yield block
        if not self.packets:
            raise InputError(
                f"no packet of {', '.join(sorted(seen)) or 'the input'} is left; "
                "'wifi-tracking info' lists the receivers and transmitters"
            )

    def _read(self, named_receivers: bool) -> Iterator[CsiBlock]:
        if self._bag:
            return read_csi_bag(self._bag, self._selection.topic, self._skipped)
        if not named_receivers and len(self._files) == 1:
            return iter(self._files[0])
        own_stamps = self._selection.shared_clock or len(self._files) == 1
        pairs = zip(self._files, self._names, strict=True)
        return interleave(named(file, name, own_stamps) for file, name in pairs)


def convert_job(
    paths: Sequence[Path], output: Path, selection: Selection, force: bool = False
) -> dict[str, Any]:
    output, suffix = output.absolute(), output.suffix.lower()
    if suffix in (".mcap", ".db3", ".bag", ".mat", ".npy", ".gz", ".tsv", ".txt", ".xlsx", ".json"):
        raise InputError(f"cannot write {output.name}; name an .npz, a .csv, or a folder for a bag")
    is_ours = {".npz": is_our_npz, ".csv": is_our_csi_table}.get(suffix, _is_our_bag)
    with run_log() as log:
        for path in paths:
            note_input(find_bag(path) or path)
        with result_file(output, force, is_ours) as staged:
            source = _Input(paths, selection)
            if suffix == ".npz":
                grid = Grid(_one_receiver(source.blocks(named_receivers=False)))
                write_npz(staged, source.blocks(named_receivers=False), grid)
                if len(grid.masks) > 1:
                    warn("packets differ in shape; what one lacks is written as zeros")
            elif suffix == ".csv":
                write_csi_table(staged, source.blocks(named_receivers=True))
            else:
                _write_bag(staged, source.blocks(named_receivers=True))
    return {
        "simulated": source.simulated,
        "result": f"{source.packets} packets",
        "skipped": dict(source.skipped),
        "warnings": list(log.warnings),
    }


def _one_receiver(blocks: Iterator[CsiBlock]) -> Iterator[CsiBlock]:
    first = None
    for block in blocks:
        first = block.receiver if first is None else first
        if block.receiver != first:
            raise InputError(
                f"an .npz holds one receiver, but there are {first} and {block.receiver}; "
                "convert one file at a time, choose with --receiver, or write a bag"
            )
        yield block


def _is_our_bag(path: Path) -> bool:
    """Nothing but our CSI messages, in one file whose MCAP header names the library that we use."""
    file = path / f"{path.name}.mcap"
    if not (file.is_file() and is_only_a_bag(path) and len(list(path.iterdir())) == 2):
        return False
    with file.open("rb") as data:
        if b"rosbags" not in data.read(64):
            return False
    # Looking at the old output must not make it an input.
    return {kind for kind, _ in Context().run(bag_topics, path).values()} == {messages.CSI}


def _write_bag(path: Path, blocks: Iterator[CsiBlock]) -> None:
    with BagWriter(path) as bag:
        latest_ns = 0
        for message in map(messages.csi_message, blocks):
            latest_ns = max(message.stamp_ns, latest_ns + 1)  # readers sort by it
            bag.write(replace(message, stamp_ns=latest_ns))
