"""A channel that others share. The captures here do not come from the simulator."""

import numpy as np
import pytest

from helpers.iq import RATE_HZ, Echo, blocks, capture, noise, process
from wifi_tracking.pipelines.experiments.radar import ridge_shares
from wifi_tracking.radar.packets import PacketDetector

SECONDS = 0.52
TIME_S = np.arange(round(SECONDS * RATE_HZ)) / RATE_HZ


def turns(shares, pause=100):
    """For each sample, which sender has the air; -1 between packets."""
    rng = np.random.default_rng(5)
    senders = rng.choice(len(shares), 5000, p=shares)
    lengths = np.column_stack([rng.integers(100, 700, 5000), np.full(5000, pause)])
    return (
        np.column_stack([senders, np.full(5000, -1)]).ravel().repeat(lengths.ravel())[: len(TIME_S)]
    )


def shared(sender, gains, *echoes):
    """Each sender has its gains in the three channels, and its own view of the targets."""
    total = capture(seconds=SECONDS, sending=lambda t: t < 0)
    for number, gain in enumerate(gains):
        own = [Echo(one.doppler_hz * (1 - 3 * number), one.level_db) for one in echoes]
        quiet = {"snr_db": 200, "reference_snr_db": 200, "seed": number + 1}
        alone = capture(*own, seconds=SECONDS, sending=lambda _, n=number: sender == n, **quiet)
        total += alone * np.complex64(gain)
    return total


def dopplers(maps):
    assert maps
    return [[round(one.doppler_hz) for one in found.detections] for found in maps]


STATIONS = [(1, 1, 1), (1, 1j, -0.7), (0.5, -1, 0.4j)]


@pytest.mark.parametrize("pause", [300, 16, 0])
def test_other_stations_are_told_apart_and_left_out(pause):
    sender = turns([0.65, 0.2, 0.15], pause)
    radar, maps = process(shared(sender, STATIONS, Echo(9.0)))
    assert dopplers(maps) == [[9]] * 6
    groups = radar.packet_groups
    assert [one.windows for one in groups[:3]] == [3, 0, 0]
    if pause:  # which real stations always leave
        assert radar.warnings() == []
        assert [one.airtime_share for one in groups] == pytest.approx([0.65, 0.2, 0.15], abs=0.04)
        assert groups[2].reference_db == pytest.approx(-6, abs=0.5)
    assert dopplers(process(shared(sender, STATIONS))[1]) == [[]] * 6


def test_without_grouping_the_stations_hide_the_target():
    signals = shared(turns([0.65, 0.2, 0.15]), STATIONS, Echo(9.0))
    radar, maps = process(signals, group_packets=False)
    assert [9] not in dopplers(maps)
    assert radar.packet_groups == []
    assert "keeps jumping" in radar.warnings()[-1]
    assert process(capture(Echo(30.0, -20)), group_packets=False)[0].warnings() == []


def test_a_strong_echo_does_not_split_its_group():
    radar, maps = process(shared(turns([0.65, 0.35]), STATIONS[:2], Echo(25.0, -10)))
    assert [one[0] for one in dopplers(maps)] == [25] * 6
    assert radar.packet_groups[0].airtime_share > 0.6


def test_the_transmitter_can_be_chosen_and_a_doubt_is_voiced():
    signals = shared(turns([0.3, 0.7]), [(1, 1, 1), (0.3, 1j, -1)], Echo(9.0))
    radar, maps = process(signals)
    assert dopplers(maps)[-1] == [-18]
    (warning,) = radar.warnings()
    quiet = radar.packet_groups[1].group
    assert f"group {quiet} is much stronger" in warning
    for choice in ({"illuminator": "strongest"}, {"illuminator_group": quiet}):
        radar, maps = process(signals, **choice)
        assert (dopplers(maps), radar.warnings()) == ([[9]] * 6, [])


def test_a_station_is_not_used_while_the_transmitter_is_silent():
    sender = np.r_[turns([0.85, 0.15]), turns([0.0, 1.0])]
    halves = [shared(half, STATIONS[:2], Echo(9.0)) for half in np.split(sender, 2)]
    radar, maps = process(np.concatenate(halves))
    assert {one[0] for one in dopplers(maps)} == {9}
    assert radar.skipped.total() >= 3


@pytest.mark.parametrize("difference_db", [-10, -17, -22, -30])
def test_beacons_from_another_mix_of_antennas_leave_no_stripes(difference_db):
    beacon = TIME_S % 0.1024 < 2e-3
    for echoes, expected in (([Echo(14.0, -50)], [14]), ([], [])):
        sending = (turns([1.0], 500) == 0) | beacon
        signals = capture(*echoes, seconds=SECONDS, sending=lambda _, on=sending: on)
        signals[beacon, 1:] *= 1 + 10 ** (difference_db / 20) * np.complex64([1j, 1])
        assert dopplers(process(signals)[1]) == [expected] * 6


def test_beacons_that_agree_count_with_the_rest():
    sending = (turns([1.0], 500) == 0) | (TIME_S % 0.1024 < 2e-3)
    radar, _ = process(capture(seconds=SECONDS, sending=lambda _: sending))
    assert [one.airtime_share for one in radar.packet_groups] == [1]


@pytest.mark.parametrize("step", [1.02, 1.1, 2, 1j])
def test_a_step_of_gain_or_antenna_is_no_target(step):
    for echoes, expected in (([Echo(14.0)], [14]), ([], [])):
        signals = capture(*echoes, seconds=SECONDS)
        signals[231_400:, 1] *= step
        assert dopplers(process(signals)[1]) == [expected] * 6


def test_data_is_followed_to_another_antenna_while_the_beacons_stay():
    beacon = TIME_S % 0.1024 < 2e-3
    first = capture(Echo(14.0), seconds=SECONDS, sending=lambda _: (turns([1.0]) == 0) | beacon)
    second = first.copy()
    second[~beacon, 1:] *= 1j
    radar, maps = process(np.concatenate([first, first, second]))
    assert [one.windows >= 3 for one in radar.packet_groups] == [True, True]
    assert dopplers(maps)[-4:] == [[14]] * 4


def test_slow_phase_noise_is_named_and_is_no_target():
    signals = capture(seconds=1.0)
    phase = np.cumsum(np.random.default_rng(2).standard_normal(1000)).repeat(1000) * 2e-3
    signals[:, 1] *= np.exp(1j * phase)
    radar, maps = process(signals)
    assert not any(dopplers(maps))
    assert [line.split(" against")[0] for line in radar.warnings()] == ["rx1 has phase noise"]


def test_grouping_does_not_depend_on_the_blocks():
    signals = shared(turns([0.65, 0.2, 0.15]), STATIONS, Echo(9.0))
    whole, cut = (process(blocks(signals, size)) for size in (len(signals), 3777))
    assert whole[0].packet_groups == cut[0].packet_groups
    for one, other in zip(whole[1], cut[1], strict=True):
        np.testing.assert_allclose(one.power, other.power, atol=1e-4 * other.power.max())


def test_packets_are_found_between_pauses_and_a_steady_signal_is_whole():
    rng = np.random.default_rng(0)

    def found(level):
        power = (np.abs(noise(rng, 2, 125, 8) * level) ** 2).sum(axis=2)
        return PacketDetector(RATE_HZ, 1000).detect(power).tolist()

    level = np.full((250, 1), 0.02)
    level[10:50] = level[52:60] = level[120:200] = level[220:222] = 1
    assert found(level.reshape(2, 125, 1)) == [[80, 400], [416, 480], [960, 1000], [1000, 1600]]
    assert found(1) == [[0, 1000], [1000, 2000]]


def test_clutter_beyond_the_lags_is_named_with_the_lags_that_reach_it():
    signals = capture(Echo(9.0), seconds=0.32)
    signals[:, 2] += 0.2 * np.roll(signals[:, 0], 20)
    radar, maps = process(signals)
    (warning,) = radar.warnings()
    assert warning.startswith("rx2 has clutter beyond")
    assert warning.endswith("lags to 32")
    radar, better = process(signals, lags=32)
    assert radar.warnings() == []
    assert better[1].detections[0].snr_db > maps[1].detections[0].snr_db + 10


def test_the_first_peak_of_real_maps_is_on_the_ridge_more_often_than_their_maximum(data):
    ours, plain = ridge_shares(data)
    assert all(one >= other for one, other in zip(ours, plain, strict=True))
