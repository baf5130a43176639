"""CSI as amplitude and phase, one value a row."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np

from wifi_tracking.formats.csi.tones import subcarrier_numbers
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.tables.table import as_text
from wifi_tracking.records import SECOND_NS, CsiBlock

HEADER = (
    "time_s,packet,receiver,transmitter,rssi_dbm,simulated,"
    "subcarrier,frequency_hz,rx,tx,amplitude,phase_rad\n"
)


def write_csi_table(path: Path, blocks: Iterable[CsiBlock]) -> None:
    packet = 0
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(HEADER)
        for block in blocks:
            tones = zip(subcarrier_numbers(block.frequency_hz), block.frequency_hz, strict=True)
            chains = list(product(block.antennas, range(block.csi.shape[3])))
            # One format string for a whole packet is many times faster than a row at a time.
            rows = [f"{n},{hz:.0f},{rx},{tx},%.7g,%.6f\n" for n, hz in tones for rx, tx in chains]
            values = np.stack([np.abs(block.csi), np.angle(block.csi)], -1).reshape(len(block), -1)
            name = as_text(block.receiver).replace('"', '""').replace("%", "%%")
            name = f'"{name}"' if set(name) & set(',"\r\n') else name
            for at, (stamp_ns, mac, rssi) in enumerate(
                zip(
                    block.stamp_ns.tolist(), block.transmitter.tolist(), block.rssi_dbm, strict=True
                )
            ):
                seconds, fraction = divmod(abs(stamp_ns), SECOND_NS)
                start = (
                    f"{'-' * (stamp_ns < 0)}{seconds}.{fraction:09},{packet},{name},"
                    f"{format_mac(mac) if mac else ''},{'' if np.isnan(rssi) else f'{rssi:.4g}'},"
                    f"{block.simulated:d},"
                )
                file.write(start.join(["", *rows]) % tuple(values[at].tolist()))
                packet += 1


def is_our_csi_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HEADER)) == HEADER.encode()
