"""The site, the tracks, the robot and the truth as markers."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from wifi_tracking.aoa.records import unit
from wifi_tracking.frames import Transform
from wifi_tracking.geometry import covariance_ellipse
from wifi_tracking.records import TrackFrame
from wifi_tracking.ros.display import markers
from wifi_tracking.ros.display.markers import Drawing
from wifi_tracking.site import Site

MOST_TRAILS = 8
SHORTEST_STEP_M = 0.03
ARROW_S = 0.7  # a velocity is drawn as the way covered in this time
ROBOT_RADIUS_M = 0.22
LINE_HEIGHT_M, TEXT_HEIGHT_M = 0.02, 0.3  # clear of an occupancy map on the floor


class Trails:
    """Where each recent track has been."""

    def __init__(self, points: int) -> None:
        self._points = points
        self.lines: dict[int, deque[tuple[float, float]]] = {}
        self.latest = TrackFrame(0)

    def add(self, frame: TrackFrame) -> None:
        if frame.stamp_ns < self.latest.stamp_ns:  # a bag has looped
            self.lines.clear()
        self.latest = frame
        for state in frame.states:
            line = self.lines.setdefault(state.track_id, deque(maxlen=self._points))
            x, y = state.mean[:2]
            if not line or abs(x - line[-1][0]) + abs(y - line[-1][1]) > SHORTEST_STEP_M:
                line.append((x, y))
        while len(self.lines) > MOST_TRAILS:
            del self.lines[next(iter(self.lines))]


def draw_site(drawing: Drawing, site: Site, simulated: bool) -> None:
    (left, right), (bottom, top) = site.area.x, site.area.y
    outline = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    drawing.shape("area", 0, markers.LINE_STRIP, _lifted(outline), 0.02, markers.GREY)
    size_m = _text_size_m(site)
    # Names go outside the area where they can, away from where people walk.
    floor = np.stack(np.meshgrid(np.linspace(left, right, 40), np.linspace(bottom, top, 40)), -1)
    floor = floor.reshape(-1, 2)
    for number, device in enumerate((site.transmitter, *site.receivers)):
        if device.on_robot:
            continue
        kind, colour = (
            (markers.CUBE_LIST, markers.GREY) if number else (markers.SPHERE_LIST, markers.RED)
        )
        (x, y), z = device.position, device.height_m or 0
        drawing.shape("devices", number, kind, [(x, y, z)], 0.15 if number else 0.25, colour)
        at = markers.label_place(device.name or " ", size_m, np.array([(x, y)]), floor)
        drawing.text("labels", number, device.name, (*at, z + TEXT_HEIGHT_M), size_m)
    if simulated:
        above = ((left + right) / 2, top + 0.1 + 1.5 * size_m, TEXT_HEIGHT_M)
        drawing.text("source", 0, "SIMULATED", above, size_m)


def draw_tracks(drawing: Drawing, trails: Trails, site: Site) -> None:
    """Only the tracks that have not ended."""
    size_m, drawn = (
        _text_size_m(site),
        [one.position for one in (site.transmitter, *site.receivers)],
    )
    drawn += [point for one in trails.latest.states for point in trails.lines.get(one.track_id, ())]
    for state in trails.latest.states:
        number, (position, velocity) = state.track_id, np.split(state.mean, 2)
        colour, line = markers.colour_of(number), trails.lines.get(number, ())
        outline = covariance_ellipse(state.covariance) + position
        drawing.shape("tracks", number, markers.LINE_STRIP, _lifted(line), 0.04, colour)
        drawing.shape("targets", number, markers.SPHERE_LIST, [position], 0.2, colour)
        drawing.shape("covariance", number, markers.LINE_STRIP, _lifted(outline), 0.015, colour)
        arrow = _arrow(position, position + velocity * ARROW_S)
        drawing.shape("velocity", number, markers.LINE_LIST, _lifted(arrow), 0.03, colour)
        label = f"#{number}\n{np.hypot(*velocity):.1f}m/s"  # RViz 2 draws a space far too wide
        at = markers.label_place(label, size_m, outline, np.array([*drawn, *arrow]))
        drawing.text("track_labels", number, label, (*at, TEXT_HEIGHT_M), size_m)


def draw_robot(drawing: Drawing, pose: Transform) -> None:
    """A circle, with a wedge that points ahead."""
    around = ROBOT_RADIUS_M * unit(np.linspace(0, 2 * np.pi, 25))
    shape = np.concatenate([around, around[[10, 14, 0]]])
    drawing.shape("robot", 0, markers.LINE_STRIP, _lifted(pose.apply(shape)), 0.03, markers.RED)


def draw_truth(drawing: Drawing, trails: Trails) -> None:
    for track_id, line in trails.lines.items():
        drawing.shape("truth", track_id, markers.LINE_STRIP, _lifted(line), 0.02, markers.VIOLET)


def _text_size_m(site: Site) -> float:
    """About the same on the screen for any site that fills the view."""
    return max(0.25, (site.area.x[1] - site.area.x[0]) / 24, (site.area.y[1] - site.area.y[0]) / 24)


def _lifted(points: Iterable[Any]) -> list[tuple[float, float, float]]:
    return [(x, y, LINE_HEIGHT_M) for x, y in points]


def _arrow(tail: np.ndarray, tip: np.ndarray) -> list[np.ndarray]:
    back, across = (tail - tip) / 4, (tail - tip)[::-1] * (1, -1) / 8
    return [tail, tip, tip, tip + back + across, tip, tip + back - across]
