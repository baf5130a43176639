"""Apertures, rays and located sources for RViz."""

from collections.abc import Collection, Iterable

import numpy as np

from wifi_tracking.aoa.records import Estimate, SourcePosition, ray_length_m, unit
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.ros.aoa_messages import NEXT_ROUTE_M
from wifi_tracking.geometry import covariance_ellipse
from wifi_tracking.ros.display import markers

TEXT_M = 0.35


def draw_bearings(
    drawing: markers.Drawing,
    estimates: Iterable[Estimate],
    sources: Collection[SourcePosition],
    says_if_simulated: bool,
) -> None:
    along_rays = []
    for number, estimate in enumerate(estimates):
        colour, origin = markers.colour_of(estimate.transmitter), estimate.position_m
        steps = [np.stack([path[:-1], path[1:]], axis=1) for path in estimate.paths_m]
        aperture = np.concatenate(steps).reshape(-1, 2)
        drawing.shape("aperture", number, markers.LINE_LIST, aperture, 0.02, markers.VIOLET)
        length_m = max((ray_length_m(one, sources) for one in estimate.bearings), default=0)
        rays = _rays(origin, [one.bearing_rad for one in estimate.bearings], length_m)
        drawing.shape("rays", number, markers.LINE_LIST, rays, 0.03, colour)
        if rays:
            along_rays.append(np.linspace(rays[::2], rays[1::2], 40).reshape(-1, 2))
        if estimate.simulated and says_if_simulated and not number:
            at = markers.label_place(
                "SIMULATED", TEXT_M, aperture, np.concatenate([aperture, *along_rays])
            )
            drawing.text("aoa_source", 0, "SIMULATED", (*at, TEXT_M), TEXT_M)
        others = _rays(origin, [w for b in estimate.bearings for w in b.alternatives_rad], length_m)
        drawing.shape("alternatives", number, markers.LINE_LIST, others, 0.01, (*colour[:3], 0.4))
        if estimate.next_heading_rad is not None:
            ahead = _rays(estimate.paths_m[-1][-1], [estimate.next_heading_rad], NEXT_ROUTE_M)
            drawing.shape("next_heading", number, markers.LINE_LIST, ahead, 0.03, markers.YELLOW)
    for number, source in enumerate(sources):
        colour = markers.colour_of(source.transmitter)
        outline = source.position_m + covariance_ellipse(source.covariance)
        drawing.shape("located", number, markers.SPHERE_LIST, [source.position_m], 0.15, colour)
        drawing.shape("located_covariance", number, markers.LINE_STRIP, outline, 0.02, colour)
        if source.transmitter:
            name = format_mac(source.transmitter)
            at = markers.label_place(name, TEXT_M, outline, np.concatenate([outline, *along_rays]))
            drawing.text("located_names", number, name, (*at, TEXT_M), TEXT_M)


def _rays(origin: np.ndarray, ways: list[float], length_m: float) -> list[np.ndarray]:
    return [point for way in ways for point in (origin, origin + length_m * unit(way))]
