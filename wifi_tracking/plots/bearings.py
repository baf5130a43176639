"""Apertures, rays and spectra."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.aoa.records import RAY_M, Estimate, SourcePosition, ray_length_m, unit
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.geometry import covariance_ellipse
from wifi_tracking.plots.figure import new_figure


def plot_bearings(
    path: Path, estimates: Sequence[Estimate], sources: Sequence[SourcePosition], title: str
) -> None:
    figure = new_figure(11, 5.2)
    figure.suptitle(title)
    floor, polar = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2, projection="polar")
    latest = {estimate.transmitter: estimate for estimate in estimates}
    macs = sorted({*latest, *(source.transmitter for source in sources)})
    colours = {mac: f"C{place % 10}" for place, mac in enumerate(macs)}
    for estimate in estimates:
        _draw_rays(floor, estimate, sources, colours[estimate.transmitter])
    for source in sources:
        colour = colours[source.transmitter]
        floor.plot(*source.position_m, "*", color=colour, markersize=12)
        floor.plot(*(source.position_m + covariance_ellipse(source.covariance)).T, color=colour)
    for mac, estimate in sorted(latest.items()):
        label = f"{format_mac(mac) or 'unknown transmitter'} ({estimate.model})"
        polar.plot(estimate.spectrum_rad, estimate.spectrum, color=colours[mac], lw=1, label=label)
        angles = [one.bearing_rad for one in estimate.bearings]
        polar.plot(angles, np.full(len(angles), 1.06), "o", color=colours[mac])
    _label(floor, "Bearings; dashed: alternatives; arrow: drive next")
    polar.set(title="Spectrum of the last aperture", yticklabels=[], ylim=(0, 1.12))
    if latest:
        polar.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncol=2, fontsize="small")
    figure.savefig(path)


def plot_scene(path: Path, driven: np.ndarray, sources: Sequence[tuple[complex, bool]]) -> None:
    """Positions are x + jy; each source says whether it is the reference."""
    figure = new_figure(6, 6)
    floor = figure.add_subplot()
    floor.plot(driven.real, driven.imag, "k", lw=2)
    for at, reference in sources:
        end = at if abs(at) < 30 else at / abs(at) * RAY_M
        floor.plot([0, end.real], [0, end.imag], ":", color="C3" if reference else "C0")
        floor.annotate("reference" if reference else "source", (end.real, end.imag))
    _label(floor, "Simulated: the antenna's path and the sources")
    figure.savefig(path)


def _draw_rays(
    floor: Any, estimate: Estimate, sources: Sequence[SourcePosition], colour: str
) -> None:
    for route in estimate.paths_m:
        floor.plot(*route.T, "k", lw=2)
    for one in estimate.bearings:
        length_m = ray_length_m(one, sources)
        edges = one.bearing_rad + 2 * one.std_rad * np.linspace(-1, 1, 9)
        wedge = one.position_m + length_m * np.vstack([(0, 0), unit(edges)])
        floor.fill(*wedge.T, color=colour, alpha=0.2, lw=0)
        for place, way in enumerate((one.bearing_rad, *one.alternatives_rad)):
            ray = one.position_m + np.outer([0, length_m], unit(way))
            floor.plot(*ray.T, "--" if place else "-", color=colour, lw=0.8 if place else 1.5)
    if estimate.next_heading_rad is not None and estimate.paths_m:
        step = 0.6 * unit(estimate.next_heading_rad)
        floor.arrow(*estimate.paths_m[-1][-1], *step, width=0.02, color="grey")


def _label(floor: Any, title: str) -> None:
    floor.set(title=title, xlabel="x (m)", ylabel="y (m)")
    floor.set_aspect("equal", adjustable="datalim")
    floor.grid(alpha=0.3)
