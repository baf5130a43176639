import numpy as np
import pytest

from wifi_tracking.devices.clock_map import ClockMap

HOST_NS = 1_700_000_000 * 10**9


def mapped(clock, true_s, radio_s, delay_s):
    """Stamps, in seconds of true time, for packets that arrive five at a time."""
    arrivals = np.maximum.accumulate(HOST_NS + ((true_s + delay_s) * 1e9).astype(np.int64))
    batches = zip((radio_s * 1e9).astype(np.int64).reshape(-1, 5), arrivals[4::5], strict=True)
    return (np.concatenate([clock.map(one, int(at)) for one, at in batches]) - HOST_NS) / 1e9


@pytest.mark.parametrize("ppm", [-200, 40])
def test_drift_is_followed_through_jitter_and_stalls(ppm):
    rng, true_s, clock = np.random.default_rng(0), np.arange(30_000) / 50, ClockMap()
    delay_s = rng.exponential(0.005, len(true_s)) + 0.8 * (true_s % 100 > 99)
    stamps = mapped(clock, true_s, 77 + true_s * (1 + ppm * 1e-6), delay_s)
    assert np.abs(stamps - true_s)[true_s > 30].max() < 0.002  # unmapped, up to 0.12 s
    assert np.diff(stamps) == pytest.approx(0.02, rel=0.011)
    assert -1e6 * clock.drift == pytest.approx(ppm, abs=10)


@pytest.mark.parametrize("leap_s", [-500, 500, -0.5])
def test_a_radio_whose_clock_leaps_is_soon_on_time_again(leap_s):
    true_s = np.arange(20_000) / 100
    stamps = mapped(ClockMap(), true_s, 900 + true_s + leap_s * (true_s >= 10), 0)
    settled = true_s > (15 if abs(leap_s) > 1 else 125)
    assert (np.diff(stamps) >= 0).all()
    assert np.abs(stamps - true_s)[settled].max() < 0.002


def test_a_radio_without_a_clock_is_stamped_on_arrival():
    true_s = np.arange(500) / 100
    assert mapped(ClockMap(), true_s, 0 * true_s + 4, 0)[5:] == pytest.approx(true_s[5:], abs=1e-6)


def test_stamps_follow_the_host_when_its_time_goes_back():
    clock = ClockMap()
    clock.map(np.array([0]), 100 * 10**9)
    assert clock.map(np.array([10**7]), 5 * 10**9).tolist() == [5 * 10**9]
