"""A room as named flat surfaces."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.mpc.directions import dot, length, unit

BOX_NAMES = (("LeftWall", "RightWall"), ("BottomWall", "TopWall"), ("Floor", "Ceiling"))


@dataclass(frozen=True, eq=False)
class Room:
    triangles: np.ndarray  # (triangles, 3 corners, xyz)
    names: tuple[str, ...]  # of each triangle's surface

    @classmethod
    def box(cls, size_m: np.ndarray) -> "Room":
        """From the origin to `size_m`, with the names that NIST gives its lecture room."""
        triangles, names = [], []
        square = np.array([[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]])
        for axis, pair in enumerate(BOX_NAMES):
            for side, name in enumerate(pair):
                corners = np.roll(square + [side, 0, 0], axis, axis=1) * size_m
                triangles += [corners[[0, 1, 2]], corners[[0, 2, 3]]]
                names += [name, name]
        return cls(np.array(triangles, float), tuple(names))

    @property
    def normals(self) -> np.ndarray:
        first, second, third = self.triangles.transpose(1, 0, 2)
        return unit(np.cross(second - first, third - first))

    def distances(self, points: np.ndarray) -> np.ndarray:
        """From each point to each triangle."""
        normals, edge_gaps = self.normals, []
        inside = np.ones((len(points), len(normals)), bool)
        for corner in range(3):
            start = self.triangles[:, corner]
            edge, offset = self.triangles[:, (corner + 1) % 3] - start, points[:, None] - start
            along = np.clip(dot(offset, edge) / np.maximum(dot(edge, edge), 1e-12), 0, 1)
            edge_gaps.append(length(offset - along[..., None] * edge))
            inside = inside & (dot(offset, np.cross(normals, edge)) > 0)
        return np.where(inside, np.abs(dot(offset, normals)), np.min(edge_gaps, axis=0))


def kind_of(normal: np.ndarray) -> str:
    """For a plane whose normal points to the side that it reflects on."""
    return "floor" if normal[2] > 0.7 else "ceiling" if normal[2] < -0.7 else "wall"
