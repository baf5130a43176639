"""Bearings carried from the odometry's frame into the map's, and crossed there.

An aperture needs smooth poses, so it is solved in the odometry's frame. That frame drifts, so
bearings from different times meet at their source only in the map's.
"""

from dataclasses import replace

import numpy as np

from wifi_tracking.aoa.crossing import cross_bearings
from wifi_tracking.aoa.records import Estimate, Poses, SourcePosition
from wifi_tracking.errors import InputError
from wifi_tracking.frames import Transform

MOST_APERTURES = 20  # per transmitter that are crossed
MOST_TRANSMITTERS = 64


def transform_estimate(estimate: Estimate, transform: Transform) -> Estimate:
    """The same estimate in the target frame of `transform`."""
    bearings = tuple(
        replace(
            one,
            position_m=transform.apply(one.position_m),
            bearing_rad=transform.heading(one.bearing_rad),
            alternatives_rad=tuple(map(transform.heading, one.alternatives_rad)),
        )
        for one in estimate.bearings
    )
    spectrum, heading = estimate.spectrum, estimate.next_heading_rad
    if len(spectrum):
        angles = estimate.spectrum_rad
        spectrum = np.interp(angles - transform.yaw_rad, angles, spectrum, period=2 * np.pi)
    return replace(
        estimate,
        bearings=bearings,
        position_m=transform.apply(estimate.position_m),
        paths_m=tuple(map(transform.apply, estimate.paths_m)),
        spectrum=spectrum,
        next_heading_rad=None if heading is None else transform.heading(heading),
    )


def antenna_poses(poses: Poses, mount: Transform) -> Poses:
    """The poses of an antenna that sits at `mount` on the robot. The headings stay the robot's."""
    if any(mount.translation_m) and not np.isfinite(poses.orientation).all():
        raise InputError("the poses have no heading, which the antenna's offset needs")
    offsets = [
        Transform(rotation=tuple(one)).matrix @ mount.translation_m for one in poses.orientation
    ]
    return replace(poses, position_m=poses.position_m + np.reshape(offsets, (-1, 3)))


class SourceMap:
    """Crosses estimates that are all in one frame. A later one replaces its aperture's earlier."""

    def __init__(self) -> None:
        self._apertures: dict[int, dict[int, Estimate]] = {}
        self._sources: dict[int, list[SourcePosition]] = {}

    @property
    def sources(self) -> list[SourcePosition]:
        return [one for _, found in sorted(self._sources.items()) for one in found]

    def push(self, estimate: Estimate) -> None:
        apertures = self._apertures.setdefault(estimate.transmitter, {})
        apertures[estimate.aperture_id] = estimate
        if len(apertures) > MOST_APERTURES:
            del apertures[next(iter(apertures))]
        self._sources[estimate.transmitter] = cross_bearings(
            [e.bearings for e in apertures.values()]
        )
        if len(self._apertures) > MOST_TRANSMITTERS:
            oldest = next(iter(self._apertures))
            del self._apertures[oldest], self._sources[oldest]
