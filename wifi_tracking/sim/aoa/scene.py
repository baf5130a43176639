"""A scenario of kind `aoa`: fixed sources, and a robot that listens as it drives."""

import csv
import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import interleave
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.aoa_messages import ODOMETRY, odometry_messages
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.plots.bearings import plot_scene
from wifi_tracking.records import LOWEST_CARRIER_HZ, SECOND_NS, CsiBlock
from wifi_tracking.settings import Declaration, Settings, known_keys, number, setting
from wifi_tracking.sim.aoa.drive import Drive, Leg, Robot
from wifi_tracking.sim.radio import Radio, Receiver

S = TypeVar("S", bound=Settings)

KEYS = ("carrier_hz", "coherent", "radio", "robot", "routes", "sources", "echoes")
RADIO = {"rate_hz": 200, "antennas": 1, "snr_db": 20, "gain_steps_hz": 0}
MAC = 0x02_00_00_00_00_01  # locally administered
CHUNK_PACKETS, CHUNK_POSES = 200, 10_000  # made at a time, which bounds the memory


@dataclass(frozen=True)
class Source(Settings):
    """One path of the transmitter's signal: an antenna on a splitter, or an object's echo."""

    bearing_deg: float = setting(0.0, "Seen from the robot's start.", "deg", (-360.0, 360.0))
    range_m: float = setting(1e4, "From there. The default gives plane waves.", "m", (0.5, 1e6))
    power_db: float = setting(0.0, "At the robot's start.", "dB", (-100.0, 100.0))
    reference: bool = setting(False, "Its bearing is known, so it is no part of the truth.")

    @property
    def at(self) -> complex:
        return complex(self.range_m * np.exp(1j * np.radians(self.bearing_deg)))


@dataclass(frozen=True)
class Echoes(Settings):
    """A room's many weak paths, from random directions."""

    count: int = setting(0, "How many.", limits=(0, 1000))
    power_db: float = setting(-3.0, "Of all together.", "dB", (-100.0, 100.0))
    delay_s: float = setting(30e-9, "Mean, after the first source.", "s", (0.0, 1e-5))


class AoaScene:
    def __init__(self, content: dict[str, Any], seed: int, where: str) -> None:
        values = known_keys(content, KEYS, where)
        carrier_hz = number(f"{where}: carrier_hz", values.get("carrier_hz", 5.18e9))
        if carrier_hz < LOWEST_CARRIER_HZ:
            raise InputError(f"{where}: carrier_hz is {carrier_hz:g}; write it like 5.18e9")
        radio = known_keys(values.get("radio") or {}, Radio.declarations(), f"{where}: radio")
        self._radio = Radio.from_mapping({**RADIO, **radio}, f"{where}: radio")
        self._coherent = Declaration(False, "").check(
            f"{where}: coherent", values.get("coherent", False)
        )
        self._frequency_hz = self._radio.frequencies(carrier_hz)
        robot = Robot.from_mapping(values.get("robot"), f"{where}: robot")
        if len(robot.antenna_offset_m) != 2:
            raise InputError(f"{where}: robot: write antenna_offset_m like [0.0, 0.16]")
        self.sources = _listed(Source, values.get("sources"), f"{where}: sources")
        self._seed, rng = seed, np.random.default_rng(seed)
        self.drive = Drive(robot, _listed(Leg, values.get("routes"), f"{where}: routes"), rng)
        self.duration_s = self.drive.duration_s
        self.topics = {"csi": messages.CSI, "odom": ODOMETRY}
        echoes = Echoes.from_mapping(values.get("echoes"), f"{where}: echoes")
        count, known = echoes.count, len(self.sources)
        around = rng.uniform(6, 20, count) * np.exp(2j * np.pi * rng.random(count))
        self._at = np.r_[[one.at for one in self.sources], around]
        spread = rng.exponential(10 ** (echoes.power_db / 10) / max(count, 1), count)
        power = np.r_[[10 ** (one.power_db / 10) for one in self.sources], spread]
        self._gain = np.sqrt(power) * np.exp(2j * np.pi * rng.random(len(power)))
        cables_s = rng.uniform(5e-9, 40e-9, known - 1)
        self._delay_s = np.r_[0, cables_s, rng.exponential(echoes.delay_s, count)]

    def true_bearings(self, position_m: np.ndarray) -> np.ndarray:
        """Of every source but the reference, from this place."""
        return np.angle([s.at - complex(*position_m) for s in self.sources if not s.reference])

    def channel(self, time_s: np.ndarray) -> np.ndarray:
        """Shaped (packets, subcarriers), before the radio spoils it."""
        distance = np.abs(self._at - self.drive.antenna_at(time_s)[:, None])
        delay_s = (distance - np.abs(self._at)) / SPEED_OF_LIGHT + self._delay_s
        gain = self._gain * np.abs(self._at) / distance
        columns = [
            (np.exp(-2j * np.pi * delay_s * hz) * gain).sum(axis=1) for hz in self._frequency_hz
        ]
        return np.column_stack(columns)

    def blocks(self) -> Iterator[CsiBlock]:
        radio, rng = self._radio, np.random.default_rng([self._seed, 1])
        level = float(np.linalg.norm(self._gain))
        receiver = Receiver(radio, level, rng)
        packets = int(self.duration_s * radio.rate_hz)
        for first in range(0, packets, CHUNK_PACKETS):
            sent_s = np.arange(first, min(first + CHUNK_PACKETS, packets)) / radio.rate_hz
            if len(time_s := receiver.heard(sent_s)):
                channel = np.repeat(self.channel(time_s)[..., None], radio.antennas, axis=2)
                csi = receiver.measure(channel)
                if self._coherent:  # one clock: only noise is left
                    noise = rng.standard_normal((*channel.shape, 2)) @ [1, 1j] / np.sqrt(2)
                    csi = (channel + noise * level * 10 ** (-radio.snr_db / 20)).astype(csi.dtype)
                yield CsiBlock(
                    np.round(time_s * SECOND_NS).astype(np.int64),
                    self._frequency_hz,
                    csi[..., None],
                    "robot",
                    transmitter=np.full(len(time_s), MAC, np.uint64),
                    simulated=True,
                )

    def messages(self, frame_id: str) -> Iterator[messages.Message]:
        csi = map(messages.csi_message, interleave([self.blocks()]))
        poses = self.drive.odometry()
        chunks = (poses[first : first + CHUNK_POSES] for first in range(0, len(poses), CHUNK_POSES))
        odometry = (one for chunk in chunks for one in odometry_messages(chunk, frame_id))
        return heapq.merge(csi, odometry, key=lambda message: message.stamp_ns)

    def write_truth(self, folder: Path) -> None:
        with (folder / "truth.csv").open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(
                ["transmitter", "bearing_deg", "x_m", "y_m", "power_db", "reference", "simulated"]
            )
            for one in self.sources:
                place = f"{one.at.real:.4f}", f"{one.at.imag:.4f}"
                table.writerow(
                    [format_mac(MAC), one.bearing_deg, *place, one.power_db, int(one.reference), 1]
                )
        path = self.drive.antenna_at(np.linspace(0, self.duration_s, 500))
        plot_scene(folder / "scene.png", path, [(one.at, one.reference) for one in self.sources])


def _listed(kind: type[S], values: Any, where: str) -> list[S]:
    if not isinstance(values, list) or not values:
        example = next(iter(kind.declarations()))
        raise InputError(f"{where} must list at least one, such as [{{{example}: 90}}]")
    return [kind.from_mapping(one, where) for one in values]
