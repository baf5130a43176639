"""How often the check of the links' agreement names each slip, on the recorded walks.

Needs WIFI_TRACKING_DATA.
"""

import os
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import _measure  # noqa: F401

# isort: split
from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.records import CsiBlock, to_ns
from wifi_tracking.tracking.consistency import LinkAgreement, Slip

FOLDER = Path(os.environ["WIFI_TRACKING_DATA"], "walks")
SITE = read_site(FOLDER / "site.yaml")
NAMES = SITE.receiver_names
START = (1.0, 2.5)
SLIPS = {
    "none": Slip(),
    "rx1 and rx2 swapped (a mirror image)": Slip(order=(1, 0, 2)),
    "rx1 and rx3 swapped": Slip(order=(2, 1, 0)),
    "rx2 and rx3 swapped": Slip(order=(0, 2, 1)),
    **{f"{name} 2 s late": Slip(offset_link=at, offset_s=-2) for at, name in enumerate(NAMES)},
    "rx2 conjugated": Slip(reversed_links=(1,)),
    "all conjugated": Slip(reversed_links=(0, 1, 2)),
}


def with_slip(block: CsiBlock, link: int, slip: Slip) -> CsiBlock:
    if link in slip.reversed_links:
        block = replace(block, csi=block.csi.conj())
    if link == slip.offset_link:
        block = replace(block, stamp_ns=block.stamp_ns + to_ns(slip.offset_s))
    name = NAMES[slip.order[link] if slip.order else link]
    return replace(block[block.stamp_ns >= 0], receiver=name)


def same(found: Slip | None, slip: Slip) -> bool:
    return bool(
        found
        and replace(found, offset_s=slip.offset_s) == slip
        and abs(found.offset_s - slip.offset_s) < 0.5
    )


counts: Counter[tuple[str, bool, str]] = Counter()
seconds, walks = [], sorted(FOLDER.glob("*-1"))
for first in walks:
    blocks = list(CsiSource([f"{str(first)[:-1]}{n}" for n in "123"], SITE, slice_ns=10**11))
    links = [CsiBlock.join([one for one in blocks if one.receiver == name]) for name in NAMES]
    for title, slip in SLIPS.items():
        extractor = DopplerExtractor(SITE)
        spectra = [
            s for at, one in enumerate(links) for s in extractor.push(with_slip(one, at, slip))
        ]
        for known in (False, True):
            began, check = time.process_time(), LinkAgreement(SITE, START if known else None)
            for spectrum in sorted(spectra, key=lambda one: one.stamp_ns):
                check.push(spectrum)
            result = check.result()
            seconds.append(time.process_time() - began)
            counts[title, known, "warned"] += bool(result and not result.agrees)
            counts[title, known, "named"] += bool(result and same(result.slip, slip))

print(f"measured, of {len(walks)} walks: warned (rightly named), without and with the start")
for title in SLIPS:
    cells = (
        f"{counts[title, k, 'warned']:3} ({counts[title, k, 'named']:2})" for k in (False, True)
    )
    print(f"{title:38}", *cells)
print(f"at most {max(seconds):.2f} s of processor time for a walk")
