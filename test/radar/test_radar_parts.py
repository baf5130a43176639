import numpy as np
import pytest

from helpers.iq import CARRIER_HZ, noise, pairs
from wifi_tracking.radar import correlation, nlms
from wifi_tracking.radar.ambiguity import OVERSAMPLING, Ambiguity, DopplerGrid
from wifi_tracking.radar.cancellation import cancel_static, static_taps
from wifi_tracking.radar.cfar import Cfar, independent_lags
from wifi_tracking.radar.clean import Echo
from wifi_tracking.radar.loops import twin
from wifi_tracking.radar.peaks import peak_dopplers
from wifi_tracking.radar.restoration import TargetMemory
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import DopplerSpectrum


def form(module, name):
    if name == "numba":
        pytest.importorskip("numba")
    return twin(module, RadarSettings(compiled=name == "numba"))


@pytest.mark.parametrize("name", ["numpy", "numba"])
@pytest.mark.parametrize(("batch", "lags"), [(101, 5), (3500, 16), (64, 64)])
def test_batch_correlations_are_the_sums_they_stand_for(name, batch, lags):
    samples = pairs(noise(np.random.default_rng(0), 3 * batch + 100, 3), np.int16, 3000)
    starts, dc = np.array([7, 0, 30]), np.array([5, 2j, -9], np.complex64)
    x = correlation.to_complex(samples).astype(complex) - dc
    expected = [
        [
            [
                np.vdot(x[7 + b * batch :][:batch, 0], x[at + b * batch + k :][:batch, c])
                for k in range(lags)
            ]
            for c, at in enumerate(starts)
        ]
        for b in range(3)
    ]
    bounds = batch * (np.arange(3)[:, None] + [0, 1])
    found, energy = form(correlation, name).correlate(samples, starts, dc, bounds, lags)
    assert energy[1, 1] == pytest.approx(np.sum(abs(x[batch + lags // 4 :][:batch, 1]) ** 2), 1e-4)
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("name", ["numpy", "numba"])
def test_nlms_is_the_sample_by_sample_recursion(name):
    rng = np.random.default_rng(1)
    reference, heard, gains = noise(rng, 207), noise(rng, 200), 0.05 * rng.random(200)
    taps, expected = np.zeros(8, complex), []
    for n, wanted in enumerate(heard):
        expected.append(wanted - taps @ reference[n : n + 8])
        taps += gains[n] * expected[-1] * reference[n : n + 8].conj()
    own = np.zeros(8, complex)
    np.testing.assert_allclose(
        form(nlms, name).nlms(reference, heard, own, gains), expected, atol=1e-5
    )
    np.testing.assert_allclose(own, taps, atol=1e-5)


def test_cancelling_on_correlations_equals_cancelling_on_samples():
    signals = noise(np.random.default_rng(2), 600, 2)
    signals[:, 1] += 5 * np.roll(signals[:, 0], 2)
    bounds = np.array([[0, 100], [100, 150], [170, 300], [330, 340], [400, 500]])
    where = np.array([20, 20]), np.zeros(2, np.complex64), bounds, 8
    sums, _ = correlation.correlate(pairs(signals), *where)
    edges = signals[20 + bounds[..., None] + np.arange(-7, 7), 0]
    auto, cross = correlation.both_sides(sums[:, 0], edges), sums[:, 1:]
    taps = static_taps(auto.sum(axis=0), cross.sum(axis=0))[0]
    assert taps[2] == pytest.approx(5, abs=0.2)
    signals[:, 1] -= np.convolve(signals[:, 0], taps)[:600]
    on_samples = correlation.correlate(pairs(signals), *where)[0][:, 1:]
    np.testing.assert_allclose(cancel_static(auto, cross, np.ones(5)), on_samples, atol=1e-3)


@pytest.mark.parametrize("rate", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize(("duty", "taps"), [(1.0, 1), (0.3, 1), (0.3, 4)])
def test_noise_passes_the_cfar_at_the_stated_rate(rate, duty, taps):
    """Several `taps` make neighbouring lags share their noise, as oversampling does."""
    rng = np.random.default_rng(3)
    grid = DopplerGrid(300, 1e-3, 100)
    cfar = Cfar(len(grid.doppler_hz), OVERSAMPLING, rate)
    auto = np.maximum(1 - np.abs(np.arange(-15, 16)) / taps, 0)
    passed = []
    for _ in range(20):
        energy = (0.2 + rng.random(300)) * (rng.random(300) < duty)
        ambiguity = Ambiguity(grid, grid.weights(energy, energy > 0), energy)
        factor = cfar.factor(ambiguity.bin_correlation, independent_lags(auto))
        for white in noise(rng, 50 if rate < 1e-3 else 10, 300, 15 + taps):
            cross = sum(white[:, k : k + 16] for k in range(taps)) * np.sqrt(energy)[:, None]
            power = np.abs(ambiguity.transform(ambiguity.samples(cross))) ** 2
            power /= ambiguity.noise_gain[:, None]
            passed.append(np.mean(power > (factor * cfar.noise(power))[:, None]))
    assert 0.6 * rate < np.mean(passed) < 1.4 * rate


@pytest.mark.parametrize(
    ("dopplers_hz", "power", "kept"),
    [((9, 9), 30, 3), ((1, 9), 30, 0), ((9, 2), 30, 0), ((9, 9), 1000, 0)],
)
def test_only_a_faint_and_fast_target_outlasts_its_last_detection(dopplers_hz, power, kept):
    memory, windows = TargetMemory(0.3), [[Echo(hz, 4, power, 1)] for hz in dopplers_hz] + [[]] * 5
    found = [memory.strongest(one, step * 10**8) for step, one in enumerate(windows, 1)]
    assert found == [power] * (2 + kept) + [0] * (5 - kept)


def hann_spectrum(lines, seed=0):
    time_s, axis = np.arange(300) / 1000, np.arange(-100, 101, dtype=np.float32)
    values = noise(np.random.default_rng(seed), 300) + 0j
    for hz, size in lines:
        values += size * np.exp(2j * np.pi * hz * time_s)
    power = np.abs(np.exp(-2j * np.pi * axis[:, None] * time_s) @ (values * np.hanning(300))) ** 2
    return DopplerSpectrum(0, "rx1", CARRIER_HZ, 0.3, axis, power.astype(np.float32), True)


def test_peaks_of_a_plain_spectrum_leave_out_sidelobes():
    found = peak_dopplers(hann_spectrum([(12.3, 100), (-7.6, 2)]))
    np.testing.assert_allclose(found, [12.3, -7.6], atol=0.7)


def test_a_spectrum_of_noise_seldom_has_a_peak():
    assert sum(len(peak_dopplers(hann_spectrum([], seed))) for seed in range(50)) < 12
