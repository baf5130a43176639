"""The judgement of motion, on small signals with a known answer and on public recordings."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from helpers.rooms import room_csi, walker
from wifi_tracking.csi.motion import MOVING, STILL, UNKNOWN, MotionDetector
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.records import SECOND_NS, CsiBlock

EVEN = np.arange(800) / 100
TRAFFIC = {
    "400 a second": np.arange(3200) / 400,
    "100 a second": EVEN,
    "10 a second": EVEN[::10],
    "bursts": EVEN[np.arange(800) % 30 < 3],
    "random": np.sort(np.random.default_rng(0).uniform(0, 8, 160)),
}


def share(block, state, after_s=0.0, **options):
    motions = MotionDetector(**options).push(block)
    return np.mean([one.state == state for one in motions if one.stamp_ns > after_s * SECOND_NS])


@pytest.mark.parametrize("antennas", [1, 3])
@pytest.mark.parametrize("traffic", TRAFFIC)
def test_a_walker_is_told_from_an_empty_room_on_any_traffic(traffic, antennas):
    time_s = TRAFFIC[traffic]
    assert share(room_csi(time_s, walker, antennas=antennas), MOVING, 1.5) > 0.8
    assert share(room_csi(time_s, antennas=antennas), STILL, 1.5) == 1


def test_motion_is_reported_within_a_third_of_a_second_and_ends_soon_after_it():
    block = room_csi(EVEN, lambda time_s: walker(np.clip(time_s, 2, 5)))
    moving_s = [one.stamp_ns / SECOND_NS for one in MotionDetector().push(block) if one.moving]
    assert 2 < moving_s[0] <= 2.3
    assert 5 <= moving_s[-1] <= 6.8


def test_an_echo_under_the_noise_is_found():
    block = room_csi(TRAFFIC["400 a second"], walker, antennas=3, echo=0.015, noise=0.05)
    assert share(block, MOVING, 1) > 0.8


def test_a_slow_robot_is_judged_on_its_own_time_scale():
    time_s = np.arange(3000) / 50
    assert share(room_csi(time_s, lambda now: walker(now / 10)), MOVING, 5, speed_mps=0.1) > 0.9
    assert share(room_csi(time_s), STILL, 5, speed_mps=0.1) == 1


def test_one_subcarrier_is_enough_when_packets_are_fast_and_unknown_when_not():
    assert share(room_csi(EVEN, walker, subcarriers=1), MOVING, 1) > 0.8
    assert share(room_csi(EVEN, subcarriers=1), STILL, 1) > 0.95
    assert share(room_csi(EVEN[::10], walker, subcarriers=1), UNKNOWN) == 1


@pytest.mark.parametrize("traffic", ["400 a second", "100 a second", "10 a second"])
@pytest.mark.parametrize(
    "path_m",
    [
        pytest.param(lambda time_s: 6 + 0.01 * time_s, id="drift"),
        pytest.param(lambda time_s: 6 + 0.005 * np.sin(1.6 * time_s), id="breathing"),
        pytest.param(lambda time_s: 6 + 0.004 * np.sin(2 * np.pi * 23 * time_s), id="fan"),
        pytest.param(lambda time_s: 6 + 0.03 * (time_s // 2), id="steps"),
    ],
)
def test_what_stays_in_its_place_is_not_motion(path_m, traffic):
    assert share(room_csi(TRAFFIC[traffic], path_m), STILL, 3.5) > 0.95


def test_a_walker_is_seen_beside_a_steady_line():
    block = room_csi(EVEN, lambda time_s: walker(np.maximum(time_s, 4)), echo=0.05)
    line = 0.1 * np.exp(2j * np.pi * (17 * EVEN[:, None] - np.linspace(0, 0.5, 30)))
    block = replace(block, csi=(block.csi * (1 + line[..., None, None])).astype(np.complex64))
    states = [one.state for one in MotionDetector().push(block)]
    assert set(states[20:39]) == {STILL}
    assert states[45:].count(MOVING) > 0.9 * len(states[45:])


def test_stray_packets_and_a_second_transmitter_are_not_motion():
    rng, block = np.random.default_rng(1), room_csi(EVEN)
    tilt = np.linspace(0.5, 1.5, 30, dtype=np.float32)[:, None, None]
    block.csi[rng.random(len(block)) < 0.08] *= tilt
    assert share(block, STILL, 0.5) == 1
    other = rng.random(len(block)) < 0.4
    block.csi[other] *= rng.uniform(0.5, 1.5, block.csi[other].shape)
    block.transmitter[:] = 1 + other
    assert share(block, STILL, 1, mac=1) == 1


def test_a_transmitter_that_switches_antennas_is_not_motion():
    rng, block = np.random.default_rng(2), room_csi(EVEN)
    other = rng.exponential(0.06, 400).cumsum().searchsorted(EVEN) % 2 == 1
    block.csi[other] *= np.linspace(0.8, 1.2, 30, dtype=np.float32)[:, None, None]
    assert share(block, STILL, 0.5) > 0.95


def test_a_silence_is_unknown_and_a_clock_step_is_leapt():
    time_s = np.r_[EVEN[:200], EVEN[600:], 1e6 + EVEN[:100]]
    motions = MotionDetector().push(room_csi(time_s))
    state_at = {round(one.stamp_ns / SECOND_NS, 1): one.state for one in motions}
    assert (state_at[1.5], state_at[4.0], state_at[7.5]) == (STILL, UNKNOWN, STILL)
    assert state_at[1e6 + 0.9] == STILL
    assert len(motions) < 100


@pytest.mark.parametrize("size", [1, 7, 333])
def test_block_size_changes_nothing(size):
    block = room_csi(np.r_[TRAFFIC["400 a second"][:900], EVEN[:200]], walker)  # with a rewind
    whole, parts = MotionDetector(), MotionDetector()
    pieces = [one for at in range(0, len(block), size) for one in parts.push(block[at : at + size])]
    assert repr(pieces) == repr(whole.push(block))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_any_packets_give_a_state_and_never_a_warning(seed):
    rng = np.random.default_rng(seed)
    time_s = rng.exponential(10.0 ** rng.uniform(-3, -0.5), 300).cumsum()
    shape = {"subcarriers": rng.choice([1, 2, 3, 5, 64]), "antennas": rng.integers(1, 4)}
    block = room_csi(time_s, walker, noise=rng.choice([0, 0.01]), **shape)
    block.csi[:] *= 10.0 ** rng.integers(-25, 25)
    block.csi[rng.random(300) < 0.05] = rng.choice([0, np.nan, np.inf])
    block.csi[:, :, 1:2] = 0
    assert {one.state for one in MotionDetector().push(block)} <= {MOVING, STILL, UNKNOWN}


def test_the_public_recordings_are_judged_as_labelled(data):
    with (data / "motion/labels.csv").open() as file:
        labels = dict(list(csv.reader(file))[1:])
    for name, label in labels.items():
        block = CsiBlock.join(list(CsiFile(data / "motion" / name)))
        states = np.array([one.state for one in MotionDetector().push(block)])
        if label not in (MOVING, STILL):  # still for 30 s, and then moving
            assert np.mean(states[300:] == MOVING) >= 0.4
            states, label = states[:300], STILL
        if label == MOVING:
            assert np.mean(states == MOVING) >= 0.4, name
        else:
            assert np.mean(states == MOVING) <= 0.2 < 0.5 < np.mean(states == STILL), name
