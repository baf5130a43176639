"""The phases that a spectrum carries, on an echo of known angle and delay."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, echo_csi
from wifi_tracking.pipelines.experiments.runs import spectra_of

DELAY_S, TURN_RAD = 20e-9, 2 * np.pi * 0.3  # those of `echo_csi`


def phases(block, **settings):
    """The first pair's phase, the delay in seconds, and the delay's coherence, at 20 Hz."""
    spectrum = spectra_of(SITE, [block], **settings)[3]
    echo, at = spectrum.echo, np.abs(spectrum.doppler_hz - 20).argmin()
    delay_s = np.angle(echo.delay[at]) / (2 * np.pi * echo.spacing_hz)
    return np.angle(echo.angle[:1, at]), delay_s, abs(echo.delay[at])


@pytest.mark.parametrize("magnitude_only", [False, True])
def test_angle_and_delay_are_those_of_the_echo(magnitude_only):
    angle, delay_s, coherence = phases(echo_csi(20), magnitude_only=magnitude_only)
    assert angle == pytest.approx([-TURN_RAD], abs=0.25)
    assert delay_s == pytest.approx(DELAY_S, rel=0.1)
    assert coherence > 0.9


def test_one_antenna_has_delay_but_no_angle():
    angle, delay_s, _ = phases(echo_csi(20, antennas=1))
    assert len(angle) == 0
    assert delay_s == pytest.approx(DELAY_S, rel=0.1)


def test_a_gain_control_that_takes_the_delay_away_leaves_no_false_one():
    block = echo_csi(20, antennas=1)
    level = np.sqrt((np.abs(block.csi) ** 2).mean(axis=1, keepdims=True))
    assert phases(replace(block, csi=block.csi / level))[2] < 0.05


def test_a_restart_with_other_phase_offsets_changes_nothing():
    block = echo_csi(20)
    restarted = replace(block, csi=block.csi * np.exp([[0j], [2j], [-1j]]).astype(np.complex64))
    assert phases(restarted)[0] == pytest.approx(phases(block)[0], abs=0.01)
