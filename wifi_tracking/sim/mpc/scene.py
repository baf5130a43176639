"""A robot that carries a sounder's receiver round a box room."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.formats.mpc.material_library import read_library
from wifi_tracking.formats.mpc.path_tables import MPC_COLUMNS, mpc_values
from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.messages import Message, header_fields
from wifi_tracking.formats.site_file import parse_metres
from wifi_tracking.mpc.directions import turned, yaw_matrix
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.mapping.room import BOX_NAMES
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.plots.figure import new_figure
from wifi_tracking.resources import shared_folder
from wifi_tracking.settings import known_keys, setting
from wifi_tracking.sim.mpc.channel import BoxChannel, ChannelSettings, Truth
from wifi_tracking.sim.mpc.sounding import Faults, before_correlation, check_size, sound

ODOMETRY_DRIFT = 0.01  # the wheels' bias and their noise: in radians per metre, and in scale


@dataclass(frozen=True)
class SceneSettings(ChannelSettings):
    output: str = setting(
        "mpcs", "What is published.", choices=("mpcs", "impulse_responses", "received")
    )
    library: str = setting("", "Material library, from the scenario's folder. Empty: Table I's.")
    arrays: str = setting("", "Arrays file, from the scenario's folder. Empty: the paper's.")
    rx_height_m: float = setting(1.6, "Of the receiving array.", "m", (0.01, 100.0))
    step_m: float = setting(0.4, "Between positions.", "m", (0.001, 100.0))
    step_s: float = setting(0.5, "Between positions.", "s", (0.001, 3600.0))
    steps: int = setting(0, "Positions; the loop repeats. 0: once round.", limits=(0, 1_000_000))
    noise_db: float = setting(-126.0, "In each tap, as a path gain.", "dB", (-300.0, 0.0))
    taps: int = setting(384, "Kept of each impulse response.", limits=(64, 1 << 16))
    sidelobe_db: float = setting(-30.0, "The antennas' first sidelobe.", "dB", (-300.0, -3.0))
    pattern_error: float = setting(
        0.03, "Each antenna's error in beamwidth; its pointing and gain err too.", limits=(0.0, 0.5)
    )
    coherent: bool = setting(True, "False gives each pair of beams its own phase and timing.")
    known_pose: bool = setting(True, "False withholds the receiver's pose, and lets `odom` drift.")
    clock_offset_ns: float = setting(0.0, "Added to every delay published.", "ns", (-1e5, 1e5))


class MpcScene:
    def __init__(self, content: dict[str, Any], seed: int, where: str) -> None:
        shapes = ("room", "tx_position_m", "waypoints", "materials")
        values = known_keys(content, (*shapes, *SceneSettings.declarations()), where)
        room, tx, waypoints, renamed = (values.pop(key, None) for key in shapes)
        self.settings = settings = SceneSettings.from_mapping(values, where)
        size = known_keys(room, ("size_m",), f"{where}: room").get("size_m")
        self.size_m = np.array(parse_metres(size, (3,), f"{where}: room size_m", "[x, y, z]"))
        self.tx_m = np.array(parse_metres(tx, (3,), f"{where}: tx_position_m", "[x, y, z]"))
        self.rx_m, self.yaw_rad = _drive(waypoints, settings, f"{where}: waypoints")
        ends = np.vstack([self.tx_m, self.rx_m])
        if not ((ends > 0) & (ends < self.size_m)).all():
            raise InputError(f"{where}: a radio is outside the room; keep it within size_m")
        home = Path(where).parent
        shipped = shared_folder("config") / "lecture_room_materials.csv"
        library = read_library(home / settings.library if settings.library else shipped)
        surfaces = {name.lower(): name for pair in BOX_NAMES for name in pair}
        rows = dict(library)
        for key, name in known_keys(renamed or {}, surfaces, f"{where}: materials").items():
            if str(name) not in rows:
                raise InputError(f"{where}: no material '{name}'; {suggest(name, rows)}")
            library[surfaces[key]] = rows[str(name)]
        self.library, self._seed = library, seed
        self.duration_s = len(self.rx_m) * settings.step_s
        self.topics = {"mpcs": messages.MPC_ARRAY}
        if not settings.known_pose:
            self.topics["odom"] = messages.ODOMETRY
        if settings.output != "mpcs":
            self.sounder = read_sounder(home / settings.arrays if settings.arrays else None)
            received = settings.output == "received"
            check_size(self.sounder, len(self.sounder.code) if received else settings.taps, where)
            self.topics = {"impulse_response": messages.IMPULSE_RESPONSE, "odom": messages.ODOMETRY}
            # The sounder makes errors of its own.
            settings = replace(settings, angle_error_deg=0, gain_error_db=0, delay_error_ns=0)
            settings = replace(settings, acquisitions=1)
            settings = replace(settings, carrier_hz=self.sounder.carrier_hz)
        self._channel = BoxChannel(self.size_m, library, settings)

    def steps(self) -> Iterator[tuple[Snapshot, Truth]]:
        rng = np.random.default_rng(self._seed)
        for at, rx in enumerate(self.rx_m):
            yield self._channel.draw(self.tx_m, rx, rng, round(at * self.settings.step_s * 1e9))

    def yaws_rad(self, step: int) -> tuple[float, float]:
        return float(np.radians(self.settings.tx_yaw_deg)), float(self.yaw_rad[step])

    def acquire(self, step: int, paths: Snapshot) -> Acquisition:
        settings, rng = self.settings, np.random.default_rng([self._seed, step])
        taps = 0 if settings.output == "received" else settings.taps
        faults = Faults(settings.sidelobe_db, settings.pattern_error, settings.coherent, self._seed)
        one = sound(paths, self.sounder, settings.noise_db, rng, self.yaws_rad(step), taps, faults)
        one = replace(one, first_delay_s=settings.clock_offset_ns * 1e-9)
        return one if taps else before_correlation(one, self.sounder)

    def reported(self, step: int, paths: Snapshot) -> Snapshot:
        """The paths as the receiver tells them: on its own clock, and perhaps in its own frame."""
        paths = replace(paths, delay_s=paths.delay_s + self.settings.clock_offset_ns * 1e-9)
        if self.settings.known_pose:
            return paths
        own = turned(paths.aoa_rad, yaw_matrix(-self.yaw_rad[step]))
        return replace(paths, aoa_rad=own, rx_m=None)

    def odometry(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions and headings: the true ones, or the wheels' from where the robot began."""
        if self.settings.known_pose:
            return self.rx_m, self.yaw_rad
        rng = np.random.default_rng([self._seed, 0, 1])
        moves = np.diff(self.rx_m[:, :2] @ [1, 1j], prepend=complex(*self.rx_m[0, :2]))
        slips = rng.normal(ODOMETRY_DRIFT, ODOMETRY_DRIFT, (2, len(moves)))
        error = np.cumsum(slips[0] * np.abs(moves)) - self.yaw_rad[0]
        at = np.cumsum(moves * (1 + slips[1]) * np.exp(1j * error))
        return np.column_stack([at.real, at.imag, self.rx_m[:, 2]]), self.yaw_rad + error

    def messages(self, frame_id: str) -> Iterator[Message]:
        known, (positions, yaws) = self.settings.known_pose, self.odometry()
        for at, (paths, _) in enumerate(self.steps()):
            stamp = paths.stamp_ns
            if "odom" in self.topics:
                pose = messages.pose_fields(positions[at], yaw_matrix(yaws[at]))
                header = header_fields(stamp, frame_id if known else "odom")
                fields = {"header": header, "child_frame_id": "sounder", "pose": {"pose": pose}}
                yield Message("odom", messages.ODOMETRY, stamp, fields)
            if self.settings.output == "mpcs":
                frame = frame_id if known else messages.SOUNDER_FRAME
                fields = messages.snapshot_fields(
                    self.reported(at, paths), self.settings.carrier_hz, frame
                )
                yield Message("mpcs", messages.MPC_ARRAY, stamp, fields)
                continue
            fields = messages.acquisition_fields(self.acquire(at, paths))
            yield Message("impulse_response", messages.IMPULSE_RESPONSE, stamp, fields)

    def write_truth(self, folder: Path) -> None:
        """`truth.csv` has each true cursor and its mirror image; `site.yaml` has the room."""
        with (folder / "truth.csv").open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            header = ["step", "mpc_index", "nx", "ny", "nz", *MPC_COLUMNS, "simulated"]
            writer.writerow([*header, "rx_x_m", "rx_y_m", "rx_yaw_rad"])
            for step, (paths, truth) in enumerate(self.steps()):
                values = mpc_values(paths).round(5)
                pose = np.round([*self.rx_m[step, :2], self.yaw_rad[step]], 5)
                for at in np.flatnonzero(truth.is_cursor):
                    writer.writerow([step, at, *truth.image[at], *values[at], 1, *pose])
        room = yaml.safe_dump({"room": {"size_m": self.size_m.tolist()}}, default_flow_style=None)
        (folder / "site.yaml").write_text(f"# A simulated room.\n{room}", encoding="utf-8")
        figure = new_figure(5, 7)
        axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        axes.set(xlim=(0, self.size_m[0]), ylim=(0, self.size_m[1]), title="simulated campaign")
        axes.plot(*self.rx_m[:, :2].T, "kx", markersize=4, label="RX")
        axes.plot(*self.tx_m[:2], "r*", markersize=12, label="TX")
        axes.legend()
        figure.savefig(folder / "scene.png")


def _drive(waypoints: Any, settings: SceneSettings, where: str) -> tuple[np.ndarray, np.ndarray]:
    """Positions and headings round the closed loop."""
    if not isinstance(waypoints, list) or not waypoints:
        raise InputError(f"{where} must be a list of [x, y]")
    corners = np.array([parse_metres(one, (2,), where, "[x, y]") for one in waypoints])
    corners = np.vstack([corners, corners[:1]])
    legs = np.diff(corners, axis=0)
    along = np.r_[0, np.cumsum(np.hypot(*legs.T))]
    count = settings.steps or int(np.clip(along[-1] / settings.step_m, 1, 1e6))
    travelled = np.arange(count) * settings.step_m % max(along[-1], 1e-9)
    x, y = (np.interp(travelled, along, axis) for axis in corners.T)
    leg = legs[np.minimum(np.searchsorted(along, travelled, "right") - 1, len(legs) - 1)]
    heights = np.full(count, settings.rx_height_m)
    return np.column_stack([x, y, heights]), np.arctan2(leg[:, 1], leg[:, 0])
