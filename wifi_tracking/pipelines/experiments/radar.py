"""Chen et al. 2015 again, on simulated IQ: the paper's room and route, and its Table 1."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.experiments.runs import radar_spectra_of
from wifi_tracking.plots.figure import new_figure
from wifi_tracking.radar.peaks import peak_dopplers
from wifi_tracking.records import SECOND_NS, DopplerSpectrum
from wifi_tracking.sim.radar.scene import RadarScene
from wifi_tracking.sim.scenario import read_scenario
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.tracker import Tracker

PAPER = "Chen 2015"
METRIC = "MSE (m^2)"
PICTURE = "chen_tracks.png"
PACKETS = "iq/openofdm-80211"
MAPS = "iq/widoptrack-maps"
RIDGE_HZ, PLAIN_BEYOND_HZ = 2.5, 5.0  # one bin; and what the canceller of those maps disturbs
START_M = (3.4, 2.3)
FILTERS = {
    "EKF": ("ekf", 500),
    "SIR 20": ("sir", 20),
    "SIR 100": ("sir", 100),
    "SIR 500": ("sir", 500),
    "adaptive 500": ("adaptive", 500),
}
# By sigma_epsilon, in the order of FILTERS. The paper prints 0.571 for the third figure.
TABLE_1 = {
    0.1: (0.2567, 0.0889, 0.0571, 0.0502, None),
    0.5: (0.2626, 0.0939, 0.0799, 0.0743, None),
    1.0: (0.2660, 0.1031, 0.0855, 0.0815, None),
}
PAPER_SIGMA_V, OUR_SIGMA_V = 0.1, TrackerSettings().acceleration_sigma_mps2
SHARED_CHANNELS: dict[str, dict[str, Any]] = {
    "35 % of the packets from two other stations": {"stations_m": [1.5, 0.6, 2.2, 2.9]},
    "beacons whose channel differs by -10 dB": {"beacon_interval_s": 0.1024, "beacon_db": -10},
}
# The paper gives its sigma_v no unit. As a change of velocity in each step of 0.1 s, it is this.
PER_STEP_SIGMA_V = 1.0
# A sigma_v, and whether the filter begins under way with the velocity known.
TABLE_BLOCKS = (
    (PER_STEP_SIGMA_V, True),
    (PAPER_SIGMA_V, True),
    (PAPER_SIGMA_V, False),
    (OUR_SIGMA_V, False),
)
UNDER_WAY_S = 1.5  # by when the walker has reached full speed
FILTER_SEEDS = 4  # for each scene


def paper_scene(
    seed: int, data: Path | None, rate_hz: float = 2e6, empty: bool = False, **sdr: Any
) -> RadarScene:
    """Lit by recorded packets, where `data` has them."""
    scenario = read_scenario("radar")
    scenario.content["sdr"].update(sdr, rate_hz=rate_hz)
    if data and (data / PACKETS).is_dir():
        scenario.content["sdr"]["packets"] = str(data.absolute() / PACKETS)
    if empty:
        scenario.content.update(targets=[], duration_s=6.0)
    return scenario.scene(seed)


def spectra_of(scene: RadarScene, method: str = "default") -> list[DopplerSpectrum]:
    return radar_spectra_of(scene.site, scene.blocks(), method=method)


def track_error(
    scene: RadarScene, spectra: list[DopplerSpectrum], tracker: Tracker | None = None
) -> float | None:
    """Mean squared distance to the body's middle at the same time; None without a track."""
    time_s, path = _path(spectra, tracker or _default(scene))
    if not len(time_s):
        return None
    truth = scene.targets[0].route.position(time_s) if scene.targets else np.inf
    return float(((path - truth) ** 2).sum(axis=1).mean())


def rows(seeds: int, data: Path | None, folder: Path) -> Iterator[Row]:
    scenes = [paper_scene(seed, data) for seed in range(seeds)]
    light = f"simulated, lit by {'recorded' if scenes[0].sdr.packets else 'made-up'} packets"
    nlms = [(scene, spectra_of(scene, "paper")) for scene in scenes]
    ours = _errors((scene, spectra_of(scene), None) for scene in scenes)
    theirs = _errors((scene, spectra, _chen(scene, "SIR 500")) for scene, spectra in nlms)
    best = TABLE_1[0.1][3]
    _plot(folder / PICTURE, *nlms[0])
    yield Row(PAPER, "route at 2 MS/s", METRIC, best, theirs, ours, note=light, picture=PICTURE)
    faint = (paper_scene(seed, data, snr_db=10) for seed in range(seeds))
    errors = _errors((scene, spectra_of(scene), None) for scene in faint)
    title = "route at 2 MS/s, direct signal only 10 dB over the noise"
    yield Row(PAPER, title, METRIC, best, (), errors, note=light)
    wide = (paper_scene(seed, data, 20e6) for seed in range(seeds))
    errors = _errors((scene, spectra_of(scene), None) for scene in wide)
    yield Row(PAPER, "route at 20 MS/s", METRIC, best, (), errors, note=light)
    for rate_hz, count in ((2e6, seeds), (20e6, -(-seeds // 3))):
        rooms = (paper_scene(seed, data, rate_hz, empty=True) for seed in range(count))
        tracked = tuple(float(track_error(room, spectra_of(room)) is not None) for room in rooms)
        name = f"empty room at {rate_hz / 1e6:g} MS/s"
        yield Row(PAPER, name, "tracks", None, (), tracked, note=light)
    yield from _traffic_rows(seeds, data, light)
    for sigma_v, under_way in TABLE_BLOCKS:
        for sigma_hz, published in TABLE_1.items():
            sigmas = {"acceleration_sigma_mps2": sigma_v, "doppler_sigma_hz": sigma_hz}
            for name, figure in zip(FILTERS, published, strict=True):
                errors = _errors(_table_runs(nlms, name, under_way, sigmas))
                title = f"Table 1: {name}, sigma_v {sigma_v:g}, epsilon {sigma_hz:g}"
                title += ", known velocity" * under_way
                own = None if sigma_v == OUR_SIGMA_V else figure
                yield Row(PAPER, title, METRIC, own, errors, ours, note=light)


def _table_runs(
    scenes: list[tuple[RadarScene, list[DopplerSpectrum]]],
    name: str,
    under_way: bool,
    sigmas: dict[str, float],
) -> Iterator[tuple[RadarScene, list[DopplerSpectrum], Tracker]]:
    """A filter that begins `under_way` is given the whole initial state, as the paper's are."""
    for place, (scene, spectra) in enumerate(scenes):
        given: dict[str, Any] = dict(sigmas)
        if under_way:
            spectra = [one for one in spectra if one.stamp_ns >= UNDER_WAY_S * SECOND_NS]
            # A start is where the target is when the first window opens.
            time_s = np.array([spectra[0].stamp_ns / SECOND_NS - spectra[0].window_s / 2])
            route = scene.targets[0].route
            given["start_m"] = route.position(time_s)[0].tolist()
            given["start_velocity_mps"] = route.velocity(time_s)[0].tolist()
        for seed in range(1 if name == "EKF" else FILTER_SEEDS):
            yield scene, spectra, _chen(scene, name, seed=FILTER_SEEDS * place + seed, **given)


def _traffic_rows(seeds: int, data: Path | None, note: str) -> Iterator[Row]:
    for title, sdr in SHARED_CHANNELS.items():
        scenes = (paper_scene(seed, data, **sdr) for seed in range(min(seeds, 3)))
        errors = _errors((scene, spectra_of(scene), None) for scene in scenes)
        yield Row(PAPER, f"route with {title}", METRIC, None, (), errors, note=note)
        room = paper_scene(0, data, empty=True, **sdr)
        tracked = float(track_error(room, spectra_of(room)) is not None)
        yield Row(PAPER, f"empty room with {title}", "tracks", None, (), (tracked,), note=note)
    if data and (data / MAPS).is_dir():
        ours, plain = map(tuple, ridge_shares(data))
        title, metric = "WiDopTrack's maps", "share of first peaks on the ridge"
        note = f"in place of a paper's method, the plain maximum beyond {PLAIN_BEYOND_HZ:g} Hz"
        yield Row(PAPER, title, metric, None, plain, ours, True, higher_is_better=True, note=note)


def ridge_shares(data: Path) -> tuple[list[float], list[float]]:
    """For each of WiDopTrack's links, the share of windows within a bin of its authors' ridge.

    The first list is for our first peak, and the second for the plain maximum.
    """
    ours, plain = [], []
    for path in sorted((data / MAPS).glob("*_sur?.mat")):
        flight, link = path.stem.rsplit("_", 1)
        table = np.genfromtxt(path.with_name(f"{flight}.csv"), delimiter=",", names=True)
        ridge_hz, content = table[f"{link}_dp_doppler_hz"], loadmat(path)
        power, axis = content["raw_magnitude_map"] ** 2, content["doppler_axis_hz"][0]
        spectra = (DopplerSpectrum(0, link, 0.0, 0.4, axis, row, True) for row in power)
        first = np.array([next(iter(peak_dopplers(one, 1)), np.inf) for one in spectra])
        highest = axis[(power * (np.abs(axis) > PLAIN_BEYOND_HZ)).argmax(axis=1)]
        ours.append(float(np.mean(np.abs(first - ridge_hz) <= RIDGE_HZ)))
        plain.append(float(np.mean(np.abs(highest - ridge_hz) <= RIDGE_HZ)))
    return ours, plain


def _default(scene: RadarScene) -> Tracker:
    return make_tracker(scene.site, TrackerSettings(start_m=START_M), smooth=True)


def _chen(scene: RadarScene, name: str, **given: Any) -> Tracker:
    method, particles = FILTERS[name]
    settings = TrackerSettings(method=method, particles=particles, **{"start_m": START_M, **given})
    return make_tracker(scene.site, settings, smooth=True)


def _path(spectra: list[DopplerSpectrum], tracker: Tracker) -> tuple[np.ndarray, ...]:
    frames = [frame for spectrum in spectra for frame in tracker.push(spectrum)] + tracker.finish()
    rows = [(f.stamp_ns / SECOND_NS, *state.mean[:2]) for f in frames for state in f.states]
    table = np.reshape(rows, (-1, 3))
    return table[:, 0], table[:, 1:]


def _errors(runs: Iterator[Any]) -> tuple[float, ...]:
    """A lost track counts as infinitely wrong."""
    errors = (track_error(*run) for run in runs)
    return tuple(np.inf if error is None else error for error in errors)


def _plot(path: Path, scene: RadarScene, spectra: list[DopplerSpectrum]) -> None:
    figure = new_figure(11, 4.4)
    figure.suptitle("Simulated: the filters of Chen et al. on its route, after NLMS")
    truth = scene.targets[0].route.position(np.linspace(0, scene.duration_s, 200))
    for axes, sigma_v in zip(figure.subplots(1, 2), (PAPER_SIGMA_V, OUR_SIGMA_V), strict=True):
        axes.plot(*truth.T, "k--", label="truth")
        for name in FILTERS:
            axes.plot(
                *_path(spectra, _chen(scene, name, acceleration_sigma_mps2=sigma_v))[1].T,
                label=name,
            )
        axes.set(title=f"sigma_v {sigma_v:g}", xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.legend()
    figure.savefig(path)
