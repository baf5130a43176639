"""How well the radios see, drawn on the floor plan."""

from pathlib import Path

import numpy as np

from wifi_tracking.plots.figure import new_figure
from wifi_tracking.plots.track import draw_site
from wifi_tracking.site import Site
from wifi_tracking.tracking.observability import USABLE_POSITION_M, USABLE_VELOCITY, Observability


def plot_layout(path: Path, site: Site, seen: Observability) -> None:
    figure = new_figure(15, 4.6)
    panels = (
        (
            "Velocity, from one window",
            "m/s",
            seen.velocity_sigma_mps,
            USABLE_VELOCITY * seen.speed_mps,
        ),
        ("Position, with no start given", "m", seen.position_sigma_m, USABLE_POSITION_M),
        ("The same, once calibrated everywhere", "m", seen.calibrated_sigma_m, USABLE_POSITION_M),
    )
    for axes, (title, unit, sigma, usable) in zip(figure.subplots(1, 3), panels, strict=True):
        draw_site(axes, site)
        levels = np.linspace(0, usable, 11)
        shown = np.minimum(sigma, 2 * usable)
        filled = axes.contourf(seen.x_m, seen.y_m, shown, levels, cmap="viridis_r", extend="max")
        figure.colorbar(filled, label=f"least standard deviation ({unit}); the top is unusable")
        axes.set(title=title, xlabel="x (m)", ylabel="y (m)", aspect="equal")
    figure.savefig(path)
