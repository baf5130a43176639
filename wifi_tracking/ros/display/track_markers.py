"""The site, the tracks and the truth as markers."""

from collections import deque

from wifi_tracking.geometry import covariance_ellipse
from wifi_tracking.records import TrackFrame
from wifi_tracking.ros.display import markers
from wifi_tracking.ros.display.markers import Drawing
from wifi_tracking.site import Site

MOST_TRAILS = 8
SHORTEST_STEP_M = 0.03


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


def draw_site(drawing: Drawing, site: Site) -> None:
    (left, right), (bottom, top) = site.area.x, site.area.y
    outline = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    drawing.shape("area", 0, markers.LINE_STRIP, outline, 0.01, markers.GREY)
    for number, device in enumerate((site.transmitter, *site.receivers)):
        kind, colour = (
            (markers.CUBE_LIST, markers.GREY) if number else (markers.SPHERE_LIST, markers.RED)
        )
        (x, y), z = device.position, device.height_m or 0
        drawing.shape("devices", number, kind, [(x, y, z)], 0.15 if number else 0.25, colour)
        drawing.text("labels", number, device.name, (x, y + (0.25 if number else -0.3), z + 0.2))


def draw_tracks(drawing: Drawing, trails: Trails, site: Site) -> None:
    for track_id, line in trails.lines.items():
        drawing.shape(
            "tracks", track_id, markers.LINE_STRIP, line, 0.04, markers.colour_of(track_id)
        )
    for state in trails.latest.states:
        colour, position = markers.colour_of(state.track_id), state.mean[:2]
        outline = covariance_ellipse(state.covariance) + position
        drawing.shape("targets", state.track_id, markers.SPHERE_LIST, [position], 0.2, colour)
        drawing.shape("covariance", state.track_id, markers.LINE_STRIP, outline, 0.015, colour)
    if trails.latest.simulated:
        corner = (sum(site.area.x) / 2, site.area.y[1] + 0.3)
        drawing.text("source", 0, "SIMULATED", corner, 0.3)


def draw_truth(drawing: Drawing, trails: Trails) -> None:
    for track_id, line in trails.lines.items():
        drawing.shape("truth", track_id, markers.LINE_STRIP, line, 0.02, markers.WHITE)
