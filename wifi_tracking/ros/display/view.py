"""The shipped RViz configuration, with its camera aimed at what a launch will draw."""

import math
from typing import Any

import yaml

from wifi_tracking.formats.site_file import read_site
from wifi_tracking.geometry import Area
from wifi_tracking.resources import shared_folder

FIELD_OF_VIEW_RAD = math.pi / 4  # RViz's, from the bottom to the top of the window
MARGIN = 1.4  # for the labels around the area, and for the near side looking larger
AROUND_A_ROBOT = Area((-3.0, 6.0), (-3.0, 6.0))  # for bearings, which have no site


def shown_area(parameters: dict[str, dict[str, Any]]) -> Area | None:
    """From each node's parameters, by its name."""
    if "mpc_tracker" in parameters:
        return None
    if "tracker" in parameters:
        return read_site(parameters["tracker"]["site"]).area
    return AROUND_A_ROBOT


def rviz_config(area: Area | None, frame_id: str) -> str:
    """Without an area the view is the shipped one, which fits a lecture room."""
    text = (shared_folder("config") / "wifi_tracking.rviz").read_text(encoding="utf-8")
    config: dict[str, Any] = yaml.safe_load(text)
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame_id
    if area:
        extent_m = MARGIN * max(area.x[1] - area.x[0], area.y[1] - area.y[0])
        view = manager["Views"]["Current"]
        view["Distance"] = extent_m / 2 / math.tan(FIELD_OF_VIEW_RAD / 2)
        view["Focal Point"].update(X=sum(area.x) / 2, Y=sum(area.y) / 2)
    return yaml.safe_dump(config, sort_keys=False)
