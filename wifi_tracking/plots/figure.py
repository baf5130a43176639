"""What every figure shares. Figures keep to Matplotlib 3.5, since rosdep installs an old one."""

from typing import Any

from wifi_tracking.errors import require


def new_figure(width_in: float, height_in: float) -> Any:
    """A figure that needs no screen. Matplotlib loads only now, so nodes can do without it."""
    figure = require("matplotlib.figure", "pip install matplotlib")
    return figure.Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")


def plain(name: str) -> str:
    """A user's name for something, kept from being read as a formula."""
    return name.replace("$", r"\$")
