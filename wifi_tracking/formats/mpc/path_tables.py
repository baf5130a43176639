"""The tables that the `mpc` job writes."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from wifi_tracking.formats.mpc.mpc_table import POSITIONS
from wifi_tracking.formats.tables.table import as_text, write_table
from wifi_tracking.mpc.locating.locator import Location
from wifi_tracking.mpc.mapping.reflectors import Reflector
from wifi_tracking.mpc.model.qd import QUANTITIES, Statistic
from wifi_tracking.mpc.records import NONE, Labels, Snapshot, step_numbers

MPC_COLUMNS = ("delay_ns", "gain_db", "aod_az_deg", "aod_el_deg", "aoa_az_deg", "aoa_el_deg")
POSE_COVARIANCE = {
    "cov_xx_m2": (0, 0),
    "cov_xy_m2": (0, 1),
    "cov_yy_m2": (1, 1),
    "cov_x_yaw_m_rad": (0, 3),
    "cov_y_yaw_m_rad": (1, 3),
    "cov_yaw_yaw_rad2": (3, 3),
}
KINDS = {NONE: "", 0: "direct", 1: "single", 2: "higher"}


def mpc_values(snapshot: Snapshot) -> np.ndarray:
    """`MPC_COLUMNS`, a row per MPC."""
    angles = np.degrees(np.hstack([snapshot.aod_rad, snapshot.aoa_rad]))
    return np.column_stack([snapshot.delay_s * 1e9, snapshot.gain_db, angles])


def pose_cells(snapshot: Snapshot) -> list[str]:
    ends = [np.full(3, np.nan) if end is None else end for end in (snapshot.tx_m, snapshot.rx_m)]
    return [_cell(value, 5) for value in np.concatenate(ends)]


def write_paths(
    path: Path,
    snapshots: Sequence[Snapshot],
    labels: Sequence[Labels],
    names: Mapping[int, str],
    simulated: bool | None,
) -> None:
    """With one link it is also a valid MPC table, with its angles in the map's frame."""
    header = ["step", "mpc_index", "cluster", "is_cursor", "track_id", *MPC_COLUMNS]
    header += ["bounce_x_m", "bounce_y_m", "bounce_z_m", "order", "kind", "reflector"]
    header += [*POSITIONS, "link", "acquisition", "simulated"]
    numbers = ",".join(["%.5f", *["%.4f"] * 5, *["%.4f"] * 3])
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for step, snapshot, label in zip(step_numbers(snapshots), snapshots, labels, strict=True):
            values = np.hstack([mpc_values(snapshot), label.bounce_m]).tolist()
            shared = [*pose_cells(snapshot), _link(snapshot)]
            source = (
                np.zeros(len(snapshot)) if snapshot.acquisition is None else snapshot.acquisition
            )
            columns = (label.cluster, label.is_cursor, label.track_id, label.order, source)
            for at, row in enumerate(np.column_stack(columns).astype(int).tolist()):
                cluster, cursor, track, order, sweep = row
                writer.writerow(
                    [
                        *(step, at, _known(cluster), cursor, _known(track)),
                        *(numbers % tuple(values[at])).replace("nan", "").split(","),
                        *(_known(order), KINDS[order], as_text(names.get(track, ""))),
                        *(*shared, sweep, _flag(simulated)),
                    ]
                )


def write_poses(
    path: Path,
    snapshots: Sequence[Snapshot],
    locations: Sequence[Location | None],
    simulated: bool | None,
) -> None:
    """A row per step. Its numbers are empty before the first step that could be located."""
    header = ["step", "x_m", "y_m", "yaw_rad", *POSE_COVARIANCE, "z_m", "z_std_m"]
    header += ["clock_offset_ns", "clock_offset_std_ns", "paths", "time_s", "link", "simulated"]
    rows = []
    for step, snapshot, one in zip(step_numbers(snapshots), snapshots, locations, strict=True):
        cells: list[object] = [""] * (len(header) - 4)
        if one is not None:
            std = np.sqrt(np.maximum(np.diag(one.covariance), 0))
            cells = [*map(_cell, one.position_m[:2]), _cell(one.yaw_rad, 5)]
            cells += [f"{one.covariance[at]:.6g}" for at in POSE_COVARIANCE.values()]
            cells += map(_cell, (one.position_m[2], std[2], one.clock_offset_s * 1e9, std[4] * 1e9))
            cells.append(one.paths)
        rows.append([step, *cells, snapshot.stamp_ns / 1e9, _link(snapshot), _flag(simulated)])
    write_table(path, [header, *rows])


def write_reflectors(path: Path, reflectors: Sequence[Reflector], simulated: bool | None) -> None:
    header = ["track_id", "name", "kind", "normal_x", "normal_y", "normal_z", "offset_m"]
    header += ["centre_x_m", "centre_y_m", "centre_z_m", "points", "scatter_m", "simulated"]
    header.append("track_ids")
    rows = []
    for one in reflectors:
        numbers = [*one.normal, one.offset_m, *np.median(one.points_m, axis=0)]
        scatter = np.median(np.abs(one.points_m @ one.normal - one.offset_m))
        cells = [*map(_cell, numbers), len(one.points_m), _cell(scatter), _flag(simulated)]
        cells.append(" ".join(map(str, one.track_ids)))
        rows.append([one.track_id, as_text(one.name), one.kind, *cells])
    write_table(path, [header, *rows])


def write_qd_table(
    path: Path, tables: Mapping[tuple[str, str], Mapping[str, Statistic]], simulated: bool | None
) -> None:
    """A row per transmitter and reflector."""
    header = ["transmitter", "reflector", "clusters"]
    header += [f"{name}_{part}" for name in QUANTITIES for part in ("mean", "sd")]
    rows = []
    for key, table in tables.items():
        cells = [_cell(x) for name in QUANTITIES for x in (table[name].mean, table[name].deviation)]
        rows.append([*map(as_text, key), table["rays_post"].count, *cells, _flag(simulated)])
    write_table(path, [[*header, "simulated"], *rows])


def _link(snapshot: Snapshot) -> str:
    return as_text(snapshot.link.replace(",", " to "))


def _flag(simulated: bool | None) -> int | str:
    return "" if simulated is None else int(simulated)


def _known(number: int) -> int | str:
    return "" if number == NONE else number


def _cell(value: float, places: int = 4) -> str:
    return f"{round(value, places) + 0.0:.{places}f}" if math.isfinite(value) else ""
