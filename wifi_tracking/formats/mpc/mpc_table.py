"""MPC lists as CSV: one MPC a row."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.table import Columns, Table
from wifi_tracking.geometry import SPEED_OF_LIGHT, wrap
from wifi_tracking.mpc.records import Snapshot

REQUIRED = ("step", "delay_ns", "gain_db", "aod_az_deg", "aoa_az_deg")
ELEVATIONS = ("aod_el_deg", "aoa_el_deg")
ZENITHS = {
    f"{end}_{word}_deg": f"{end}_el_deg"
    for end in ("aod", "aoa")
    for word in ("zen", "zenith", "theta")
} | {"zod_deg": "aod_el_deg", "zoa_deg": "aoa_el_deg"}
POSITIONS = tuple(f"{end}_{axis}_m" for end in ("tx", "rx") for axis in "xyz")
HEADINGS = tuple(
    f"{end}_{word}_{unit}"
    for end in ("tx", "rx")
    for word in ("heading", "yaw")
    for unit in ("deg", "rad")
)
OTHERS = ("acquisition", "time_s", "simulated")
# What `mpc` itself adds in paths.csv, and a ray tracer's phase, which nothing here needs.
HARMLESS = re.compile(
    r"mpc_index|cluster|is_cursor|track_id|bounce_._m|order|kind|reflector|link|phase.*|"
)
ANGLE_LIKE = re.compile(
    r"(aod|aoa|zod|zoa|dod|doa)(_|$)|(tx_|rx_|)(head|yaw|pitch|roll)|.*(zenith|elev)"
)
MOST_EMPTY_STEPS = 100_000
KEPT_EMPTY_STEPS = 64  # of one run: enough to end every track, with the default `coast_steps`


@dataclass(eq=False)
class Campaign:
    """Everything that an input holds: its links' steps, one link after another."""

    snapshots: list[Snapshot]
    carrier_hz: float | None = None
    room_file: Path | None = None
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    origin_unknown: bool = False  # a table that does not say whether it was measured

    @property
    def simulated(self) -> bool | None:
        if any(one.simulated for one in self.snapshots):
            return True
        return None if self.origin_unknown else False


def read_mpc_table(path: Path, locate: bool = False) -> Campaign:
    """With `locate`, the receiver's columns are left out and delays may have any offset."""
    table, campaign = Table(path), Campaign([])
    optional = (*ELEVATIONS, *ZENITHS, *POSITIONS, *HEADINGS, *OTHERS)
    columns = table.named(REQUIRED, [one for one in optional if not (locate and one[:3] == "rx_")])
    _check_unused(
        path, [one for one in table.header if one not in (*REQUIRED, *optional)], campaign
    )
    for zenith, elevation in ZENITHS.items():
        if zenith in columns.values:
            if elevation in columns.values:
                raise InputError(f"{path} has {zenith} and another form of that angle; keep one")
            columns.values[elevation] = 90 - columns.values.pop(zenith)
    if "link" in table.header and len({link for _, link in table.texts("link")} - {""}) > 1:
        raise InputError(
            f"{path} holds several links, whose steps would mix; give a table for each"
        )
    values, step = columns.values, columns.values["step"]
    _check(path, columns, campaign, locate)
    rows = np.flatnonzero(np.isfinite(step))
    if len(rows) < len(step):
        campaign.skipped["rows without a step"] = len(step) - len(rows)
    if not len(rows):
        raise InputError(f"{path} has no row with a step; number the steps from 0")
    first = int(step[rows].min())
    if first:
        campaign.warnings.append(f"{path} begins at step {first}, which is step 0 in the results")
    rows = rows[np.argsort(step[rows], kind="stable")]
    numbers, starts = np.unique(step[rows].astype(int), return_index=True)
    filled = dict(zip(numbers.tolist(), np.split(rows, starts[1:]), strict=True))
    after = zip(filled, [*list(filled)[1:], numbers[-1] + 1], strict=True)
    kept = [one for at, until in after for one in range(at, min(until, at + 1 + KEPT_EMPTY_STEPS))]
    missing = np.full(len(step), np.nan)
    ends = []
    for end, angle in (("tx", "aod"), ("rx", "aoa")):
        azimuth = np.radians(values[f"{angle}_az_deg"])
        for name in [name for name in HEADINGS if name in values and name.startswith(end)][:1]:
            azimuth = azimuth + values[name] * (np.pi / 180 if name.endswith("deg") else 1)
        with np.errstate(invalid="ignore"):
            elevation = np.radians(values.get(f"{angle}_el_deg", missing))
            ends.append(np.column_stack([wrap(azimuth), elevation]))
    poses = _poses(path, values, locate)
    simulated = bool((values.get("simulated", missing) == 1).any())
    campaign.origin_unknown = not np.isin(values.get("simulated", missing), (0, 1)).any()
    for number in kept:
        own, tx, rx = filled.get(number, rows[:0]), None, None
        if poses is not None and len(own):
            given = own[np.isfinite(poses[own]).all(axis=1)]
            if not len(given):
                raise InputError(
                    f"{path}, line {columns.lines[own[0]]}: step {number} has no pose, so there "
                    "are fewer poses than steps; fill it in, or remove the position columns"
                )
            tx, rx = poses[given[0], :3], None if locate else poses[given[0], 3:]
        time_s = values.get("time_s", missing)[own[:1]]
        campaign.snapshots.append(
            Snapshot(
                values["delay_ns"][own] * 1e-9,
                values["gain_db"][own],
                ends[0][own],
                ends[1][own],
                tx,
                rx,
                np.nan_to_num(values["acquisition"][own]) if "acquisition" in values else None,
                int(time_s[0] * 1e9) if (np.abs(time_s) < 9e9).any() else 0,
                simulated,
                step=number - first,
            )
        )
    return campaign


def _check_unused(path: Path, names: list[str], campaign: Campaign) -> None:
    for name in names:  # passing over these would give a wrong map without a word
        if ANGLE_LIKE.match(name) or re.fullmatch(r"[tr]x_[xyz](_.*)?", name):
            raise InputError(
                f"{path}: cannot tell the end or unit of column '{name}'; name such columns like "
                "aoa_el_deg, aoa_zen_deg, rx_x_m and rx_heading_deg, or remove it"
            )
    if unused := [name for name in names if not HARMLESS.fullmatch(name)]:
        campaign.warnings.append(f"{path}: these columns are not used: {', '.join(unused)}")


def _poses(path: Path, values: dict[str, np.ndarray], locate: bool) -> np.ndarray | None:
    given = [name for name in POSITIONS if name in values and np.isfinite(values[name]).any()]
    if not given:
        return None
    flat = not {"tx_z_m", "rx_z_m"} & set(given)
    for name in POSITIONS[: 3 if locate else None]:
        if name not in given and not (flat and name.endswith("z_m")):
            raise InputError(
                f"{path} has {given[0]} but no {name}; give both ends' positions, or use --locate"
            )
    zero = np.zeros(len(values["step"]))
    return np.column_stack([values[name] if name in given else zero for name in POSITIONS])


def _check(path: Path, columns: Columns, campaign: Campaign, locate: bool) -> None:
    values, step = columns.values, columns.values["step"]

    def refuse(wrong: np.ndarray, name: str, advice: str) -> None:
        if wrong.any():
            at = wrong.argmax()
            line, value = columns.lines[at], values[name][at]
            raise InputError(f"{path}, line {line}: {name} is {value:g}; {advice}")

    counted = np.isfinite(step)
    refuse(counted & ((step != np.round(step)) | (step < 0)), "step", "count steps from 0")
    span = step - step[counted].min(initial=np.inf)
    refuse(counted & (span > len(step) + MOST_EMPTY_STEPS), "step", "count steps in ones")
    delay = values["delay_ns"]
    if locate and np.isfinite(delay).any():  # only their spread within a step means anything
        order = np.lexsort((delay, step))
        gaps = np.diff(delay[order])[np.diff(step[order]) == 0]
        delay = np.full(len(delay), 100 * np.nanmean(gaps) if (gaps > 0).any() else np.nan)
    if (positive := np.isfinite(delay) & (delay > 0)).any():
        metres = np.median(delay[positive]) * 1e-9 * SPEED_OF_LIGHT
        if not 0.1 < metres < (3e4 if locate else 3000):
            refuse(positive, "delay_ns", f"paths of about {metres:.2g} m? Give nanoseconds")
    for name in ELEVATIONS:
        if name in values and (steep := np.abs(values[name]) > 90.001).mean() > 0.05:
            refuse(steep, name, "elevation is up from the horizontal, so give 90 minus the zenith")
    azimuths = np.abs(np.r_[values["aod_az_deg"], values["aoa_az_deg"]])
    if len(step) > 20 and not (azimuths > 6.3).any():
        campaign.warnings.append(f"no azimuth in {path} is over 6.3 degrees; are they in radians?")
