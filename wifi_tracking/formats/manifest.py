"""Tell the files that a job wrote from those that a user put there or has changed since.

`summary.json` lists the former under `files`, each with its fingerprint.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

SUMMARY = "summary.json"
_END_BYTES = 1 << 24  # of a larger file only the size and both ends count: a bag can fill a disk
_STAMP_SLACK_S = 2.0  # the coarsest file times, those of FAT

# The first release kept no list of files. These are all that each of its jobs wrote.
_TRACK = ("track.csv", "track.png")
_RADAR = (*_TRACK, "detections.csv", "range_doppler.png", "doppler_time.png")
_AOA = ("bearings.csv", "sources.csv", "bearings.png")
_MPC = ("paths.csv", "reflectors.csv", "qd_table.csv", "material_library.csv")
_MPC_PLOTS = ("clusters.png", "tracks.png")
_FIRST_RELEASE = {
    "aoa": _AOA,
    "fuse": _TRACK,
    "layout": ("layout.csv", "layout.png"),
    "mpc": (*_MPC, *_MPC_PLOTS),
    "radar": _RADAR,
    "reproduce": ("report.html", "rows.csv"),
    "run": ("bag/metadata.yaml", "bag/bag.unfinished.mcap", *_RADAR, *_AOA, *_MPC, *_MPC_PLOTS),
    "score": ("cdf.csv", "cdf.png"),
    "simulate": ("bag/metadata.yaml", "bag/bag.mcap", "site.yaml", "truth.csv", "scene.png"),
    "track": (*_TRACK, "doppler.npz"),
}


def files_in(folder: Path, names: Iterable[str]) -> list[str]:
    """Every file and link at or below `names`, relative to `folder`."""
    found: list[Path] = []
    for path in (folder / name for name in names):
        found += sorted(path.rglob("*")) if _is_folder(path) else [path]
    files = (one for one in found if one.is_symlink() or (one.exists() and not one.is_dir()))
    return [one.relative_to(folder).as_posix() for one in files]


def fingerprint(path: Path) -> str:
    size = path.stat().st_size
    with path.open("rb") as file:
        digest = hashlib.sha256(file.read(_END_BYTES))
        file.seek(max(file.tell(), size - _END_BYTES))
        digest.update(file.read())
    return f"{size}:{digest.hexdigest()[:16]}"


def written_files(folder: Path) -> dict[str, str]:
    """The fingerprints of the files in `folder` that are still as a job of ours wrote them."""
    if (summary := _read_summary(folder)) is None:
        return {}
    listed = summary.get("files")
    if not isinstance(listed, dict):
        listed = {name: fingerprint(folder / name) for name in _of_first_release(folder, summary)}
    kept = {
        name: mark
        for name, mark in listed.items()
        if _is_file(folder / name) and fingerprint(folder / name) == mark
    }
    return {**kept, SUMMARY: ""}


def list_files(staging: Path, names: Iterable[str], earlier: dict[str, str]) -> None:
    """Add the list to a new summary. `earlier` are other jobs' results that stay in the folder."""
    if (summary := _read_summary(staging)) is not None:
        new = files_in(staging, (name for name in names if name != SUMMARY))
        summary["files"] = {**earlier, **{name: fingerprint(staging / name) for name in new}}
        save_summary(staging, summary)


def save_summary(folder: Path, summary: dict[str, Any]) -> None:
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def _read_summary(folder: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes()) if _is_file(folder / SUMMARY) else {}
    except (OSError, ValueError, RecursionError):
        return None
    ours = isinstance(summary, dict) and {"job", "version", "format_version"} <= summary.keys()
    return summary if ours else None


def _of_first_release(folder: Path, summary: dict[str, Any]) -> list[str]:
    """The summary was written last, so a file that is newer has been changed."""
    latest_s = (folder / SUMMARY).stat().st_mtime + _STAMP_SLACK_S
    return [
        name
        for name in _FIRST_RELEASE.get(str(summary["job"]), ())
        if _is_file(folder / name)
        and (folder / name).stat().st_mtime <= latest_s
        and (name != "site.yaml" or _is_simulated_site(folder / name, summary))
    ]


def _is_simulated_site(path: Path, summary: dict[str, Any]) -> bool:
    try:
        scenario = summary["settings"]
        written = scenario["site"] if "site" in scenario else {"room": scenario["room"]}
        return bool(yaml.safe_load(path.read_bytes()) == written)
    except (yaml.YAMLError, ValueError, LookupError, TypeError):
        return False


def _is_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()
