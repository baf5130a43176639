"""Scores on public sets: NIST's and InSite's ray tracing, and two measured campaigns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from wifi_tracking.formats.mpc.insite import insite_receivers
from wifi_tracking.formats.mpc.nist_qd import find_outputs, read_nist
from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.directions import to_vectors
from wifi_tracking.mpc.extraction.arrays import Acquisition, AntennaArray, Sounder
from wifi_tracking.mpc.extraction.extract import extract
from wifi_tracking.mpc.labelling import label_campaign
from wifi_tracking.mpc.mapping.bounces import DIRECT, SINGLE
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import MpcSettings, SounderSettings
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.mpc import EVERY_TRANSMITTER, fit_model
from wifi_tracking.pipelines.mpc_scoring import (
    Identities,
    idf1,
    imaged_identities,
    location_errors_m,
    traced_identities,
)

PAPER = "Lai 2019"
_row = partial(Row, PAPER)
METHODS = (MpcSettings(method="paper"), MpcSettings())
LECTURE_ROOM_M = np.array([10.0, 19.0, 3.0])
BOX_LINKS, WALK_LINKS = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)], [(0, 3), (1, 3), (2, 3)]
# By the image method, from the scenario's first-order rays.
STATIC_LOSS_DB = {"LeftWall": 11.16, "RightWall": 9.98, "BottomWall": 10.0, "TopWall": 9.86}
STATIC_LOSS_DB |= {"Floor": 7.18, "Ceiling": 7.22}
MMOBILE_LINKS_M = {"indoor_2_5m_data.mat": (2.5, 0.1), "outdoor_10m_data.mat": (10.0, 0.2)}


def public_rows(data: Path | None) -> Iterator[Row]:
    """Every truth is derived here, from the files as their authors publish them."""
    sets: dict[str, Callable[[Path], Iterator[Row]]] = {
        "nist-boxlectureroom": partial(_box_room, links=BOX_LINKS, poses=True),
        "nist-lectureroom-walk": partial(_box_room, links=WALK_LINKS, poses=False),
        "nist-lroom": partial(_l_room, poses=True),
        "nist-lroom-rotation": partial(_l_room, poses=False),
        "nist-lectureroom-static": _static_links,
        "nist-parkinglot": _parking_lot,
        "insite-street": _insite,
        "tampere-60ghz-measured": _tampere,
        "mmobile-28ghz-measured": _mmobile,
    }
    for name, score in sets.items():
        folder = data / name if data else None
        nist = name.startswith("nist")
        usable = folder and folder.is_dir() and (not nist or find_outputs(folder))
        rows = list(score(folder)) if folder and usable else []
        yield from rows or [Row.lacking(PAPER, name, f"mpc/{name}")]


def _steps(folder: Path, link: tuple[int, int] = (0, 1), poses: bool = True) -> list[Snapshot]:
    return read_nist(find_outputs(folder), link, poses).snapshots


def _scenario(folder: Path) -> Path | None:
    """The one whose traced paths are listed."""
    return next((one.parents[2] for one in folder.glob("**/Output/Visualizer/Mpc.json")), None)


def _box_room(folder: Path, links: list[tuple[int, int]], poses: bool) -> Iterator[Row]:
    runs = []
    for link in links:
        steps = _steps(folder, link)
        if not steps[0].has_poses:  # the scenario's Input folder is missing
            return
        truth = imaged_identities(steps, LECTURE_ROOM_M)
        runs.append((steps if poses else _steps(folder, link, False), truth))
    yield _tracking(folder, runs, poses)


def _l_room(folder: Path, poses: bool) -> Iterator[Row]:
    if scenario := _scenario(folder):
        yield _tracking(folder, [(_steps(folder, poses=poses), traced_identities(scenario))], poses)


def _tracking(folder: Path, runs: list[tuple[list[Snapshot], Identities]], poses: bool) -> Row:
    scores = [[idf1(label_campaign(steps, one), truth) for one in METHODS] for steps, truth in runs]
    paper, ours = zip(*scores, strict=True)
    title = folder.name + ("" if poses else ", no poses")
    return _row(
        title, "IDF1", None, paper, ours, higher_is_better=True, note="ray-traced; per link"
    )


def _static_links(folder: Path) -> Iterator[Row]:
    campaign = read_nist(find_outputs(folder), None, True)
    if campaign.room_file:
        labels = label_campaign(campaign.snapshots, METHODS[1])
        tables = fit_model(campaign, labels, METHODS[1], read_room(campaign.room_file)).tables
        errors = tuple(
            abs(tables[EVERY_TRANSMITTER, name]["reflection_loss_db"].mean - loss)
            for name, loss in STATIC_LOSS_DB.items()
        )
        metric = "error of mean reflection loss (dB)"
        yield _row(folder.name, metric, None, (), errors, note="ray-traced; per surface")


def _parking_lot(folder: Path) -> Iterator[Row]:
    if scenario := _scenario(folder):
        cursors = sum(
            int(one.is_cursor.sum()) for one in label_campaign(_steps(folder), METHODS[1])
        )
        note = f"ray-traced, with {len(traced_identities(scenario))} specular paths"
        yield _row(folder.name, "cursors", None, (), (cursors,), note=note)


def _insite(folder: Path) -> Iterator[Row]:
    shares = []
    for file in sorted(folder.glob("*.paths.*.p2m")):
        steps, interactions = zip(*insite_receivers(file), strict=True)
        found = [one.is_cursor & (one.order == SINGLE) for one in label_campaign(steps, METHODS[1])]
        single = np.char.count(np.concatenate(interactions), "-") == 2
        shares.append(float(np.concatenate(found)[single].mean()))
    if shares:
        metric, ours = "share of single bounces found", tuple(shares)
        yield _row(folder.name, metric, None, (), ours, higher_is_better=True, note="ray-traced")


def tampere_steps(file: Path) -> tuple[list[Snapshot], np.ndarray]:
    """The steps, and which of all their MPCs the authors mark as direct."""
    campaign = loadmat(file, simplify_cells=True)["sim"]
    steps = []
    for paths, power, tx, rx in zip(
        campaign["y"], campaign["power"], campaign["tx"].T, campaign["rx"].T, strict=True
    ):
        total_m, departure, arrival = paths.reshape(3, -1)
        aod, aoa = (
            np.column_stack([one, np.nan * one]) for one in (departure + tx[2], arrival + rx[2])
        )
        ends = np.r_[tx[:2], 0], np.r_[rx[:2], 0]
        steps.append(Snapshot(total_m / SPEED_OF_LIGHT, np.ravel(power), aod, aoa, *ends))
    return steps, np.concatenate([one.reshape(2, -1)[0] for one in campaign["inlier"]]) == 1


def _tampere(folder: Path) -> Iterator[Row]:
    for file in sorted(folder.glob("*.mat"))[:1]:
        (steps, direct), shares = tampere_steps(file), []
        for settings in METHODS:
            labels = label_campaign(steps, settings)
            found = np.concatenate([one.is_cursor & (one.order == DIRECT) for one in labels])
            shares.append((float(found[direct].mean()),))
        metric = "share of direct paths found"
        paper, ours = shares
        yield _row("Tampere", metric, None, paper, ours, measured=True, higher_is_better=True)
        errors = location_errors_m(steps, np.array([one.rx_m for one in steps]))
        for name, error in zip(("online", "offline"), errors, strict=True):
            title = f"Tampere, located with no heading, clock or odometry, {name}"
            yield _row(title, "position RMSE (m)", None, (), (error,), measured=True)


def _mmobile(folder: Path) -> Iterator[Row]:
    """As examples/convert_mmobile.py describes the sounder."""
    beams, off_rad = to_vectors(np.radians([[one, 0] for one in range(31)])), np.radians(range(181))
    pattern_db = np.maximum(-12 * (np.degrees(off_rad) / 13) ** 2, -100)
    tx = AntennaArray(0 * beams, beams, off_rad, pattern_db, SPEED_OF_LIGHT / 28e9)
    rx = replace(tx, position_m=np.zeros((1, 3)), boresight=-beams[:1], pattern_dbi=0 * off_rad)
    sounder = Sounder(28e9, 0, np.zeros(0), tx, rx, coherent=False)
    for name, (link_m, step_m) in MMOBILE_LINKS_M.items():
        if not (folder / name).is_file():
            continue
        sweeps = loadmat(folder / name)["rx_h_est_vec"]
        true_deg = np.degrees(np.arctan(step_m * np.arange(len(sweeps)) / link_m))
        acquisitions = (Acquisition(one[None, :, None], 256 * 240e3) for one in sweeps)
        steps = [extract(one, sounder, SounderSettings()) for one in acquisitions]
        found = np.degrees([one.aod_rad[one.gain_db.argmax(), 0] for one in steps])
        loudest = (np.abs(sweeps) ** 2).sum(axis=2).argmax(axis=1)
        ours, theirs = (np.quantile(np.abs(one - true_deg), [0.5, 0.9]) for one in (found, loudest))
        for at, metric in enumerate(("median", "90th percentile")):
            yield _row(
                f"mMobile, {name.split('_')[0]}",
                f"{metric} of the departure angle's error (deg)",
                None,
                (),
                (float(ours[at]),),
                measured=True,
                note=f"the loudest beam alone gives {theirs[at]:.1f}",
            )
