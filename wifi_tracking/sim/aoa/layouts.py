"""Random scenes that a 1 m route can resolve."""

from typing import Any

import numpy as np

TURN_DEG = 25.0  # to the paper's second route
CLOSEST = 0.1  # between two cosines: 1.7 times what 1 m resolves at 5.18 GHz


def random_layout(count: int, weak: bool, rng: np.random.Generator) -> dict[str, Any]:
    """A scenario's content, with the reference at 0 and the sources on the left.

    Weak sources are 12 to 18 dB below it, on one route; others as strong as it, on two.
    """
    headings = np.array([0.0] if weak else [0.0, -TURN_DEG])
    while True:
        bearings = np.sort(rng.uniform(20, 160 + headings.min(), count))
        cosines = np.cos(np.radians(np.r_[0, bearings] - headings[:, None]))
        if np.abs(np.diff(cosines)).min() > CLOSEST:
            break
    powers = rng.uniform(-18, -12, count) if weak else np.zeros(count)
    sources = [{"bearing_deg": b, "power_db": p} for b, p in zip(bearings, powers, strict=True)]
    return {
        "routes": [{"heading_deg": heading} for heading in headings],
        "sources": [{"bearing_deg": 0, "reference": True}, *sources],
    }
