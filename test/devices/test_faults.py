"""What radios do to their packets must not pass for motion, nor hide it."""

from dataclasses import replace

import numpy as np
import pytest

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.formats.csi_source import interleave
from wifi_tracking.pipelines.track import CsiTracking
from wifi_tracking.records import CsiBlock
from wifi_tracking.sim.scenario import read_scenario

SITE = read_scenario("walk").scene().site


def links(scenario, end_s):
    blocks = []
    for block in read_scenario(scenario).scene().blocks():
        if block.stamp_ns[0] > end_s * 1e9:
            break
        blocks.append(block)
    names = dict.fromkeys(block.receiver for block in blocks)
    return [CsiBlock.join([one for one in blocks if one.receiver == name]) for name in names]


@pytest.fixture(scope="module")
def walk():
    return links("walk", 4)


def spectra(*blocks):
    extractor = DopplerExtractor(SITE)
    return [one for block in blocks for one in extractor.push(block)], +extractor.skipped


def turned(block, turns):
    return replace(block, csi=(block.csi * turns[:, None, :, None]).astype(np.complex64))


def test_quarter_turns_at_random_are_resolved(walk):
    turns = 1j ** np.random.default_rng(0).integers(4, size=(len(walk[0]), 3))
    (clean, _), (jumpy, skipped) = spectra(walk[0]), spectra(turned(walk[0], turns))
    assert skipped == {}
    for before, after in zip(clean, jumpy, strict=True):
        assert after.signed
        np.testing.assert_allclose(after.power, before.power, atol=1e-3 * before.power.max())


def test_other_jumps_fall_back_to_magnitude_and_say_so(walk):
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((len(walk[0]), 3)))
    result, skipped = spectra(turned(walk[0], turns))
    [(reason, count)] = skipped.items()
    assert ("magnitudes were used" in reason, count) == (True, len(result))
    assert not any(one.signed for one in result)


@pytest.mark.parametrize("antennas", [1, 3])
def test_steps_spikes_and_flips_in_a_still_room_are_not_motion(antennas):
    rng, spoilt = np.random.default_rng(1), []
    for link in links("empty_room", 5):
        link = replace(link, csi=link.csi[:, :, :antennas], antennas=())
        shape = len(link), link.csi.shape[2]
        steps = 2.0 ** (np.cumsum(rng.random(shape) < 0.01, axis=0) % 2)
        spikes = np.where(rng.random(shape) < 0.005, 6, 1)
        flips = (-1) ** np.cumsum(rng.random(shape) < 0.05, axis=0)
        spoilt.append([turned(link, steps * spikes * flips)])
    frames = list(
        CsiTracking(read_scenario("empty_room").scene().site, causal=True).run(interleave(spoilt))
    )
    assert len(frames) > 30
    assert not any(frame.states for frame in frames)


def test_windows_restart_after_a_gap(walk):
    later = replace(walk[0], stamp_ns=walk[0].stamp_ns + 600 * 10**9)
    (once, _), (twice, _) = spectra(walk[0]), spectra(walk[0], later)
    resumed = [one for one in twice if one.stamp_ns >= once[0].stamp_ns + 600 * 10**9]
    assert all(one.stamp_ns < 5e9 or one.stamp_ns > 600e9 for one in twice)
    np.testing.assert_allclose([one.power for one in resumed], [one.power for one in once], 1e-3)


def test_repeated_stamps_and_nan_are_counted_and_change_nothing(walk):
    link = walk[0]
    doubled = link[np.repeat(np.arange(len(link)), 3)]
    doubled.csi[2::3] = np.nan
    result, skipped = spectra(doubled)
    assert skipped == {
        "packets with a repeated or late stamp": len(link),
        "packets of NaN or zeros": len(link),
    }
    np.testing.assert_equal([one.power for one in result], [one.power for one in spectra(link)[0]])


@pytest.mark.parametrize("scale", [1e-42, 1e33])
def test_values_at_the_ends_of_the_range_give_finite_spectra(walk, scale):
    csi = (walk[0].csi.astype(complex) / np.abs(walk[0].csi).max() * scale).astype(np.complex64)
    result, _ = spectra(replace(walk[0], csi=csi))
    assert result
    assert all(np.isfinite(one.power).all() for one in result)


def test_another_transmitter_is_left_out_and_counted(walk):
    macs = np.where(np.arange(len(walk[0])) % 10, 1, 2).astype(np.uint64)
    result, skipped = spectra(replace(walk[0], transmitter=macs))
    alone, _ = spectra(walk[0][macs == 1])
    assert len(result) >= len(alone) - 1
    assert 0.85 < skipped["packets of a rarer shape or transmitter"] / (macs == 2).sum() <= 1


def test_a_bag_that_loops_resets_all_state(walk):
    once = list(interleave([link] for link in walk))
    frames = list(CsiTracking(SITE, causal=True).run(once * 2))
    stamps = np.array([frame.stamp_ns for frame in frames])
    [back] = np.flatnonzero(np.diff(stamps) < 0) + 1
    assert stamps[back:].tolist() == stamps[:back].tolist()
    assert [bool(f.states) for f in frames[back:]] == [bool(f.states) for f in frames[:back]]
    assert (bool(frames[back].states), bool(frames[-1].states)) == (False, True)


def test_one_wild_stamp_does_not_hold_a_file_back(walk):
    wild = replace(walk[0][99:100], stamp_ns=np.array([10**15]))
    order = list(interleave([[walk[0][:99], wild, walk[0][100:]], [walk[1]]]))
    assert np.diff([one.stamp_ns[0] for one in order if one.stamp_ns[0] < 10**15]).min() > -40e6
