"""Passive radar on one core, from an int16 file to the track, beside pyAPRiL.

20 MS/s, two surveillance channels, 16 lags, +-100 Hz. The simulated capture takes 1.6 GB in the
temporary folder.
"""

import tempfile
from pathlib import Path

from _measure import median_seconds, run_command

# isort: split
import numpy as np
from pyapril.clutterCancellation import Wiener_SMI_MRE
from pyapril.detector import cc_detector_ons

from wifi_tracking.formats.iq.iq_source import IqSettings, RecordedIq
from wifi_tracking.formats.iq.sigmf_file import write_sigmf
from wifi_tracking.formats.tables.track_table import TrackWriter
from wifi_tracking.pipelines.radar import RadarTracking
from wifi_tracking.radar.correlation import compiled_kernels
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.sim.scenario import read_scenario
from wifi_tracking.tracking.settings import TrackerSettings

RATE_HZ, INTERVAL_S, LAGS, DOPPLER_HZ = 20e6, 0.1, 16, 100

assert compiled_kernels(), "install the fast extra: pip install numba"
scenario = read_scenario("radar")
scenario.content["sdr"] |= {"rate_hz": RATE_HZ, "offset_samples": 0}  # pyAPRiL finds no offset
scene = scenario.scene()
intervals = scene.duration_s / INTERVAL_S

with tempfile.TemporaryDirectory() as scratch:
    capture = Path(scratch, "capture.sigmf-meta")
    write_sigmf(capture, scene.blocks())

    def ours(compiled):
        tracking = RadarTracking(
            scene.site,
            RadarSettings(lags=LAGS, max_doppler_hz=DOPPLER_HZ, compiled=compiled),
            TrackerSettings(start_m=(3.4, 2.3)),
        )
        with TrackWriter(Path(scratch, "track.csv")) as table:
            for frame in tracking.run(RecordedIq([capture], IqSettings(), 3)):
                table.write(frame, tracking.first_ns)
        assert np.hypot(*(frame.states[0].mean[:2] - (0.4, 0.3))) < 0.5

    # The peer is timed on one interval that is already in memory, and up to its maps only.
    raw = np.fromfile(capture.with_suffix(".sigmf-data"), np.int16, round(RATE_HZ * INTERVAL_S) * 6)
    reference, *heard = raw.astype(np.float32).view(np.complex64).reshape(-1, 3).T.copy()

    def peer():
        for channel in heard:
            left, _ = Wiener_SMI_MRE(reference, channel, LAGS)
            assert cc_detector_ons(reference, left, RATE_HZ, DOPPLER_HZ, LAGS) is not None

    theirs, fast, plain = median_seconds(peer, lambda: ours(True), lambda: ours(False), rounds=3)
    fast, plain, pace = fast / intervals, plain / intervals, scene.duration_s / plain
    print(f"simulated capture; time for each {INTERVAL_S} s interval of both channels")
    print(f"pyAPRiL          {1e3 * theirs:6.1f} ms")
    print(f"ours with Numba  {1e3 * fast:6.1f} ms, {theirs / fast:.0f} times pyAPRiL (target: 50)")
    print(f"ours with NumPy  {1e3 * plain:6.1f} ms, {pace:.1f} times real time (target: 1)")
    for duration_s in (1.5, scene.duration_s):
        arguments = "--site", scenario.path, "--start", "3.4,2.3", "--duration", duration_s
        seconds, megabytes = run_command("radar", capture, *arguments, "-o", scratch, "--force")
        print(
            f"the whole command on {duration_s:.1f} s, with start-up and plots: {seconds:.1f} s, "
            f"{megabytes:.0f} MB (target: 500)"
        )
