"""Range-Doppler and Doppler-time pictures, kept small however long the capture is."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.plots.figure import new_figure, plain
from wifi_tracking.plots.spectrogram import MOST_LINKS, Spectrogram
from wifi_tracking.radar.records import RangeDopplerMap

LEAST_RANGE_DB = 25.0
MOST_ROWS = 400  # of Doppler against time; a picture has no more pixels


class RadarPlots:
    def __init__(self, receivers: list[str]) -> None:
        """`receivers` is read when the first map comes, since a capture may have to name them."""
        self._names = receivers
        self.best_snr_db = 0.0
        self._clearest: dict[str, tuple[float, float, RangeDopplerMap]] = {}

    @cached_property
    def doppler_time(self) -> Spectrogram:
        return Spectrogram(self._names)

    @property
    def _receivers(self) -> list[str]:
        return self._names[:MOST_LINKS]

    def add(self, time_s: float, found: RangeDopplerMap) -> None:
        name, axis_hz = found.spectrum.receiver, found.spectrum.doppler_hz
        firsts = np.arange(0, len(axis_hz), -(-len(axis_hz) // MOST_ROWS))
        power = np.maximum.reduceat(found.power.max(axis=1), firsts)
        middles_hz = np.add.reduceat(axis_hz, firsts) / np.diff(firsts, append=len(axis_hz))
        self.doppler_time.add(time_s, replace(found.spectrum, doppler_hz=middles_hz, power=power))
        snr_db = max((one.snr_db for one in found.detections), default=0.0)
        self.best_snr_db = max(self.best_snr_db, snr_db)
        if name not in self._clearest or snr_db > self._clearest[name][0]:
            self._clearest[name] = snr_db, time_s, found

    def save(self, folder: Path, simulated: bool) -> None:
        source = "Simulated" if simulated else "Measured"
        figure = new_figure(9, 1.5 + 2 * len(self._receivers))
        self.doppler_time.draw(figure.add_gridspec()[0])
        figure.suptitle(f"{source}: Doppler against time, at the strongest range")
        figure.savefig(folder / "doppler_time.png")
        self._save_maps(folder / "range_doppler.png", source)

    def _save_maps(self, path: Path, source: str) -> None:
        figure = new_figure(1 + 4.5 * len(self._receivers), 4.6)
        figure.suptitle(f"{source}: each channel's clearest map, with its detections")
        panels = figure.subplots(1, len(self._receivers), squeeze=False)[0]
        for axes, name in zip(panels, self._receivers, strict=True):
            _, time_s, found = self._clearest[name]
            level_db = 10 * np.log10(found.power + 1e-20)
            low = np.median(level_db)
            high = max(level_db.max(), low + LEAST_RANGE_DB)
            axis_hz = found.spectrum.doppler_hz
            mesh = axes.pcolormesh(found.range_m, axis_hz, level_db, vmin=low, vmax=high)
            for one in found.detections:
                axes.plot(one.range_m, one.doppler_hz, "o", mfc="none", color="C3", ms=9)
            axes.set(
                title=f"{plain(name)} at {time_s:.2f} s",
                xlabel="path length beyond the direct one (m)",
                ylabel="Doppler (Hz)",
            )
            speeds = axes.twinx()
            wavelength_m = SPEED_OF_LIGHT / found.spectrum.carrier_hz
            speeds.set(ylim=np.multiply(axes.get_ylim(), wavelength_m), ylabel="path speed (m/s)")
            figure.colorbar(mesh, ax=axes, label="dB of received power")
        figure.savefig(path)
