"""Scenes for the tests of bearings."""

from dataclasses import replace

import numpy as np

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.pipelines.aoa import latest_estimates
from wifi_tracking.records import CsiBlock
from wifi_tracking.sim.aoa.scene import AoaScene

LEFT = AoaSettings(reference_bearing_deg=(0.0,), side="left")
EXACT = {"scale_error": 0, "drift_deg": 0}
ARC = [{"length_m": 1.0, "bend_deg": 180}]
ROOM = {"routes": ARC, "sources": [{"bearing_deg": 130, "range_m": 4}], "echoes": {"count": 30}}


def scene(bearings=(), power_db=-14, routes=({},), reference=0, seed=0, range_m=1e4, **more):
    """Sources beside a reference, with exact odometry, unless `more` says otherwise."""
    sources = [{"bearing_deg": reference, "reference": True, "range_m": range_m}]
    sources += [{"bearing_deg": b, "power_db": power_db, "range_m": range_m} for b in bearings]
    content = {"sources": sources, "routes": list(routes), "robot": EXACT, **more}
    return AoaScene(content, seed, "test")


def heard(one):
    return CsiBlock.join(list(one.blocks()))


def find(one, settings=LEFT, poses=None, csi=None, **changes):
    """The finder, and its last estimate."""
    finder = BearingFinder(replace(settings, **changes))
    estimates = finder.push_poses(poses or one.drive.odometry())
    estimates += finder.push_csi(csi or heard(one)) + finder.finish()
    return finder, latest_estimates(estimates)[-1]


def degrees(estimate):
    return sorted(np.degrees([one.bearing_rad for one in estimate.bearings]) % 360)
