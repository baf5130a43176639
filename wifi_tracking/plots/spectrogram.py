"""Doppler against time for each link, kept small however long the recording is."""

from typing import Any, NamedTuple

import numpy as np

from wifi_tracking.plots.figure import plain
from wifi_tracking.records import DopplerSpectrum

MOST_COLUMNS = 600
MOST_LINKS = 6
RANGE_DB = 35.0


class _Column(NamedTuple):
    time_s: float
    doppler_hz: np.ndarray
    power: np.ndarray


class Spectrogram:
    def __init__(self, receivers: list[str]) -> None:
        self._columns: dict[str, list[_Column]] = {name: [] for name in receivers[:MOST_LINKS]}
        self._spacing_s = 0.0

    def add(self, time_s: float, spectrum: DopplerSpectrum) -> None:
        columns = self._columns.get(spectrum.receiver)
        if columns is None or (columns and time_s <= columns[-1].time_s + self._spacing_s):
            return
        columns.append(_Column(time_s, spectrum.doppler_hz, spectrum.power))
        if len(columns) > MOST_COLUMNS:
            self._spacing_s = 1.5 * (time_s - columns[0].time_s) / MOST_COLUMNS
            for kept in self._columns.values():
                del kept[1::2]

    def draw(self, cell: Any) -> None:
        """A panel for each link, within one cell of a figure's grid."""
        grid = cell.subgridspec(len(self._columns), 1, hspace=0.08)
        panels = grid.subplots(sharex=True, squeeze=False)[:, 0]
        for axes, (name, columns) in zip(panels, self._columns.items(), strict=True):
            axes.set_ylabel(f"{plain(name)} (Hz)")
            if len(columns) > 1:
                _draw_link(axes, columns)
        panels[0].set_title(f"Doppler spectra, top {RANGE_DB:g} dB", y=1)
        panels[-1].set_xlabel("time (s)")


def _draw_link(axes: Any, columns: list[_Column]) -> None:
    time_s = np.array([one.time_s for one in columns])
    axis_hz = max((one.doppler_hz for one in columns), key=len)
    power = [
        one.power
        if one.doppler_hz.tobytes() == axis_hz.tobytes()
        else np.interp(axis_hz, one.doppler_hz, one.power, np.nan, np.nan)
        for one in columns
    ]
    level_db = 10 * np.log10(np.maximum(power, 1e-30))
    # A blank column on each side of a gap, so that a link that dropped out looks it.
    step = np.median(np.diff(time_s))
    gaps = np.flatnonzero(np.diff(time_s) > 3 * step)
    edges = np.column_stack([time_s[gaps] + step, time_s[gaps + 1] - step]).ravel()
    time_s = np.insert(time_s, np.repeat(gaps + 1, 2), edges)
    level_db = np.insert(level_db, np.repeat(gaps + 1, 2), np.nan, axis=0)
    top = np.nanmax(level_db)
    axes.pcolorfast(_edges(time_s), _edges(axis_hz), level_db.T, vmin=top - RANGE_DB, vmax=top)


def _edges(middles: np.ndarray) -> np.ndarray:
    padded = np.pad(middles.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2
