"""Shapes for RViz, as the fields of `visualization_msgs/Marker`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wifi_tracking.formats.ros.messages import Fields, header_fields, time_fields, xyz_fields
from wifi_tracking.records import to_ns

MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
LINE_STRIP, LINE_LIST, CUBE_LIST, SPHERE_LIST, POINTS, TEXT = 4, 5, 6, 7, 8, 9
DELETE = 2
LETTER_WIDTH = 0.5  # of its height, in RViz's font

Colour = tuple[float, float, float, float]
# Each is of middling brightness, so that it shows on RViz's dark background and on the white floor
# of an occupancy map. Text is also far in hue from the grey of unknown space.
INK: Colour = (0.93, 0.1, 0.62, 1)
GREY: Colour = (0.55, 0.55, 0.55, 1)
VIOLET: Colour = (0.6, 0.45, 1, 1)
RED: Colour = (0.85, 0.15, 0.15, 1)
YELLOW: Colour = (0.9, 0.65, 0, 0.8)
_PALETTE: tuple[Colour, ...] = (
    (0.2, 0.6, 1, 1),
    (1, 0.5, 0.05, 1),
    (0.15, 0.7, 0.25, 1),
    (0.7, 0.45, 0.3, 1),
    (0, 0.7, 0.7, 1),
)


def colour_of(identity: int) -> Colour:
    return _PALETTE[(identity - 1) % len(_PALETTE)]


def label_place(text: str, size_m: float, around: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """The middle of a label beside the points `around`, on the first side that is free of `drawn`.

    If no side is free, it is the freest. Points are shaped (points, 2).
    """
    lines = text.splitlines()
    half_m = size_m * (np.array([LETTER_WIDTH * max(map(len, lines)), len(lines)]) / 2 + 0.4)
    low, high = around.min(axis=0), around.max(axis=0)
    sides = np.array([(0, 1), (1, 0), (-1, 0), (0, -1)])
    places = (low + high) / 2 + (np.clip((high - low) / 2, 0.15, 1.0) + half_m) * sides
    clearance = (np.abs(drawn[:, None] - places) / half_m).max(axis=2).min(axis=0)
    return np.asarray(places[np.minimum(clearance, 1).argmax()])


class Drawing:
    """Collects one picture's markers, and deletes those that the picture before had.

    They have no stamp and are locked to their frame. So RViz needs no transform at the time of the
    data, which it would have forgotten if the node lags, and they move along when the frame does.
    """

    def __init__(self, frame_id: str, lifetime_s: float = 0.0) -> None:
        """With no lifetime, markers stay until they are deleted."""
        self.frame_id = frame_id
        self._lifetime = time_fields(to_ns(lifetime_s))
        self._markers: dict[tuple[str, int], Fields] = {}
        self._drawn: set[tuple[str, int]] = set()

    def shape(
        self,
        name: str,
        number: int,
        kind: int,
        points: Iterable[Any],
        size_m: float,
        colour: Colour,
    ) -> None:
        """Points have two or three coordinates. Too few to draw are passed over."""
        listed = [xyz_fields(point) for point in points]
        if len(listed) >= (2 if kind in (LINE_STRIP, LINE_LIST) else 1):
            # RViz warns of a size on an axis that the kind does not use.
            axes = {LINE_STRIP: "x", LINE_LIST: "x", POINTS: "xy"}.get(kind, "xyz")
            self._add(name, number, kind, colour, points=listed, scale=dict.fromkeys(axes, size_m))

    def text(self, name: str, number: int, text: str, at: Any, size_m: float = 0.2) -> None:
        pose = {"position": xyz_fields(at)}
        self._add(name, number, TEXT, INK, text=text, pose=pose, scale={"z": size_m})

    def finish(self) -> Fields:
        """The `MarkerArray`. The next picture starts empty."""
        gone = self._drawn - set(self._markers)
        markers = [{"ns": name, "id": number, "action": DELETE} for name, number in sorted(gone)]
        markers += self._markers.values()
        self._drawn, self._markers = set(self._markers), {}
        header = header_fields(0, self.frame_id)
        shared = {"header": header, "frame_locked": True, "lifetime": self._lifetime}
        return {"markers": [{**shared, **marker} for marker in markers]}

    def _add(self, name: str, number: int, kind: int, colour: Colour, **fields: Any) -> None:
        rgba = dict(zip("rgba", colour, strict=True))
        self._markers[name, number] = {
            "ns": name,
            "id": number,
            "type": kind,
            "color": rgba,
            **fields,
        }
