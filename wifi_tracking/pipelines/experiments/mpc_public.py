"""Scores on NIST's ray-traced scenarios and on the measured Tampere set."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from wifi_tracking.formats.mpc.nist_qd import TRACE_NAME, find_outputs, read_nist
from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.labelling import label_campaign
from wifi_tracking.mpc.mapping.bounces import DIRECT
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.mpc import EVERY_TRANSMITTER, fit_model
from wifi_tracking.pipelines.mpc_scoring import (
    Identities,
    idf1,
    tabled_identities,
    traced_identities,
)

_row = partial(Row, "Lai 2019")
METHODS = (MpcSettings(method="paper"), MpcSettings())
# By the image method, from the scenario's first-order rays.
STATIC_LOSS_DB = {"LeftWall": 11.16, "RightWall": 9.98, "BottomWall": 10.0, "TopWall": 9.86}
STATIC_LOSS_DB |= {"Floor": 7.18, "Ceiling": 7.22}


def public_rows(data: Path) -> Iterator[Row]:
    for name, poses in (("nist-boxlectureroom", True), ("nist-lectureroom-walk", False)):
        links = []
        for file in sorted((data / name).glob("derived_truth_*.csv")):
            if named := TRACE_NAME.search(f"{file.stem}.txt"):
                links.append(((int(named[1]), int(named[2])), tabled_identities(file)))
        if links:
            yield _tracking(data / name, links, poses)
    if (data / "nist-lroom").is_dir():
        links = [((0, 1), traced_identities(data / "nist-lroom"))]
        yield _tracking(data / "nist-lroom", links, True)
        if (data / "nist-lroom-rotation").is_dir():
            yield _tracking(data / "nist-lroom-rotation", links, False)
    if outputs := find_outputs(data / "nist-lectureroom-static"):
        campaign = read_nist(outputs, None, True)
        room = read_room(campaign.room_file) if campaign.room_file else None
        model = fit_model(
            campaign, label_campaign(campaign.snapshots, METHODS[1]), METHODS[1], room
        )
        errors = tuple(
            abs(model.tables[EVERY_TRANSMITTER, name]["reflection_loss_db"].mean - loss)
            for name, loss in STATIC_LOSS_DB.items()
        )
        yield _row(
            "nist-lectureroom-static",
            "error of mean reflection loss (dB)",
            None,
            (),
            errors,
            note="per surface",
        )
    if (file := data / "tampere-60ghz-measured/derived_mpcs.csv").is_file():
        yield _tampere(file)


def _tracking(folder: Path, links: list[tuple[tuple[int, int], Identities]], poses: bool) -> Row:
    scores = []
    for link, truth in links:
        steps = read_nist(find_outputs(folder), link, poses).snapshots
        scores.append([idf1(label_campaign(steps, settings), truth) for settings in METHODS])
    paper, ours = zip(*scores, strict=True)
    title = folder.name + ("" if poses else ", no poses")
    return _row(
        title, "IDF1", None, paper, ours, higher_is_better=True, note="ray-traced; per link"
    )


def _tampere(file: Path) -> Row:
    ends = [f"{end}_{part}" for end in ("tx", "rx") for part in ("x", "y", "heading_rad")]
    names = ("position", "path_length_m", "power_db", "aod_rad", "aoa_rad", "inlier_row1", *ends)
    table = Table(file).named(names).values
    steps, direct = [], []
    for position in np.unique(table["position"]):
        own = {name: column[table["position"] == position] for name, column in table.items()}
        aod, aoa = (
            np.column_stack(
                [own[f"{angle}_rad"] + own[f"{end}_heading_rad"], np.nan * own["power_db"]]
            )
            for angle, end in (("aod", "tx"), ("aoa", "rx"))
        )
        tx, rx = (np.array([own[f"{end}_x"][0], own[f"{end}_y"][0], 0]) for end in ("tx", "rx"))
        steps.append(
            Snapshot(own["path_length_m"] / SPEED_OF_LIGHT, own["power_db"], aod, aoa, tx, rx)
        )
        direct.append(own["inlier_row1"] == 1)
    shares = []
    for settings in METHODS:
        found = [one.is_cursor & (one.order == DIRECT) for one in label_campaign(steps, settings)]
        shares.append((float(np.concatenate(found)[np.concatenate(direct)].mean()),))
    metric = "share of direct paths found"
    return _row("Tampere", metric, None, shares[0], shares[1], measured=True, higher_is_better=True)
