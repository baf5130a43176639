"""`doppler.npz`: every spectrum of a run, on one Doppler axis."""

from pathlib import Path

import numpy as np

from wifi_tracking.formats.npz_writer import NpzWriter
from wifi_tracking.records import DopplerSpectrum

BATCH_ROWS = 256


class SpectraWriter:
    def __init__(self, path: Path, receivers: list[str]) -> None:
        self._npz = NpzWriter(path)
        self._receivers = receivers
        self._rows: list[dict[str, object]] = []
        self._npz.whole["receivers"] = np.array(receivers)

    def write(
        self, time_s: float, spectrum: DopplerSpectrum, axis_hz: np.ndarray, psi: float
    ) -> None:
        """The first `axis_hz` given is the file's. Bins beyond a spectrum's own are NaN."""
        whole = self._npz.whole
        if "doppler_hz" not in whole:
            whole["doppler_hz"] = axis_hz.astype(np.float32)
            whole["simulated"] = np.array(spectrum.simulated)
        axis_hz, power = whole["doppler_hz"], spectrum.power
        if axis_hz.tobytes() != spectrum.doppler_hz.tobytes():
            power = np.interp(axis_hz, spectrum.doppler_hz, power, np.nan, np.nan)
        row = {
            "time_s": time_s,
            "link": self._receivers.index(spectrum.receiver),
            "signed": spectrum.signed,
            "psi": psi,
            "power": power.astype(np.float32, copy=False),
        }
        self._rows.append(row)
        if len(self._rows) >= BATCH_ROWS:
            self._flush()

    def _flush(self) -> None:
        rows, self._rows = self._rows, []
        for name in rows[0] if rows else ():
            self._npz.append(name, np.array([row[name] for row in rows]))

    def __enter__(self) -> "SpectraWriter":
        return self

    def __exit__(self, *error: object) -> None:
        self._flush()
        self._npz.__exit__(*error)
