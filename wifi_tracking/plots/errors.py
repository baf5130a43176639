"""Distributions of error."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from wifi_tracking.plots.figure import new_figure


def plot_error_cdf(path: Path, errors_m: Mapping[str, np.ndarray], title: str) -> None:
    figure = new_figure(6, 4)
    axes = figure.subplots()
    for name, errors in errors_m.items():
        axes.plot(np.sort(errors), np.linspace(0, 1, len(errors)), label=name)
    axes.set(
        title=title, xlabel="error (m)", ylabel="share of the time", xlim=(0, None), ylim=(0, 1)
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path)
