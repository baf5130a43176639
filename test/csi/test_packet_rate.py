"""The one judgement of a packet rate."""

import numpy as np
import pytest

from helpers.rooms import room_csi
from wifi_tracking.csi.packet_rate import PacketTiming, needed_rate_hz
from wifi_tracking.site import Target


def judged(time_s, macs=0, size=1000, **options):
    block, timing = room_csi(np.asarray(time_s, float), subcarriers=3), PacketTiming()
    block.transmitter[:] = macs
    for at in range(0, len(block), size):
        timing.add(block[at : at + size])
    return timing.judge("a", **options)


def test_the_rule_is_six_packets_per_wavelength():
    assert needed_rate_hz(2.44e9) == pytest.approx(49, abs=0.5)
    assert needed_rate_hz(5.24e9) == pytest.approx(105, abs=0.5)
    assert needed_rate_hz(5.24e9, 0.1, active=True) == pytest.approx(5.2, abs=0.1)


def test_a_slow_rate_is_named_with_its_remedy_and_suits_a_slow_robot():
    time_s = np.arange(150) / 20
    rate = judged(time_s)
    assert not rate.follows
    assert all(words in rate.advice for words in ("20 packets/s", "49 packets/s", "faster"))
    assert judged(time_s, target=Target(speed_mps=0.1)).follows


@pytest.mark.parametrize("step_s", [259_200, 5, -3600])
@pytest.mark.parametrize("size", [1, 1000])
def test_a_clock_step_is_one_gap_and_leaves_the_rate(step_s, size):
    rate = judged(5000 + np.arange(250) / 200 + step_s * (np.arange(250) > 100), size=size)
    assert (rate.mean_hz, rate.gaps, rate.follows) == (pytest.approx(200), 1, True)


@pytest.mark.parametrize(("on_s", "period_s"), [(0.01, 0.1), (0.3, 0.5), (0.05, 2)])
def test_bursts_do_not_pass_for_their_mean_rate(on_s, period_s):
    time_s = np.arange(20_000) / 1000
    rate = judged(time_s[time_s % period_s < on_s])
    assert not rate.follows
    assert "bursts" in rate.advice


def test_lost_packets_and_jitter_pass():
    rng = np.random.default_rng(0)
    time_s = (np.arange(2000) + rng.uniform(0, 0.5, 2000)) / 100
    rate = judged(time_s[rng.random(2000) > 0.1])
    assert rate.follows
    assert not rate.gaps
    assert rate.sustained_hz == pytest.approx(90, rel=0.1)


def test_only_one_transmitters_packets_count():
    assert judged(np.arange(900) / 90, macs=1 + np.arange(900) % 3).mean_hz == pytest.approx(30)


@pytest.mark.parametrize("time_s", [[], [1], [1] * 50])
def test_no_interval_is_no_rate(time_s):
    rate = judged(time_s)
    assert (rate.mean_hz, rate.follows) == (0, False)
