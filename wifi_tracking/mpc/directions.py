"""Angles as unit vectors, which never wrap."""

import numpy as np


def unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.maximum(length(vectors), 1e-12)[..., None])


def length(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(dot(vectors, vectors)))


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def to_vectors(angles: np.ndarray) -> np.ndarray:
    """From azimuth and elevation on the last axis. An elevation of NaN counts as level."""
    azimuth, elevation = angles[..., 0], np.where(np.isnan(angles[..., 1]), 0.0, angles[..., 1])
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1)


def to_angles(vectors: np.ndarray) -> np.ndarray:
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], -1)


def turned(angles: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """Angles in a device's frame, in the map's. An elevation that was not measured stays NaN."""
    with np.errstate(invalid="ignore"):
        result = to_angles(to_vectors(angles) @ rotation.T)
    result[..., 1] = np.where(np.isnan(angles[..., 1]), np.nan, result[..., 1])
    return result


def yaw_matrix(yaw: float) -> np.ndarray:
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
