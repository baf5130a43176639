"""The `mpc` job: a campaign in; tracked paths, a map and a Q-D model out."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.formats.mpc import path_tables
from wifi_tracking.formats.mpc.material_library import write_library
from wifi_tracking.formats.mpc.mpc_table import Campaign
from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.ros import mpc_messages
from wifi_tracking.formats.ros.bag import read_messages
from wifi_tracking.mpc.labelling import OnlineLabeller, Progress, label_campaign
from wifi_tracking.mpc.locating.locator import SURE_M, Location, locate_campaign, located
from wifi_tracking.mpc.mapping.bounces import DIRECT
from wifi_tracking.mpc.mapping.reflectors import Reflector, find_reflectors, names_by_track
from wifi_tracking.mpc.mapping.room import Room
from wifi_tracking.mpc.model import qd
from wifi_tracking.mpc.records import NONE, Labels
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.plots.mpc import CampaignPlots, plot_locations

TABLES = ("paths.csv", "reflectors.csv", "qd_table.csv", "material_library.csv")
RESULTS = (*TABLES, "clusters.png", "tracks.png", "summary.json")
LOCATING_RESULTS = ("poses.csv", "poses.png")
USUAL_CARRIER_HZ = 60.5e9
EVERY_TRANSMITTER = "all"


@dataclass(frozen=True, eq=False)
class Model:
    """What a labelled campaign says about its room."""

    reflectors: list[Reflector]
    tables: dict[tuple[str, str], dict[str, qd.Statistic]]  # by transmitter and reflector
    carrier_hz: float
    gain_offset_db: float


def fit_model(
    campaign: Campaign, labels: Sequence[Labels], settings: MpcSettings, room: Room | None
) -> Model:
    steps = campaign.snapshots
    carrier_hz = settings.carrier_hz or campaign.carrier_hz or USUAL_CARRIER_HZ
    reflectors = find_reflectors(steps, labels, settings, room)
    offset_db = qd.gain_offset_db(steps, labels, carrier_hz, settings.power)
    names = names_by_track(reflectors)
    several = len({one.link.split(",")[0] for one in steps}) > 1
    clusters = defaultdict(list)
    for step, name, values in qd.fit_clusters(
        steps, labels, names, carrier_hz, offset_db, settings
    ):
        clusters[EVERY_TRANSMITTER, name].append(values)
        if several:
            clusters[step.link.split(",")[0], name].append(values)
    keys = sorted(clusters, key=lambda key: (key[0] != EVERY_TRANSMITTER, len(key[0]), key))
    tables = {key: qd.summarise(clusters[key], settings.fewest_clusters) for key in keys}
    return Model(reflectors, tables, carrier_hz, offset_db)


def mpc_job(
    read: Callable[[], Campaign],
    settings: MpcSettings,
    folder: Path,
    force: bool,
    causal: bool = False,
    progress: Progress = iter,
    other_settings: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """`read` is called once the folder is known to be free, since it may take hours."""
    room = read_room(Path(settings.room)) if settings.room else None
    with results_folder(folder, (*RESULTS, *LOCATING_RESULTS), force) as staging:
        campaign = read()
        if room is None and campaign.room_file:
            room = read_room(campaign.room_file)
        locations = _locate(campaign, settings, causal, progress) if settings.locate else []
        if causal:
            labeller = OnlineLabeller(settings)
            labels = [labeller.push(one) for one in progress(campaign.snapshots)]
        else:
            labels = label_campaign(campaign.snapshots, settings, progress)
        summary = write_results(staging, campaign, labels, settings, room)
        if settings.locate:
            _report_locations(staging, campaign, locations, room, summary)
        summary["settings"] |= other_settings or {}
        return write_summary(staging, "mpc", {**summary, "causal": causal})


def _locate(
    campaign: Campaign, settings: MpcSettings, causal: bool, progress: Progress
) -> list[Location | None]:
    """The receiver's poses, which the campaign's snapshots then carry."""
    locations = locate_campaign(campaign.snapshots, settings, causal, progress)
    steps = zip(campaign.snapshots, locations, strict=True)
    campaign.snapshots = [located(one, location, settings) for one, location in steps]
    return locations


def _report_locations(
    folder: Path,
    campaign: Campaign,
    locations: list[Location | None],
    room: Room | None,
    summary: dict[str, Any],
) -> None:
    steps = campaign.snapshots
    path_tables.write_poses(folder / "poses.csv", steps, locations, campaign.simulated)
    plot_locations(folder / "poses.png", steps, locations, room, campaign.simulated)
    sure = [one for one in locations if one and one.sure]
    summary["result"] = f"{len(sure)} of {len(steps)} steps located, {summary['result']}"
    summary["located_steps"] = len(sure)
    summary["steps_with_odometry"] = sum(one.odometry is not None for one in steps)
    offsets = [one.clock_offset_s * 1e9 for one in sure]
    summary["clock_offset_ns"] = round(float(np.median(offsets)), 3) if sure else None
    if len(sure) < len(steps):
        summary["warnings"].append(
            f"the position is unsure by over {SURE_M:g} m at {len(steps) - len(sure)} steps, which "
            "are left out of the map; poses.csv has their covariance"
        )


def report_recorded_paths(settings: MpcSettings, folder: Path) -> dict[str, Any]:
    """The same results from what the tracker node published into `folder/bag`."""
    campaign, labels = Campaign([]), []
    for message in read_messages(folder / "bag", mpc_messages.MPC_PATHS):
        campaign.snapshots.append(mpc_messages.snapshot_of(message.mpcs))
        campaign.carrier_hz = message.mpcs.carrier_hz or None
        labels.append(mpc_messages.labels_of(message))
    room = read_room(Path(settings.room)) if settings.room else None
    return write_results(folder, campaign, labels, settings, room)


def write_results(
    folder: Path, campaign: Campaign, labels: list[Labels], settings: MpcSettings, room: Room | None
) -> dict[str, Any]:
    steps, model = campaign.snapshots, fit_model(campaign, labels, settings, room)
    simulated = campaign.simulated
    names = names_by_track(model.reflectors)
    pooled = {name: t for (tx, name), t in model.tables.items() if tx == EVERY_TRANSMITTER}
    materials = [one for name, t in pooled.items() if (one := qd.to_material(name, t))]
    path_tables.write_paths(folder / "paths.csv", steps, labels, names, simulated)
    path_tables.write_reflectors(folder / "reflectors.csv", model.reflectors, simulated)
    path_tables.write_qd_table(folder / "qd_table.csv", model.tables, simulated)
    write_library(folder / "material_library.csv", materials)
    plots = CampaignPlots(steps, labels, names, room, simulated)
    plots.save_clusters(folder / "clusters.png")
    plots.save_tracks(folder / "tracks.png")

    warnings = list(campaign.warnings)
    if not any(one.has_poses for one in steps):
        warnings.append("the input has no poses, so there is no map and no Q-D model")
    elif math.isnan(model.gain_offset_db):
        warnings.append("relative gains and no direct path: reflection losses are left empty")
    elif model.gain_offset_db:
        warnings.append(
            f"the direct path is {model.gain_offset_db:+.1f} dB from free space at "
            f"{model.carrier_hz / 1e9:g} GHz, so losses are taken relative to it"
        )
    with_direct = sum(bool((one.order == DIRECT).any()) for one in labels)
    if any(one.has_poses for one in steps) and with_direct < 0.3 * len(steps):
        warnings.append(
            f"the direct path shows in {with_direct} of {len(steps)} steps; if the ends see each "
            "other, check the headings, the positions and that delays are absolute"
        )
    if bare := [
        one.name for one in materials if not one.rays[1] and pooled[one.name]["rays_post"].mean >= 1
    ]:
        warnings.append(
            f"{', '.join(bare)} have diffuse rays, but too few to fit their decay, so the "
            "material library gives them no postcursors"
        )
    if below := [one.name for one in materials if one.mean_loss_db < 0]:
        warnings.append(f"{', '.join(below)} reflect more than a mirror would; check the gains")
    tracks = len(set(np.concatenate([np.unique(one.track_id) for one in labels])) - {NONE})
    return {
        "simulated": simulated,
        "result": f"{tracks} tracks and {len(set(names.values()))} reflectors",
        "links": list(dict.fromkeys(one.link for one in steps if one.link)),
        "steps": len(steps),
        "mpcs": sum(map(len, steps)),
        "clusters": sum(int(one.is_cursor.sum()) for one in labels),
        "tracks": tracks,
        "steps_with_direct_path": with_direct,
        "reflection_loss_db": {one.name: round(one.mean_loss_db, 2) for one in materials},
        "diffuse_share": {
            name: round(share, 3)
            for name, table in pooled.items()
            if math.isfinite(share := table["diffuse_share"].mean)
        },
        "carrier_hz": model.carrier_hz,
        "gain_offset_db": None if math.isnan(model.gain_offset_db) else model.gain_offset_db,
        "skipped": dict(+campaign.skipped),
        "warnings": warnings,
        "seed": None,  # nothing here is random
        "settings": {"mpc_tracker": asdict(settings)},
    }
