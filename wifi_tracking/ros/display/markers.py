"""Shapes for RViz, as the fields of `visualization_msgs/Marker`."""

from collections.abc import Iterable
from typing import Any

from wifi_tracking.formats.ros.messages import Fields, header_fields, xyz_fields

MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
LINE_STRIP, LINE_LIST, CUBE_LIST, SPHERE_LIST, POINTS, TEXT = 4, 5, 6, 7, 8, 9
DELETE = 2

Colour = tuple[float, float, float, float]
WHITE: Colour = (1, 1, 1, 1)
GREY: Colour = (0.6, 0.6, 0.6, 1)
RED: Colour = (0.85, 0.15, 0.15, 1)
YELLOW: Colour = (1, 0.8, 0.1, 0.7)
_PALETTE: tuple[Colour, ...] = (
    (0.2, 0.6, 1, 1),
    (1, 0.5, 0.05, 1),
    (0.2, 0.8, 0.3, 1),
    (0.9, 0.4, 0.8, 1),
    (0.1, 0.8, 0.8, 1),
)


def colour_of(identity: int) -> Colour:
    return _PALETTE[(identity - 1) % len(_PALETTE)]


class Drawing:
    """Collects one picture's markers, and deletes those that the picture before had."""

    def __init__(self, frame_id: str) -> None:
        self._frame_id = frame_id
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
        self._add(name, number, TEXT, WHITE, text=text, pose=pose, scale={"z": size_m})

    def finish(self, stamp_ns: int) -> Fields:
        """The `MarkerArray`. The next picture starts empty."""
        gone = self._drawn - set(self._markers)
        markers = [{"ns": name, "id": number, "action": DELETE} for name, number in sorted(gone)]
        markers += self._markers.values()
        self._drawn, self._markers = set(self._markers), {}
        header = header_fields(stamp_ns, self._frame_id)
        return {"markers": [{"header": header, **marker} for marker in markers]}

    def _add(self, name: str, number: int, kind: int, colour: Colour, **fields: Any) -> None:
        rgba = dict(zip("rgba", colour, strict=True))
        self._markers[name, number] = {
            "ns": name,
            "id": number,
            "type": kind,
            "color": rgba,
            **fields,
        }
