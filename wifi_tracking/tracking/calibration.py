"""Learn the links' response from a walk whose path is known."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wifi_tracking.records import SECOND_NS, DopplerSpectrum
from wifi_tracking.site import Site
from wifi_tracking.tracking.frames import FrameAssembler
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.learning import Samples
from wifi_tracking.tracking.likelihoods.spectrum import SpectrumSensor
from wifi_tracking.tracking.likelihoods.table import bins_of
from wifi_tracking.tracking.models.angle_delay import (
    CELLS,
    DELAY,
    AngleDelayResponse,
    Sums,
    cells_of,
)
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.track import Step

BLOCK_STEPS = 200
LONGEST_GAP_WINDOWS = 3  # between the rows of a path, beyond which nothing is known of it
SLOWEST = 0.2  # in typical speeds


def state_at(path: np.ndarray, time_s: float, window_s: float) -> np.ndarray | None:
    """x, y, vx and vy over a window, from rows of time, x and y. None where they do not reach."""
    times = time_s + window_s * np.array([-0.5, 0, 0.5])
    first, last = np.searchsorted(path[:, 0], times[[0, 2]])
    if first == 0 or last == len(path):
        return None
    near = path[first - 1 : last + 1]
    if np.diff(near[:, 0]).max() > LONGEST_GAP_WINDOWS * window_s:
        return None
    before, now, after = np.transpose([np.interp(times, near[:, 0], near[:, k]) for k in (1, 2)])
    return np.r_[now, (after - before) / window_s]


@dataclass(frozen=True, eq=False)
class Fit:
    response: AngleDelayResponse
    steps: int  # in which the target moved, by the path and by the spectra
    # The mean likelihood of the path's own Doppler, against the best bin's. It is low for a path on
    # another clock or in another frame.
    doppler_fit: float


def calibrate(
    site: Site,
    spectra: Iterable[DopplerSpectrum],
    path: np.ndarray,
    settings: TrackerSettings | None = None,
    origin_ns: int = 0,
) -> Fit:
    """`path` has rows of time since `origin_ns`, x and y. It adds to the site's calibration."""
    settings = settings or TrackerSettings()
    response, model = AngleDelayResponse(site), PathSpeedModel(site)
    sensor = SpectrumSensor(response, settings.motion_threshold_db)
    assembler = FrameAssembler(site, settings, Counter())
    sums, count, doppler_fit = Sums.empty(len(site.receivers)), 0, 0.0
    steps: list[Step] = []

    def take() -> Sums:
        states = np.array([step.belief.mean for step in steps])
        block = Samples.along(states, steps, np.ones(len(steps))).sums()
        steps.clear()
        return block

    for frame in (one for spectrum in spectra for one in assembler.push(spectrum)):
        (measurement,) = sensor.push(frame, model)
        window_s = max(one.window_s for one in frame.spectra.values())
        state = state_at(path, (frame.stamp_ns - origin_ns) / SECOND_NS, window_s)
        if (
            state is None
            or not measurement.moving
            or np.hypot(*state[2:]) < SLOWEST * model.speed_mps
        ):
            continue
        likelihood = measurement.likelihood([])
        own = np.take_along_axis(likelihood.doppler, bins_of(model, state[:, None]), axis=1)
        doppler_fit += np.exp(own[:, 0] - likelihood.doppler.max(axis=1))[
            list(frame.spectra)
        ].mean()
        steps.append(Step(frame.stamp_ns, 0, likelihood, Gaussian(state, np.zeros((4, 4))), None))
        count += 1
        if len(steps) == BLOCK_STEPS:
            sums += take()
    if steps:
        sums += take()
    response.learn(sums)
    return Fit(response, count, float(doppler_fit / max(count, 1)))


@dataclass(frozen=True)
class LinkQuality:
    """Coherences run from 0, for phases that tell nothing, to 1. None where a radio has none."""

    angle_coherence: float | None
    delay_coherence: float | None
    covered_share: float  # of the area, by its bearing; by its path length for a single antenna
    unseen_bearings_deg: list[tuple[int, int]]  # from and to, of those that point into the area


def link_quality(site: Site, response: AngleDelayResponse) -> dict[str, LinkQuality]:
    """For each calibrated receiver of `site`, which is the response's own."""
    cells, seen = cells_of(PathSpeedModel(site), site.area.grid(60)), response.seen
    qualities = {}
    for link, receiver in enumerate(site.receivers):
        if not (learnt := receiver.calibration):
            continue
        weights = response.confidence[link] ** 2 * seen[link]
        sizes = (np.abs(response.mean[link]) * weights).sum(axis=1) / (weights.sum(axis=1) + 1e-9)
        channel = 0 if learnt.pairs else DELAY
        unseen = np.zeros(CELLS + 2, bool)
        unseen[cells[link, 0] + 1] = bool(learnt.pairs)
        unseen[1:-1] &= ~seen[link, 0]
        edges = np.flatnonzero(np.diff(unseen)) * 360 // CELLS - 180
        qualities[receiver.name] = LinkQuality(
            float(sizes[: len(learnt.pairs)].mean()) if learnt.pairs else None,
            float(sizes[DELAY]) if learnt.delay else None,
            float(seen[link, channel, cells[link, channel]].mean()),
            list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)),
        )
    return qualities
