"""Rooms: our YAML, or NIST's AMF drawing or list of triangles."""

from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.site_file import parse_metres
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.formats.text import open_binary
from wifi_tracking.formats.yaml_file import read_yaml, top_level
from wifi_tracking.mpc.mapping.room import Room
from wifi_tracking.settings import known_keys

AMF_UNITS_M = {"micrometer": 1e-6, "micron": 1e-6, "millimeter": 1e-3, "meter": 1.0}
AMF_UNITS_M |= {"kilometer": 1e3, "inch": 0.0254, "feet": 0.3048, "foot": 0.3048}


def read_room(path: Path) -> Room:
    suffix = path.suffix.lower()
    if suffix in (".xml", ".amf"):
        return _read_amf(path)
    if suffix == ".csv":
        values = Table(path).numbers({f"column {at + 1}": at for at in range(9)}).values
        return _unnamed(_triangles(np.column_stack(list(values.values())), path))
    keys = top_level(read_yaml(path))
    if "room" not in keys:
        raise InputError(f"{path} has no 'room'; write, say, room: {{size_m: [10, 19, 3]}}")
    return parse_room(keys["room"], f"{path}: room")


def _triangles(numbers: np.ndarray, path: Path) -> np.ndarray:
    if not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"{path} needs triangles of nine numbers each; export the room again")
    return numbers.reshape(-1, 3, 3)


def parse_room(content: Any, where: str) -> Room:
    """A box (`size_m`), named convex polygons (`surfaces`), or both."""
    values = known_keys(content, ("size_m", "surfaces"), where)
    triangles, names = [], []
    if "size_m" in values:
        size = np.array(parse_metres(values["size_m"], (3,), f"{where} size_m", "[x, y, z]"))
        if (size <= 0).any():
            raise InputError(f"{where} size_m must be three lengths above zero")
        box = Room.box(size)
        triangles, names = list(box.triangles), list(box.names)
    surfaces = values.get("surfaces") or {}
    if not isinstance(surfaces, dict) or not (surfaces or names):
        raise InputError(f"{where} needs size_m, or surfaces as 'name: [[x, y, z], ...]'")
    for name, corners in surfaces.items():
        if not isinstance(corners, list) or len(corners) < 3:
            raise InputError(f"{where}: surface '{name}' needs three or more corners [x, y, z]")
        points = [parse_metres(one, (3,), f"{where} {name}", "[x, y, z]") for one in corners]
        for at in range(2, len(points)):
            triangles.append(np.array([points[0], points[at - 1], points[at]]))
            names.append(str(name))
    return Room(np.array(triangles), tuple(names))


def _unnamed(triangles: np.ndarray) -> Room:
    """Triangles in one plane are one surface."""
    normals = Room(triangles, ()).normals
    planes: dict[tuple[float, ...], str] = {}
    numbers: Counter[str] = Counter()
    names = []
    for corners, normal in zip(triangles, normals, strict=True):
        normal = normal * np.sign(normal[np.abs(normal).argmax()])
        key = tuple(np.round([*normal, normal @ corners[0]], 2))
        if key not in planes:
            low = corners[0, 2] < (triangles[..., 2].min() + triangles[..., 2].max()) / 2
            kind = "Wall" if abs(normal[2]) < 0.7 else "Floor" if low else "Ceiling"
            numbers[kind] += 1
            planes[key] = (
                kind if kind != "Wall" and numbers[kind] == 1 else f"{kind}{numbers[kind]}"
            )
        names.append(planes[key])
    return Room(triangles, tuple(names))


def _read_amf(path: Path) -> Room:
    """Surfaces are named after their material, which is what a material library is keyed by."""

    def title(element: ElementTree.Element) -> str:
        named = (
            one.text for one in element.findall("metadata") if one.get("type", "").lower() == "name"
        )
        return (next(named, "") or "").strip()

    triangles, names = [], []
    try:
        with open_binary(path) as file:
            root = ElementTree.parse(file).getroot()
        scale = AMF_UNITS_M[root.get("unit", "millimeter").lower()]
        materials = {one.get("id"): title(one) for one in root.iter("material")}
        for body in root.iter("object"):
            points = [[float(v.findtext(a, "")) for a in "xyz"] for v in body.iter("coordinates")]
            for volume in body.iter("volume"):
                for one in volume.iter("triangle"):
                    triangles.append([points[int(one.findtext(f"v{at}", ""))] for at in (1, 2, 3)])
                    names.append(materials.get(volume.get("materialid")) or title(body))
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not an AMF drawing ({error}); export it again") from None
    corners = _triangles(np.array(triangles), path) * scale
    spare = _unnamed(corners).names if not all(names) else names
    return Room(corners, tuple(name or other for name, other in zip(names, spare, strict=True)))
