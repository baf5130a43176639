"""What `info` says of the inputs of `mpc`."""

import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.acquisition_file import RECORDS, acquisition_files, read_acquisition
from wifi_tracking.formats.mpc.insite import read_insite
from wifi_tracking.formats.mpc.mpc_table import Campaign, read_mpc_table
from wifi_tracking.formats.mpc.nist_qd import TRACE_NAME, find_outputs, read_nist
from wifi_tracking.formats.tables.table import Table


def describe_mpc_input(path: Path) -> dict[str, Any] | None:
    """None if it is something else."""
    if path.is_dir():
        if outputs := find_outputs(path):
            return _describe_campaign("nist-qd", read_nist(outputs, None, True))
        return _describe_acquisitions(acquisition_files(path))
    if not path.is_file():
        return None
    if path.name == "qdOutput.json" or TRACE_NAME.fullmatch(path.name):
        return _describe_campaign("nist-qd", read_nist([path], None, True))
    if path.suffix.lower() == ".p2m":
        return _describe_campaign("insite-paths", read_insite(path))
    if path.suffix.lower() == ".npz":
        return _describe_acquisitions([path])
    if "delay_ns" in table_header(path):
        return _describe_campaign("mpc-table", read_mpc_table(path))
    with suppress(InputError):  # the ray tracer's output under another name
        if any(map(len, (campaign := read_nist([path], None, True)).snapshots)):
            return _describe_campaign("nist-qd", campaign)
    return None


def table_header(path: Path) -> list[str]:
    """Empty for a file that is no table."""
    try:
        return Table(path).header
    except InputError:
        return []


def _describe_campaign(name: str, campaign: Campaign) -> dict[str, Any]:
    steps = campaign.snapshots
    unusable = sum(int((~one.usable).sum()) for one in steps)
    skipped = +campaign.skipped
    if unusable:
        skipped["MPCs with a missing or impossible value"] = unusable
    return {
        "format": name,
        "steps": len(steps),
        "mpcs": sum(map(len, steps)),
        "links": list(dict.fromkeys(one.link for one in steps if one.link)),
        "has_poses": any(one.has_poses for one in steps),
        "carrier_hz": campaign.carrier_hz,
        "simulated": campaign.simulated,
        "skipped": skipped.total(),
        "skipped_reasons": dict(skipped),
        "commands": ["mpc"],
    }


def _describe_acquisitions(files: list[Path]) -> dict[str, Any] | None:
    """The first speaks for all, since each can be large."""
    if not files or not _is_acquisition(files[0]):
        return None
    first = read_acquisition(files[0])
    axes = ("sweeps", "tx_elements", "rx_elements", "samples")
    return {
        "format": "sounder",
        "steps": len(files),
        **dict(zip(axes, first.samples.shape, strict=True)),
        "rate_hz": first.sample_rate_hz,
        "has_poses": first.rx_m is not None,
        "simulated": first.simulated,
        "commands": ["mpc"],
    }


def _is_acquisition(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except Exception:  # zipfile raises many kinds; the reader of CSI names the damage
        return False
    return "csi.npy" not in names and bool(names & {f"{one}.npy" for one in RECORDS})
