"""The `aoa` job: CSI and poses in, bearings out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.mapping import SourceMap
from wifi_tracking.aoa.records import Estimate, Poses, SourcePosition
from wifi_tracking.aoa.routes import SHORTEST_WAVELENGTHS
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.aoa.stretches import STEP_M
from wifi_tracking.errors import InputError
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.robot_recording import Event, RobotRecording
from wifi_tracking.formats.ros import aoa_messages
from wifi_tracking.formats.ros.bag import bag_topics, read_messages
from wifi_tracking.formats.ros.recorded_frames import BagFrames
from wifi_tracking.formats.tables.bearing_table import write_bearings, write_sources
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.plots.bearings import plot_bearings
from wifi_tracking.records import SECOND_NS, to_ns

RESULTS = ("bearings.csv", "sources.csv", "bearings.png")
STEP_S = 1.0


def latest_estimates(estimates: Iterable[Estimate]) -> list[Estimate]:
    """The last word on each aperture and transmitter."""
    latest = {(one.aperture_id, one.transmitter): one for one in estimates}
    return [latest[key] for key in sorted(latest)]


def find_bearings(
    recording: RobotRecording,
    finder: BearingFinder,
    progress: Callable[[Iterable[Event]], Iterable[Event]] = iter,
) -> list[Estimate]:
    """At least one estimate, or an error that says why there is none."""
    estimates, first_ns, last_ns = [], np.inf, -np.inf
    for event in progress(recording.events(finder.settings.clock_offset_s, STEP_S)):
        if isinstance(event.data, Poses):
            estimates += finder.push_poses(event.data)
        elif event.topic == aoa_messages.REVERSE_TOPIC:
            finder.push_reverse(event.data)
        else:
            estimates += finder.push_csi(event.data)
            first_ns = min(first_ns, int(event.data.stamp_ns.min()))
            last_ns = max(last_ns, int(event.data.stamp_ns.max()))
    if not (estimates := estimates + finder.finish()):
        raise InputError(_why_nothing(recording, finder, int(first_ns), int(last_ns)))
    return latest_estimates(estimates)


def aoa_job(
    recording: RobotRecording,
    settings: AoaSettings,
    folder: Path,
    force: bool = False,
    progress: Callable[[Iterable[Event]], Iterable[Event]] = iter,
    frame_id: str | None = None,
) -> dict[str, Any]:
    """Write the results, in the poses' frame or else in `frame_id`, and return the summary."""
    if frame_id and recording.pose_bag is None:
        raise InputError("--frame needs the poses to come from a bag that holds tf")
    finder = BearingFinder(settings)
    with results_folder(folder, (*RESULTS, "summary.json"), force) as staging:
        estimates = find_bearings(recording, finder, progress)
        sources = finder.sources
        if frame_id and recording.pose_bag:
            frames, crossing = BagFrames(recording.pose_bag, frame_id), SourceMap()
            estimates = list(frames.estimates(estimates, recording.poses.frame_id))
            for one in estimates:
                crossing.push(one)
            sources = crossing.sources
        content = {
            **report_bearings(staging, estimates, sources),
            "apertures": list(map(_describe, estimates)),
            "inputs": recording.paths,
            "skipped": dict(recording.skipped + finder.skipped),
            "warnings": _warnings(recording, finder, estimates),
            "seed": None,  # nothing here is random
            "settings": {"aoa": asdict(settings)},
        }
        return write_summary(staging, "aoa", content)


def report_bearings(
    folder: Path, estimates: Sequence[Estimate], sources: Sequence[SourcePosition]
) -> dict[str, Any]:
    """Write `RESULTS`, and return what the summary says of them."""
    simulated = any(one.simulated for one in estimates)
    bearings = [one for estimate in estimates for one in estimate.bearings]
    result = f"{len(bearings)} bearing{'s' * (len(bearings) != 1)}"
    if 0 < len(bearings) <= 6:
        result += f" ({', '.join(f'{np.degrees(one.bearing_rad):.1f}' for one in bearings)} deg)"
    if sources:
        result += f", {len(sources)} located"
    write_bearings(folder / "bearings.csv", estimates)
    write_sources(folder / "sources.csv", sources, simulated)
    title = f"{'Simulated' if simulated else 'Measured'}: {result}"
    plot_bearings(folder / "bearings.png", estimates, sources, title)
    return {"simulated": simulated, "result": result, "bearings": len(bearings)}


def report_recorded_bearings(folder: Path) -> dict[str, Any]:
    """The same results from what the node published, as recorded in the folder's bag."""
    bag = folder / "bag"
    topics = bag_topics(bag)

    def recorded(kind: str) -> Iterable[Any]:
        return read_messages(bag, kind) if any(k == kind for k, _ in topics.values()) else ()

    latest, own_frame_id = {}, ""
    for message in recorded(aoa_messages.BEARING_ARRAY):
        one, own_frame_id = aoa_messages.bearing_estimate(message), message.header.frame_id
        latest[one.aperture_id, one.transmitter] = one
    for message in recorded(aoa_messages.ANGLE_SPECTRUM):
        if (key := (message.aperture_id, message.transmitter)) in latest:
            latest[key] = replace(latest[key], spectrum=np.array(message.power))
    sources: list[SourcePosition] = []
    frame_id = own_frame_id  # the sources are in the map's frame, where tf leads there
    for message in recorded(aoa_messages.SOURCE_POSITION_ARRAY):
        sources, frame_id = aoa_messages.source_positions(message), message.header.frame_id
    estimates = BagFrames(bag, frame_id).estimates(latest.values(), own_frame_id)
    report = report_bearings(folder, latest_estimates(estimates), sources)
    return {**report, "messages": {topic: count for topic, (_, count) in topics.items()}}


def _describe(estimate: Estimate) -> dict[str, Any]:
    heading = estimate.next_heading_rad
    return {
        "aperture_id": estimate.aperture_id,
        "transmitter": format_mac(estimate.transmitter),
        "model": estimate.model,
        "routes": estimate.routes,
        "length_m": round(estimate.length_m, 3),
        "duration_s": estimate.duration_s,
        "sources": len(estimate.bearings),
        "next_heading_deg": None if heading is None else round(float(np.degrees(heading)), 1),
    }


def _warnings(
    recording: RobotRecording, finder: BearingFinder, estimates: Sequence[Estimate]
) -> list[str]:
    notes = list(finder.problems.items())
    if recording.reverse and finder.settings.has_reference:
        notes.append((0, "the reverse channel is not used beside a reference"))
    for mac, last in {one.transmitter: one for one in estimates}.items():
        if recording.reverse and last.model == "strongest":
            notes.append((mac, "no reverse log gives a steady phase, so power alone is used"))
        if last.next_heading_rad is not None:
            heading = np.degrees(last.next_heading_rad)
            notes.append((mac, f"there are alternatives; drive next at {heading:.0f} deg"))
    return [f"{format_mac(mac)}: {note}" if mac else note for mac, note in notes]


def _why_nothing(
    recording: RobotRecording, finder: BearingFinder, first_ns: int, last_ns: int
) -> str:
    """`first_ns` and `last_ns` are those of the CSI, on its own clock."""
    poses, settings, block = recording.poses, finder.settings, recording.first_block()
    offset_ns, stamps = to_ns(settings.clock_offset_s), poses.stamp_ns
    needed_m = (
        SHORTEST_WAVELENGTHS * SPEED_OF_LIGHT / (block.carrier_hz or settings.carrier_hz or 5e9)
    )
    if first_ns + offset_ns >= stamps[-1] or last_ns + offset_ns <= stamps[0]:
        csi, driven = np.array([[first_ns, last_ns], stamps[[0, -1]]]) / SECOND_NS
        return (
            f"the poses ({driven[0]:.1f} to {driven[1]:.1f} s) and the CSI ({csi[0]:.1f} to "
            f"{csi[1]:.1f} s) do not overlap in time; if they began together, "
            f"add --clock-offset {driven[0] - csi[0]:.3f}"
        )
    if finder.problems:
        return next(iter(finder.problems.values()))
    if settings.receiver and any("receivers other" in what for what in finder.skipped):
        return f"no CSI is from receiver '{settings.receiver}'; try '{block.receiver}'"
    moved_m = float(np.hypot(*np.ptp(poses.position_m[:, :2], axis=0)))
    if moved_m < 5 * STEP_M:
        return f"the robot did not move (only {moved_m:.3f} m); drive at least {needed_m:.2f} m"
    if (interval_s := np.median(np.diff(stamps)) / SECOND_NS) > settings.pose_gap_s:
        return (
            f"poses come every {interval_s:.3g} s; give one every {settings.pose_gap_s:g} s or "
            "less, with the time in seconds, or raise pose_gap_s"
        )
    return (
        "the robot did not move while packets came; drive at least "
        f"{needed_m:.2f} m during the capture, or check --clock-offset"
    )
