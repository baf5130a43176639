"""Each compiled loop equals the NumPy form that defines it."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, circle, echo_spectra, misses
from wifi_tracking.pipelines.experiments.runs import tracks_of
from wifi_tracking.records import DopplerSpectrum, EchoPhases
from wifi_tracking.site import Target
from wifi_tracking.tracking import compiled as loader
from wifi_tracking.tracking.filters import particle
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.likelihoods.spectrum import SpectrumSensor
from wifi_tracking.tracking.likelihoods.table import GRID, EchoTerms, TabledLikelihood
from wifi_tracking.tracking.models import motion
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse, Sums
from wifi_tracking.tracking.models.doppler import PathSpeedModel

kernels = pytest.importorskip("wifi_tracking.tracking.kernels", reason="needs the fast extra")
RNG = np.random.default_rng(0)
STATES = np.vstack([SITE.area.sample(3000, RNG), RNG.normal(size=(2, 3000))]).astype("f4")


@pytest.fixture
def without_kernels(monkeypatch):
    return lambda: monkeypatch.setattr(loader, "load_kernels", lambda name: None)


@pytest.mark.parametrize("model", [motion.WalkerMotion(1.0), motion.WalkerMotion.cruising(0.3)])
@pytest.mark.parametrize("dt", [0.1, 0.45])
def test_walk(model, dt, without_kernels):
    compiled = model.step(STATES, dt, np.random.default_rng(1))
    without_kernels()
    assert compiled == pytest.approx(model.step(STATES, dt, np.random.default_rng(1)), abs=2e-3)


@pytest.mark.parametrize("kind", ["active", "passive", "with an echo"])
def test_weigh(kind, without_kernels):
    rng = np.random.default_rng(1)
    site = replace(SITE, target=Target("active" if kind == "active" else "passive"))
    response, echo = AngleDelayResponse(site), None
    if kind == "with an echo":
        phasors = np.exp(1j * rng.normal(size=(3, 4, 180)).cumsum(axis=2) / 5)
        response.learn(Sums(3 * phasors, np.full(phasors.shape, 3.0)))
        measured = np.exp(1j * rng.normal(size=(3, 4, len(GRID)))).astype("c8")
        gains, level_db = (
            rng.random((3, 4, len(GRID)), "f4"),
            -40 * rng.random((3, len(GRID)), "f4"),
        )
        echo = EchoTerms(response, measured, gains, level_db, level_db)
    likelihood = TabledLikelihood(PathSpeedModel(site), rng.random((3, len(GRID)), "f4"), echo)
    compiled = likelihood(STATES)
    without_kernels()
    # A state on the edge of a cell may fall on either side.
    assert np.quantile(np.abs(compiled - likelihood(STATES)), 0.98) < 0.03


@pytest.mark.parametrize("count", [1, 48, 3000, 5000])
def test_resampling_and_moments(count):
    weights = (np.random.default_rng(count).random(3000) ** 8).astype("f4")
    weights /= weights.sum()
    picks = kernels.systematic(weights, count, 0.3)
    assert np.array_equal(picks, particle.systematic(weights, count, 0.3))
    assert np.array_equal(kernels.columns(STATES, picks), particle.columns(STATES, picks))
    far = STATES + np.float32([[9000], [0], [0], [0]])
    assert kernels.moments(far, weights) == pytest.approx(particle.moments(far, weights), abs=2e-3)


@pytest.mark.parametrize("offset", [-300, 0, 40])
def test_reweigh(offset):
    rng = np.random.default_rng(2)
    scores, weights = rng.normal(offset, 12, 3000).astype("f4"), rng.random(3000, "f4")
    twin, rest = scores.copy(), (weights, STATES, np.float32([1, 4, 0.5, 3]), np.float32(5))
    assert kernels.reweigh(twin, *rest) == pytest.approx(particle.reweigh(scores, *rest), abs=1e-4)
    assert twin == pytest.approx(scores, rel=1e-4, abs=0)


def random_spectrum(rng):
    """Two lines in noise, on any axis, with or without a sign and phases."""
    hz = np.linspace(-1, 1, bins := rng.integers(30, 250), dtype="f4") * rng.uniform(40, 120)
    lines = 10 ** rng.uniform(-1, 3, 2) @ np.exp(-(((hz - rng.normal(0, 20, (2, 1))) / 5) ** 2))
    phases = (rng.random((3, bins)) * np.exp(1j * rng.normal(1, 0.5, (3, bins)))).astype("c8")
    signed = rng.random() < 0.7
    echo = EchoPhases(((0, 1), (0, 2)), phases[:2], 5e6, phases[2]) if signed else None
    power, hint = (1 + 0.1 * rng.random(bins) + lines).astype("f4"), rng.normal(size=bins)
    return DopplerSpectrum(0, "rx1", 5.3e9, 0.4, hz, power, signed, hint.astype("f4"), echo=echo)


@pytest.mark.parametrize("others", [0, 1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_a_frames_tables(seed, others, without_kernels):
    rng, response = np.random.default_rng(seed), AngleDelayResponse(SITE)
    phasors = np.exp(1j * rng.normal(size=(3, 4, 180)).cumsum(axis=2) / 5)
    response.learn(Sums(3 * phasors, np.full(phasors.shape, 3.0)))
    frame = Frame(0, {link: random_spectrum(rng) for link in range(seed % 2, 3)})
    samples = [(STATES[:, [k]] + rng.normal(0, 0.2, (4, 48))).astype("f4") for k in range(others)]

    def tables():
        (measurement,) = SpectrumSensor(response, 3.0).push(frame, PathSpeedModel(SITE))
        table = measurement.likelihood(samples)
        echo = table.echo
        parts = (echo.phasors, echo.gains, echo.level_db, echo.clarity) if echo else ()
        return np.array(measurement.moving), table.doppler, *parts

    compiled = tables()
    without_kernels()
    for twin, plain in zip(compiled, tables(), strict=True):
        np.testing.assert_allclose(twin, plain, atol=1e-3)


def test_two_people_are_tracked_without_them(without_kernels):
    without_kernels()
    paths = circle(), circle((3.5, 3), 1.5, turn=-1, phase=2.5)
    starts = (*paths[0](0), *paths[1](0))
    rows = tracks_of(SITE, echo_spectra(paths, 6), start_m=starts, particles=1500)
    assert max(misses(rows[rows["track_id"] == k + 1], paths[k]).mean() for k in (0, 1)) < 0.25
