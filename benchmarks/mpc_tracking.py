"""Clustering and tracking 325 positions of 400 MPCs, and ten times as many positions."""

import _measure  # noqa: F401  # isort: skip
import resource
import time
from dataclasses import replace

from wifi_tracking.mpc.labelling import label_campaign
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.pipelines.experiments.mpc import lecture_room

STEPS, MPCS = 325, 400

# The strongest 400 rays of each step, with no noise floor. Ten laps of these make the long run.
campaign = []
for one, _ in lecture_room(steps=STEPS, step_m=132 / STEPS, range_db=1e4, blockage=0.02).steps():
    best = (-one.gain_db).argsort()[:MPCS]
    names = ("delay_s", "gain_db", "aod_rad", "aoa_rad")
    campaign.append(replace(one, **{name: getattr(one, name)[best] for name in names}))
print(f"simulated, {sum(map(len, campaign)) / STEPS:.0f} MPCs a position")

taken = {}
for method, laps in (("default", 1), ("paper", 1), ("default", 10)):
    began = time.process_time()
    label_campaign([replace(one) for one in campaign * laps], MpcSettings(method=method))
    taken[method, laps] = seconds = time.process_time() - began
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    target = " (targets 5 s and 500 MB)" if laps == 1 else ""
    print(f"{method}, {STEPS * laps} positions: {seconds:.1f} s, {peak_mb:.0f} MB{target}")
print(
    f"ten times the positions: {taken['default', 10] / taken['default', 1]:.1f} x (target about 10)"
)
