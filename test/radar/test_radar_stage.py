from dataclasses import replace

import numpy as np
import pytest

from helpers.iq import RATE_HZ, SITE, Echo, blocks, capture, noise, pairs, process
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.front_end import GAPS
from wifi_tracking.radar.health import INVALID, QUIET
from wifi_tracking.radar.peaks import peak_dopplers
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.tracking.presence import motion_margin


def strongest(maps):
    assert maps
    return np.array([found.detections[0].doppler_hz for found in maps])


def stamps_s(maps):
    return [round(found.spectrum.stamp_ns / 1e9, 2) for found in maps[::2]]


def assert_empty(maps):
    assert maps
    assert [one for found in maps for one in found.detections] == []
    assert max(motion_margin(found.spectrum, 1.0, 6.0) for found in maps) < 1


@pytest.mark.parametrize("method", ["default", "paper"])
def test_an_echo_is_placed_finer_than_a_bin_with_its_sign_range_and_level(method):
    _, maps = process(capture(Echo(-17.9, lag=3), seconds=0.42), method=method)
    assert stamps_s(maps) == [0.15, 0.25]
    for found in maps:
        only, *others = found.detections
        assert len(others) <= (method == "paper")  # NLMS takes a moment to settle
        assert only.doppler_hz == pytest.approx(-17.9, abs=0.2)
        assert only.range_m == pytest.approx(3 * SPEED_OF_LIGHT / RATE_HZ, abs=60)
        assert only.power_db == pytest.approx(-45.4, abs=1)
        assert peak_dopplers(found, 1).tolist() == [only.doppler_hz]
        assert peak_dopplers(found.spectrum, 1) == pytest.approx([only.doppler_hz], abs=0.1)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_slow_walker_stays_visible(method):
    # A path that shortens by 0.25 m/s: well inside one Doppler resolution of zero.
    assert strongest(process(capture(Echo(2.0)), method=method)[1]) == pytest.approx(2.0, abs=0.4)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_an_empty_room_is_empty(method):
    assert_empty(process(capture(), method=method)[1])


def test_clean_shows_a_weak_target_beside_a_strong_one():
    signals = capture(Echo(12.2, -20), Echo(21.0, -55))
    for found in process(signals)[1]:
        assert peak_dopplers(found) == pytest.approx([12.2, 21.0], abs=0.7)
    assert len(process(signals, clean_components=1)[1][0].detections) == 1


def rhythm(time_s):
    return time_s % 0.025 < 0.008


def test_rhythmic_traffic_makes_no_ghosts():
    assert_empty(process(capture(sending=rhythm, reference_snr_db=12))[1])
    for found in process(capture(Echo(9.0), sending=rhythm))[1]:
        assert peak_dopplers(found) == pytest.approx([9.0], abs=0.3)


def test_sparse_traffic_from_a_very_clean_radio():
    signals = capture(Echo(9.0), sending=lambda t: t % 0.007 < 5e-4, snr_db=70, reference_snr_db=70)
    assert strongest(process(signals)[1]) == pytest.approx(9.0, abs=0.2)


def test_a_silent_spell_gives_no_spectra_and_no_false_targets():
    def sending(time_s):
        return (time_s > 0.45) & ((time_s < 0.9) | (time_s > 1.5))

    signals = capture(Echo(14.0), seconds=1.9, sending=sending)
    signals[:, 1:] = np.roll(signals[:, 1:], 300, axis=0)
    radar, maps = process(signals)
    assert radar.delays == [300, 300]
    assert radar.skipped[QUIET] >= 5
    assert {0.65, 0.75, 1.65} <= set(stamps_s(maps))
    assert not [t for t in stamps_s(maps) if 1.0 < t < 1.4]
    assert_empty(maps[:4])
    assert strongest(maps[4:]) == pytest.approx(14.0, abs=0.5)


def test_offsets_in_time_frequency_and_level_are_removed():
    signals = capture(Echo(11.0), seconds=0.8)
    signals[:, 1] = np.roll(signals[:, 1], 4321)
    turn = np.exp(2j * np.pi * 1.7 * np.arange(len(signals)) / RATE_HZ)
    signals[:, 2] = np.roll(signals[:, 2], -6789) * turn
    radar, maps = process(signals + np.complex64([0.5, 0.3j, -1]))
    assert radar.delays == [4321, -6789]
    assert radar.frequency_offsets_hz == pytest.approx([0, 1.7], abs=0.01)
    assert stamps_s(maps)[0] == 0.15
    assert strongest(maps) == pytest.approx(11.0, abs=0.4)


def test_drift_and_phase_noise_are_not_targets():
    signals = capture(seconds=1.0)
    jitter = 0.02 * np.random.default_rng(1).standard_normal(1000).repeat(1000)
    signals[:, 1] *= np.exp(1j * jitter)
    signals[:, 2] *= np.linspace(1, 1.05, len(signals))
    assert_empty(process(signals)[1])


def test_block_sizes_do_not_matter():
    signals = capture(Echo(8.0), seconds=0.45)
    signals[:, 1] = np.roll(signals[:, 1], -1500)
    whole = process(blocks(signals, len(signals)))[1]
    for size in (613, 33_333):
        cut = process(blocks(signals, size))[1]
        assert [m.spectrum.stamp_ns for m in cut] == [m.spectrum.stamp_ns for m in whole]
        for one, other in zip(cut, whole, strict=True):
            np.testing.assert_allclose(one.power, other.power, atol=1e-6 * other.power.max())


def test_no_window_spans_a_gap():
    signals = capture(Echo(8.0), seconds=1.12)
    signals[520_123:, 1:] *= -1  # would be a huge echo in any window across it
    stream = [*blocks(signals[:520_000]), *blocks(signals[520_123:], first=520_123)]
    radar, maps = process(stream)
    assert (radar.skipped, radar.lost_samples) == ({GAPS: 1}, 123)
    assert stamps_s(maps) == [0.15, 0.25, 0.35, 0.75, 0.85, 0.95]
    assert strongest(maps) == pytest.approx(8.0, abs=0.3)


def test_time_may_go_back_and_the_carrier_may_change():
    stream = list(blocks(capture(Echo(8.0), seconds=0.32)))
    radar, maps = process(stream + stream + [replace(b, carrier_hz=5.2e9) for b in stream])
    assert stamps_s(maps) == [0.15] * 3
    assert [found.spectrum.carrier_hz for found in maps[::2]] == [2.437e9, 2.437e9, 5.2e9]
    assert radar.skipped.total() == 2


@pytest.mark.parametrize("method", ["default", "paper"])
def test_nan_costs_only_its_own_windows(method):
    signals = capture(Echo(8.0), seconds=0.52)
    signals[5_000, 1] = signals[150_000, 0] = np.nan
    radar, maps = process(signals, method=method)
    assert radar.skipped == {INVALID: 2}
    assert strongest(maps) == pytest.approx(8.0, abs=0.3)


@pytest.mark.parametrize(("dtype", "scale"), [(np.int8, 25), (np.float64, 1e-6), (np.int32, 2e8)])
def test_type_and_scale_do_not_matter(dtype, scale):
    radar, maps = process(blocks(pairs(capture(Echo(8.0), seconds=0.32), dtype, scale)))
    assert strongest(maps) == pytest.approx(8.0, abs=0.3)
    assert radar.warnings() == []


def test_a_channel_without_a_signal_is_named_and_spares_the_other():
    signals = capture(Echo(8.0), seconds=0.32)
    for spoiled, word in (
        (0, "dead"),
        (noise(np.random.default_rng(1), len(signals)), "no direct"),
    ):
        signals[:, 2] = spoiled
        radar, maps = process(signals)
        assert [(word in line, "rx2" in line) for line in radar.warnings()] == [(True, True)]
        assert [len(found.detections) for found in maps] == [1, 0]


def test_some_of_a_sites_receivers_can_be_the_radars():
    _, maps = process(capture(Echo(8.0), seconds=0.32)[:, :2], receivers=("rx2",))
    assert [found.spectrum.receiver for found in maps] == ["rx2"]
    with pytest.raises(InputError, match="rx9"):
        Radar(SITE, RadarSettings(receivers=("rx9",)))
