from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, WAVELENGTH_M, echo_csi
from wifi_tracking.pipelines.experiments.runs import spectra_of
from wifi_tracking.site import Target
from wifi_tracking.tracking.likelihoods.peak import peak_psi
from wifi_tracking.tracking.presence import above_noise

BIN_HZ = 0.05 / WAVELENGTH_M


def peaks(spectra):
    assert len(spectra) >= 10
    return np.array([one.doppler_hz[one.power.argmax()] for one in spectra])


@pytest.mark.parametrize("doppler_hz", [-40, -12, -1.7, 1.7, 25])
def test_two_antennas_give_the_doppler_with_its_sign_however_slow(doppler_hz):
    spectra = spectra_of(SITE, [echo_csi(doppler_hz, antennas=2)])
    assert all(one.signed for one in spectra)
    assert peaks(spectra) == pytest.approx(doppler_hz, abs=BIN_HZ)


@pytest.mark.parametrize("doppler_hz", [-20, 20])
@pytest.mark.parametrize(("antennas", "settings"), [(1, {}), (3, {"magnitude_only": True})])
def test_magnitudes_give_a_symmetric_spectrum_and_hint_at_the_sign(doppler_hz, antennas, settings):
    spectra = spectra_of(SITE, [echo_csi(doppler_hz, antennas, noise=0.002)], **settings)
    assert np.abs(peaks(spectra)) == pytest.approx(20, abs=BIN_HZ)
    for one in spectra:
        assert not one.signed
        assert one.power == pytest.approx(one.power[::-1], rel=1e-3)
        assert np.interp(doppler_hz, one.doppler_hz, one.sign_hint) > 0.05


def test_magnitude_only_does_not_look_at_the_phase():
    block = echo_csi(20)
    stripped = replace(block, csi=np.abs(block.csi).astype(np.complex64))
    both = spectra_of(SITE, [block], magnitude_only=True), spectra_of(SITE, [stripped])
    for one, other in zip(*both, strict=True):
        assert one.power == pytest.approx(other.power, rel=0.01)
        assert not other.signed


def test_lost_and_jittered_packets_do_not_move_the_line():
    block = echo_csi(30, rate_hz=4000)
    sparse = block[np.random.default_rng(1).random(len(block)) < 0.08]
    assert peaks(spectra_of(SITE, [sparse])) == pytest.approx(30, abs=BIN_HZ)


@pytest.mark.parametrize("magnitude_only", [False, True])
def test_gain_steps_are_not_motion(magnitude_only):
    block = echo_csi(0, echo=0)
    block.csi[200:] *= 2
    block.csi[350:, :, 1] *= 0.6
    for one in spectra_of(SITE, [block], magnitude_only=magnitude_only):
        assert above_noise(one, 6)[np.abs(one.doppler_hz) > 8].max() < 1


@pytest.mark.parametrize("size", [1, 7, 333])
def test_the_block_size_changes_nothing(size):
    block = echo_csi(17)
    pieces = [block[first : first + size] for first in range(0, len(block), size)]
    for one, other in zip(spectra_of(SITE, [block]), spectra_of(SITE, pieces), strict=True):
        assert one.stamp_ns == other.stamp_ns
        assert np.array_equal(one.power, other.power)


def test_no_window_spans_a_gap_and_a_long_one_costs_nothing():
    block = echo_csi(17)
    later = replace(block, stamp_ns=block.stamp_ns + 10**16)
    seconds = [one.stamp_ns % 10**16 / 1e9 for one in spectra_of(SITE, [block, later])]
    assert len(seconds) > 20
    assert all(0.05 < now < 1.45 for now in seconds)


def test_the_papers_psi_is_the_path_speed_over_the_targets():
    site = replace(SITE, target=Target(speed_mps=0.5))
    spectra = spectra_of(site, [echo_csi(0.5 * 1.3 / WAVELENGTH_M, seconds=4)], method="paper")
    assert {one.window_s for one in spectra} == {2.0}
    assert [peak_psi(one, site.target) for one in spectra] == pytest.approx([1.3] * 10, abs=0.03)


def test_the_paper_passes_over_noisy_subcarriers():
    block = echo_csi(1 / WAVELENGTH_M, seconds=3)
    block.csi[:, :3] *= np.random.default_rng(0).uniform(0.3, 1.7, (len(block), 3, 3, 1))
    spectra = spectra_of(SITE, [block], method="paper")
    assert np.abs(peaks(spectra)) == pytest.approx(1 / WAVELENGTH_M, abs=BIN_HZ)
