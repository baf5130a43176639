"""`wifi_tracking.radar`"""

import math
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wifi_tracking.api.inputs import (
    Config,
    Inputs,
    SiteLike,
    path_of,
    settings_of,
    several,
    site_of,
    start_setting,
)
from wifi_tracking.api.job import running
from wifi_tracking.api.result import PathLike, Result
from wifi_tracking.errors import InputError
from wifi_tracking.pipelines.iq_input import is_live, open_iq
from wifi_tracking.pipelines.radar import RadarTracking, radar_job, tracker_method
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.records import SECOND_NS
from wifi_tracking.ros.radar_settings import RadarNodeSettings
from wifi_tracking.tracking.settings import TrackerSettings

Capture = PathLike | Result | np.ndarray
SAMPLES_AT_ONCE = 1 << 20  # so that an array mapped from a large file is never copied whole


def radar(
    capture: Capture | Sequence[Capture],
    site: SiteLike | None = None,
    *,
    start: ArrayLike | None = None,
    people: int | None = None,
    rate: float | None = None,
    carrier_hz: float | None = None,
    format: str | None = None,
    channels: int | None = None,
    receiver: str | Sequence[str] = (),
    topic: str | None = None,
    duration: float | None = None,
    causal: bool = False,
    method: str | None = None,
    filter: str | None = None,
    seed: int | None = None,
    config: Config = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Detect and track people by passive radar.

    The table is `track.csv`, or `detections.csv` without a site.

    Args:
        capture: SigMF, raw IQ, a bag, tcp://HOST:PORT, soapy:ARGUMENTS, a complex array shaped
            (samples, channels), or a list with a file or an array for each channel. Channel 0 is
            the reference, and the rest are the site's receivers in order.
        site: A site file, a dict of its content, or a `Site`. Only tracks need it.
        start: Where a target starts, as (x, y) in metres, or a list of these for several.
        people: The most people at once.
        rate, carrier_hz: Samples per second and the carrier, if the capture does not say.
        format, channels: The sample format (cf32, ci16, ...) and channel count of a raw file.
        receiver: The site's receivers that are on channels 1, 2 and so on.
        topic: The IQ topic of a bag.
        duration: Stop after so many seconds. An interrupt, too, ends a live capture.
        causal: Do not smooth: give what the nodes give.
        method: "default" or "paper".
        filter: Another tracker: "ekf", "sir", "adaptive" or "phd".
        seed: Of the random numbers.
        config: A settings file, or a dict of its sections.
        output, force, progress: Write to this folder at once; replace results; show a counter.
    """
    with running(output, progress) as job:
        start_m = start_setting(start)
        if site is None and (start_m or people or filter):
            raise InputError("--start, --people and --filter are for tracks, which need a --site")
        if duration is not None and not duration > 0:
            raise InputError(f"duration is {duration}; it must be over 0 seconds")
        layout, file = None if site is None else site_of(site), settings_of(config)
        captures = several(capture, "capture")
        if not any(isinstance(one, str | os.PathLike | Result) for one in captures):
            names, channels = _written(captures, job.inputs)
            format = "cf32_le"
        else:
            names = [one if isinstance(one, str) else str(path_of(one, "bag")) for one in captures]
        settings = file.build(
            "radar",
            RadarNodeSettings,
            method=method,
            receivers=several(receiver, "receiver") if receiver else None,
            sample_rate_hz=rate,
            carrier_hz=carrier_hz,
            sample_format=format,
            channels=channels,
            iq_topic=topic,
        )
        tracker = file.build(
            "tracker",
            TrackerSettings,
            method=filter or tracker_method(method),
            seed=seed,
            people=people,
            start_m=start_m,
        )
        tracking = RadarTracking(layout, settings, tracker, bool(causal))
        links = tracking.radar.names
        prepare = tracking.radar.front_end.compile
        source = open_iq(names, settings, layout, links, prepare, long_blocks=True)
        if layout:
            used = tuple(one for one in layout.receivers if one.name in links)
            job.warn_of_layout(replace(layout, receivers=used), bool(tracker.starts))

        def watched(blocks: Iterable[IqBlock]) -> Iterable[IqBlock]:
            gets_signals = threading.current_thread() is threading.main_thread()
            live = is_live(names[0]) and gets_signals
            return job.progress(_until(_interruptible(blocks) if live else blocks, duration))

        radar_job(source, tracking, job.folder, force, watched, names)
        return job.result()


def _written(arrays: Sequence[ArrayLike], inputs: Inputs) -> tuple[list[str], int]:
    """Raw files of the arrays, and the number of channels in each."""
    names = []
    for number, array in enumerate(map(np.asarray, arrays)):
        if array.dtype.kind != "c" or array.ndim != (2 if len(arrays) == 1 else 1):
            raise InputError(
                f"the capture is {array.dtype} shaped {array.shape}; give a complex array shaped "
                "(samples, channels), or a list with each channel's samples"
            )
        samples = array.T if array.shape[0] < array.shape[-1] else array
        with (path := inputs.new_file(f"capture{number}")).open("wb") as file:
            for first in range(0, len(samples), SAMPLES_AT_ONCE):
                file.write(samples[first : first + SAMPLES_AT_ONCE].astype("<c8").tobytes())
        names.append(str(path))
    return names, samples.shape[1] if samples.ndim == 2 else len(names)


def _until(blocks: Iterable[IqBlock], duration_s: float | None) -> Iterator[IqBlock]:
    first_ns = None
    for block in blocks:
        first_ns = block.stamp_ns if first_ns is None else first_ns
        left = ((duration_s or math.inf) - (block.stamp_ns - first_ns) / SECOND_NS) * block.rate_hz
        if left < len(block) + 0.5:
            if left > 0.5:
                yield replace(block, samples=block.samples[: round(left)])
            return
        yield block


def _interruptible(blocks: Iterable[IqBlock]) -> Iterator[IqBlock]:
    """The blocks until Ctrl-C."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGINT, before)  # a second one does not wait for a block

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        for block in blocks:
            if interrupted:
                return
            yield block
    finally:
        signal.signal(signal.SIGINT, before)
