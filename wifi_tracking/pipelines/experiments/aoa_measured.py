"""Bearings on the WSR Toolbox's recordings, against their motion capture."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.records import Estimate, Poses
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.formats.robot_recording import RobotRecording
from wifi_tracking.formats.tables.poses import read_poses
from wifi_tracking.geometry import wrap
from wifi_tracking.pipelines.aoa import find_bearings
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.plots.bearings import plot_bearings

CARRIER_HZ = 5.54e9
ANTENNA_LEFT_M = 0.16
TRANSMITTERS = {0x00216A3F175A: "tx2", 0x00216A30D23C: "tx3", 0x00216AB26EFA: "tx4"}
SETS = {"robot-array": "sets A", "robot-array-harder": "sets B and C without line of sight"}
PICTURE = "aoa_measured.png"


def measure_run(csi: Path, wheels: bool, reverse: bool) -> list[tuple[Estimate, float]]:
    """Each transmitter's estimate, and its error in degrees from 0 to 180."""
    folder, stamp = csi.parent, csi.stem.removeprefix("csi_rx_")
    captured = folder / f"rx_trajectory_{stamp}_.csv"
    logs = sorted(folder.glob(f"csi_tx?_{stamp}.dat")) if reverse else []
    recording = RobotRecording(csi, folder / f"odom_{captured.name}" if wheels else captured, logs)
    offset = (0.0, ANTENNA_LEFT_M) if wheels else ()
    settings = AoaSettings(carrier_hz=CARRIER_HZ, antenna_offset_m=offset)
    estimates = find_bearings(recording, BearingFinder(settings))
    turn, shift = _alignment(recording.poses, read_poses(captured)) if wheels else (1, 0)
    truth = json.loads((folder / "groundtruth_positions.json").read_text(encoding="utf-8"))
    scored = []
    for one in estimates:
        place = truth["true_tx_positions"]["value"][TRANSMITTERS[one.transmitter]]["position"]
        towards = (complex(place["x"], place["y"]) - shift) / turn - complex(*one.position_m)
        miss_rad = wrap(one.bearings[0].bearing_rad - float(np.angle(towards)))
        scored.append((one, abs(np.degrees(miss_rad))))
    return scored


def measured_rows(paper: str, data: Path | None, folder: Path) -> Iterator[Row]:
    for name in SETS:
        if data is None or not (data / name).is_dir():
            yield Row.lacking(paper, f"WSR robot, {SETS[name]}", name)
    for prefix, sight in (("LOS", "line of sight"), ("NLOS", "no line of sight")):
        runs = sorted(data.glob(f"robot-array*/{prefix}*/csi_rx_*.dat")) if data else []
        for reverse, wheels in np.ndindex(2, 2) if runs else ():
            scored = [measure_run(run, bool(wheels), bool(reverse)) for run in runs]
            if reverse:  # some transmitters kept no log
                scored = [[one for one in run if one[0].model == "reverse"] for run in scored]
            errors = np.array([error for run in scored for _, error in run])
            spreads = np.degrees([one.bearings[0].std_rad for run in scored for one, _ in run])
            note = (
                f"{len(errors)} links, of which {np.sum(errors > 90)} point the opposite way and "
                f"{np.sum(errors <= 2 * spreads)} lie within two standard deviations, whose "
                f"median is {np.median(spreads):.1f} degrees"
            )
            title = (
                f"WSR robot, {sight}, {'forward times reverse' if reverse else 'magnitude'}, "
                f"{'wheel odometry' if wheels else 'motion capture'}"
            )
            if first := prefix == "LOS" and not (reverse or wheels):
                plot_bearings(folder / PICTURE, [e for e, _ in scored[0]], [], f"Measured: {title}")
            yield Row(
                paper,
                title,
                "median bearing error (deg)",
                None,
                (),
                (float(np.median(errors)),),
                measured=True,
                note=note,
                picture=PICTURE if first else "",
            )


def _alignment(wheels: Poses, captured: Poses) -> tuple[complex, complex]:
    """The turn and the shift from the odometry's frame to the room's. For scoring only."""
    own = wheels.position_m[:, :2] @ [1, 1j] + 1j * ANTENNA_LEFT_M * np.exp(1j * wheels.yaw_rad)
    origin_ns = captured.stamp_ns[0]
    true = np.interp(
        wheels.stamp_ns - origin_ns,
        captured.stamp_ns - origin_ns,
        captured.position_m[:, :2] @ [1, 1j],
    )
    turn = np.exp(1j * np.angle(np.vdot(own - own.mean(), true - true.mean())))
    return complex(turn), complex(true.mean() - turn * own.mean())
