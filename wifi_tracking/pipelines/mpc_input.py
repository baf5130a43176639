"""Whatever the user has, as a campaign of MPC lists."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.acquisition_file import acquisition_files, read_acquisition
from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.formats.mpc.insite import read_insite
from wifi_tracking.formats.mpc.mpc_table import Campaign, read_mpc_table
from wifi_tracking.formats.mpc.nist_qd import Link, find_outputs, read_nist
from wifi_tracking.formats.ros.bag import find_bag
from wifi_tracking.formats.tables.poses import read_poses
from wifi_tracking.formats.text import read_lines
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.extraction.placing import Placer, with_transmitter
from wifi_tracking.mpc.locating.locator import in_receiver_frame, on_own_clock
from wifi_tracking.mpc.records import Snapshot, step_numbers
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.pipelines.mpc import EVERY_TRANSMITTER
from wifi_tracking.pipelines.mpc_bag import SounderBag
from wifi_tracking.pipelines.mpc_extraction import Extractor

NAMED_STEPS = 5


@dataclass(frozen=True)
class MpcReader:
    cache: Path
    settings: SounderSettings
    link: Link | None = None
    jobs: int = 0
    scheduler: str | None = None
    poses: bool = True
    progress: Callable[[Iterable[Any], int], Iterable[Any]] = lambda items, total: items
    locate: bool = False  # leave out all that the input says of the receiver's pose
    odometry: Path | None = None  # for locating

    def read_all(self, paths: Sequence[Path]) -> Campaign:
        """Several inputs, such as one per transmitter, become the links of one campaign."""
        parts = [self.read(path) for path in paths]
        if len(parts) == 1:
            return parts[0]
        carriers = {one.carrier_hz for one in parts} - {None}
        if len(carriers) > 1:
            raise InputError("the inputs differ in carrier frequency; give one band at a time")
        room = next((one.room_file for one in parts if one.room_file), None)
        whole = Campaign([], next(iter(carriers), None), room)
        for name, part in zip(_input_names(paths), parts, strict=True):
            whole.snapshots += [replace(s, link=f"{name} {s.link}".strip()) for s in part.snapshots]
            whole.skipped += part.skipped
            whole.warnings += part.warnings
            whole.origin_unknown |= part.origin_unknown
        return whole

    def read(self, path: Path) -> Campaign:
        campaign = self._read(path)
        if not self.poses:
            campaign.snapshots = [replace(s, tx_m=None, rx_m=None) for s in campaign.snapshots]
        if self.locate:
            campaign.snapshots = list(map(in_receiver_frame, campaign.snapshots))
        if self.odometry:
            campaign.snapshots = _with_odometry(campaign.snapshots, self.odometry, self.settings)
        _check(path, campaign, self.locate)
        return campaign

    def _read(self, path: Path) -> Campaign:
        if not path.exists():
            raise InputError(f"{path} does not exist; check the path")
        bag = find_bag(path)
        if not bag and (outputs := find_outputs(path) if path.is_dir() else _as_output(path)):
            return read_nist(outputs, self.link, True)
        if self.link:
            raise InputError(f"{path} holds one link; leave out --link")
        if bag:
            return self._read_bag(bag)
        if path.suffix.lower() == ".p2m":
            return read_insite(path)
        if path.is_file() and path.suffix.lower() != ".npz":
            return read_mpc_table(path, self.locate)
        files = acquisition_files(path) if path.is_dir() else [path]
        if not files:
            raise InputError(
                f"{path} holds no Q-D output, bag or .npz acquisitions; name an MPC table instead"
            )
        named = ((str(f), with_transmitter(read_acquisition(f), self.settings)) for f in files)
        return self._extract(named, len(files))

    def _extract(self, named: Iterable[tuple[str, Acquisition]], total: int) -> Campaign:
        sounder = read_sounder(self.settings.arrays)
        if self.locate:
            named = ((name, replace(one, rx_m=None, rx_rotation=None)) for name, one in named)
        extractor = Extractor(sounder, self.settings, self.cache, self.jobs, self.scheduler)
        campaign = Campaign(extractor.run(self.progress(named, total)), sounder.carrier_hz)
        if extractor.warning:
            campaign.warnings.append(extractor.warning)
        if extractor.resumed:
            campaign.warnings.append(f"resumed: {extractor.resumed} acquisitions were done already")
        return campaign

    def _read_bag(self, bag: Path) -> Campaign:
        recording = SounderBag(bag, self.settings)
        if total := recording.acquisition_count:
            acquisitions = recording.acquisitions(self.settings.place_receiver and not self.locate)
            campaign = self._extract(((str(bag), one) for one in acquisitions), total)
        else:
            campaign = Campaign(list(recording.snapshots()), recording.carrier_hz)
        if self.locate and recording.has_odometry:
            campaign.snapshots = list(recording.with_odometry(iter(campaign.snapshots)))
        campaign.skipped += recording.skipped
        site = bag.parent / "site.yaml"  # as `simulate` leaves it
        if site.is_file() and any(line.startswith("room:") for line in read_lines(site)):
            campaign.room_file = site
        return campaign


def _input_names(paths: Sequence[Path]) -> list[str]:
    """Each stands for a transmitter in the Q-D table. In a link's name, a comma would end it."""
    names = [path.absolute().stem.replace(",", " ") for path in paths]
    if len({EVERY_TRANSMITTER, *names}) > len(names):
        return names
    return [f"input{place}" for place in range(1, len(names) + 1)]


def _with_odometry(steps: list[Snapshot], path: Path, settings: SounderSettings) -> list[Snapshot]:
    """By time, or row by row for steps that have none."""
    poses = read_poses(path)
    if not np.isfinite(poses.orientation).all():
        raise InputError(f"{path} has no heading, which odometry needs; add yaw_rad")
    timed, stamps = any(one.stamp_ns for one in steps), poses.stamp_ns.tolist()
    numbers = step_numbers(steps)
    if not timed and len(poses) != numbers[-1] + 1:
        raise InputError(
            f"{path} has {len(poses)} poses for {numbers[-1] + 1} steps that have no time; "
            "give the steps a time_s, or give one pose for each"
        )
    placer: Placer[Snapshot] = Placer(settings)
    rows = zip(stamps, poses.position_m, np.roll(poses.orientation, -1, axis=1), strict=True)
    placed = []
    for number, one in zip(numbers, steps, strict=True):
        ready = placer.push(one if timed else replace(one, stamp_ns=stamps[number]))
        while not ready and (pose := next(rows, None)):
            ready = placer.push_pose(*pose)
        placed += ready or placer.flush()
    if all(one.odometry is None for one in placed):
        raise InputError(f"{path} covers the time of no step; put both on one clock")
    return placed


def _as_output(path: Path) -> list[Path]:
    """The file, if it is the ray tracer's: JSON, or an ns-3 trace, which begins with a count."""
    if path.suffix.lower() in (".npz", ".p2m"):
        return []
    if path.suffix == ".json":
        return [path]
    first_line = next(filter(str.strip, read_lines(path)), "")
    return [path] if first_line.strip().isdecimal() else []


def _check(path: Path, campaign: Campaign, locate: bool) -> None:
    steps = list(map(on_own_clock, campaign.snapshots)) if locate else campaign.snapshots
    if not any(one.usable.any() for one in steps):
        raise InputError(f"{path} has no usable MPC; each needs a delay, a gain and both azimuths")
    if unusable := sum(int((~one.usable).sum()) for one in steps):
        campaign.skipped["MPCs with a missing or impossible value"] = unusable
    numbers, several = step_numbers(steps), steps[0].link != steps[-1].link
    empty = [
        f"{number}" + (f" of link {one.link}" if several else "")
        for number, one in zip(numbers, steps, strict=True)
        if not one.usable.any()
    ]
    if empty:
        left_out = sum(max(b - a - 1, 0) for a, b in pairwise(numbers))
        campaign.skipped["empty steps"] = len(empty) + left_out
        listed = ", ".join(empty[:NAMED_STEPS]) + (" and more" if len(empty) > NAMED_STEPS else "")
        campaign.warnings.append(f"{path}: step {listed} is empty; tracks coast through it")
    ratios = {
        at: one.delay_s[one.usable][one.gain_db[one.usable].argmax()] * SPEED_OF_LIGHT / apart
        for at, one in enumerate(steps)
        if one.tx_m is not None and one.rx_m is not None and one.usable.any()
        if (apart := float(np.linalg.norm(one.rx_m - one.tx_m))) > 0.3
    }
    if ratios and not 0.7 < (ratio := float(np.median(list(ratios.values())))) < 50:
        step = min(ratios, key=lambda at: abs(ratios[at] - ratio))
        raise InputError(
            f"{path}, step {step}: the strongest path is {ratio:.2g} times as long as the distance "
            "between the ends; give absolute delays in nanoseconds and positions in metres, "
            "or use --locate"
        )
    if 0 < sum(one.has_poses for one in steps if len(one)) < sum(len(one) > 0 for one in steps):
        step = next(at for at, one in enumerate(steps) if len(one) and not one.has_poses)
        campaign.warnings.append(
            f"{path} has fewer poses than steps; step {step} is the first without"
        )
