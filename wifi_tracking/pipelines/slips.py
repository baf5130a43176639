"""Slips in a set-up, in words: the files' order, their clocks, the site's units."""

import math
import re
from itertools import combinations
from pathlib import Path

from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.records import SECOND_NS
from wifi_tracking.site import Site
from wifi_tracking.tracking.consistency import Agreement, Slip

FARTHEST_M = 100.0  # beyond this, Wi-Fi shows no echo of a person
NEAREST_M = 0.02  # closer than an antenna is long
EARLIEST_DATE_NS = 10**9 * SECOND_NS  # 2001; a radio's own counter never gets there
STAGGER_S = (0.3, 600.0)  # of starts on one clock; further apart, the clocks more likely differ


def unit_warnings(site: Site) -> list[str]:
    """`site` has only the CSI receivers."""
    radios = site.receivers + ((site.transmitter,) if site.target.kind == "passive" else ())
    apart_m = max(
        (math.dist(a.position, b.position) for a, b in combinations(radios, 2)), default=0
    )
    if apart_m > FARTHEST_M or 0 < apart_m < NEAREST_M:
        likely = "centimetres or millimetres" if apart_m > FARTHEST_M else "degrees or kilometres"
        return [
            f"the site's radios stand up to {apart_m:.4g} m apart; check its units, since "
            f"positions are in metres, not {likely}"
        ]
    return []


def file_warnings(source: CsiSource) -> list[str]:
    """What the files' names and stamps say against the way they were used. Read them first."""
    return _name_warnings(source.files) + ([] if source.shared_clock else _stagger(source.first_ns))


def agreement_warnings(agreement: Agreement | None, site: Site, source: CsiSource) -> list[str]:
    if agreement is None or agreement.agrees:
        return []
    if agreement.slip is None:
        return [
            "the links do not agree on one motion, and no single slip explains it; unless several "
            "people moved, check the site's positions and carrier, and the order of the files"
        ]
    cause = _cause(agreement.slip, site.receiver_names, source)
    if agreement.by_start:
        return [f"the links do not agree on one motion from the start; if that is right, {cause}"]
    return [f"the links do not agree on one motion; most likely {cause}"]


def _cause(slip: Slip, names: list[str], source: CsiSource) -> str:
    if slip.order:
        moved = [names[at] for at, link in enumerate(slip.order) if link != at]
        fault = f"{_listed(moved)} are {'swapped' if len(moved) == 2 else 'mixed up'}"
        if source.bag:
            return f"{fault}; check the order of their positions in the site"
        right = {name: names[link] for name, link in zip(names, slip.order, strict=False)}
        files = " ".join(source.files[right.get(name, name)] for name in source.files)
        return f"{fault}, so give the files in the order {files}"
    if slip.reversed_links:
        return (
            f"the Doppler sign of {_listed([names[link] for link in slip.reversed_links])} is "
            "reversed, as when real and imaginary parts change places; conjugate the CSI, or use "
            "--magnitude-only"
        )
    name, size_s = names[slip.offset_link], abs(slip.offset_s)
    if source.bag or source.shared_clock:
        way = "ahead" if slip.offset_s > 0 else "behind"
        how = f"its clock is that far {way}; synchronise the hosts' clocks"
    else:
        way = "early" if slip.offset_s > 0 else "late"
        how = f"it started that much {way}; start the receivers together, or use --shared-clock"
    return f"{name} has a time offset of {size_s:.1f} s: {how}"


def _name_warnings(files: dict[str, str]) -> list[str]:
    """Files that are named after the receivers, or numbered like them, but come in another order.

    Where the radios stand symmetrically, nothing else can tell a swap from a mirrored walk.
    """
    names, paths = list(files), [Path(path) for path in files.values()]
    called = [[name for name in names if _has_word(path.name, name)] for path in paths]
    if sorted(called) == sorted([name] for name in names):
        owners = [one[0] for one in called]
    else:
        numbers, wanted = _numbers([str(path) for path in paths]), _numbers(names)
        if not numbers or sorted(numbers) != sorted(wanted):
            return []
        owners = [names[wanted.index(number)] for number in numbers]
    if owners == names:
        return []
    given = ", ".join(
        f"{files[name]} went to {name}"
        for name, own in zip(names, owners, strict=True)
        if own != name
    )
    return [f"by their names the files look swapped: {given}; give them in the site's order"]


def _has_word(text: str, word: str) -> bool:
    return bool(re.search(rf"(?<![a-z0-9]){re.escape(word.lower())}(?![a-z0-9])", text.lower()))


def _numbers(texts: list[str]) -> list[int]:
    """The one number in which the texts differ; empty if they differ in any other way."""
    parts = [re.split(r"([0-9]{1,9})", text) for text in texts]
    if len(set(map(len, parts))) != 1:
        return []
    differing = [(at, row) for at, row in enumerate(zip(*parts, strict=True)) if len(set(row)) > 1]
    if len(differing) != 1 or differing[0][0] % 2 == 0:
        return []
    numbers = [int(one) for one in differing[0][1]]
    return numbers if len(set(numbers)) == len(numbers) else []


def _stagger(first_ns: dict[str, int]) -> list[str]:
    if not first_ns or min(first_ns.values()) < EARLIEST_DATE_NS:
        return []
    first, last = (pick(first_ns, key=first_ns.__getitem__) for pick in (min, max))
    late_s = (first_ns[last] - first_ns[first]) / SECOND_NS
    if not STAGGER_S[0] < late_s < STAGGER_S[1]:
        return []
    return [
        f"by their stamps {last} started {late_s:.1f} s after {first}, but the files were aligned "
        "on their first packets; if the clocks agree, add --shared-clock"
    ]


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
