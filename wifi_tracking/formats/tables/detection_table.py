"""`detections.csv`."""

import csv
from typing import TextIO

from wifi_tracking.formats.tables.table import as_text
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.records import RangeDopplerMap

COLUMNS = (
    "time_s",
    "receiver",
    "rank",
    "doppler_hz",
    "path_speed_mps",
    "range_m",
    "power_db",
    "snr_db",
    "simulated",
)


class DetectionWriter:
    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow(COLUMNS)
        self.rows = 0

    def write(self, time_s: float, found: RangeDopplerMap) -> None:
        spectrum, receiver = found.spectrum, as_text(found.spectrum.receiver)
        for rank, one in enumerate(found.detections, 1):
            speed = one.doppler_hz * SPEED_OF_LIGHT / spectrum.carrier_hz
            values = one.doppler_hz, speed, one.range_m, one.power_db, one.snr_db
            figures = (f"{value:.3f}" for value in values)
            row = f"{time_s:.4f}", receiver, rank, *figures, int(spectrum.simulated)
            self._writer.writerow(row)
            self.rows += 1
