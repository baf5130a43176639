"""The compiled loops give what their NumPy forms give."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.rooms import room_csi, walker
from helpers.signals import SITE
from wifi_tracking.compiled import load_kernels
from wifi_tracking.csi import motion_loops
from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.motion import MotionDetector
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.records import CsiBlock

pytest.importorskip("numba")


def traffic(rate_hz, antennas, streams=1, subcarriers=30, seconds=2.0):
    """Uneven packets, with antennas of unequal strength in the order 1, 2, 0."""
    rng = np.random.default_rng(1)
    time_s = (np.arange(seconds * rate_hz) + rng.uniform(0, 0.6, int(seconds * rate_hz))) / rate_hz
    block = room_csi(
        time_s[rng.random(len(time_s)) > 0.05], walker, antennas * streams, subcarriers
    )
    csi = block.csi.reshape(len(block), subcarriers, antennas, streams)
    gains = np.resize([0.5, 1j, -0.8], antennas).astype(np.complex64)
    return replace(block, csi=csi * gains[:, None], antennas=())


def assert_same_spectra(block):
    ours, twins = (DopplerExtractor(SITE, DopplerSettings(compiled=on)) for on in (False, True))
    pairs = list(zip(ours.push(block), twins.push(block), strict=True))
    assert pairs
    for one, twin in pairs:
        assert (twin.signed, twin.moving, twin.echo.pairs) == (
            one.signed,
            one.moving,
            one.echo.pairs,
        )
        assert twin.echo.spacing_hz == one.echo.spacing_hz
        np.testing.assert_allclose(twin.power, one.power, rtol=2e-3)
        np.testing.assert_allclose(twin.sign_hint, one.sign_hint, atol=2e-3)
        np.testing.assert_allclose(twin.echo.angle, one.echo.angle, atol=2e-3)
        np.testing.assert_allclose(twin.echo.delay, one.echo.delay, atol=2e-3)


@pytest.mark.parametrize("shape", [(400, 3), (60, 2), (200, 2, 2, 52), (1000, 4)])
def test_the_usual_window_is_compiled_and_the_same(shape, monkeypatch):
    module, fits = load_kernels("csi.kernels.signed"), []
    fit = module.SignedFitter.fit
    monkeypatch.setattr(module.SignedFitter, "fit", lambda *one: fits.append(fit(*one)) or fits[-1])
    assert_same_spectra(traffic(*shape))
    assert all(fits)


@pytest.mark.parametrize("fault", ["step", "quarter turn", "dead", "huge", "tiny", "real"])
def test_unusual_windows_are_the_same_too(fault):
    block = traffic(400, 3)
    if fault == "real":
        block.csi[:] = np.abs(block.csi)
    elif fault in ("step", "quarter turn"):
        block.csi[300:, :, 2] *= 1.4 if fault == "step" else 1j
    elif fault == "dead":
        block.csi[:, :, 0] = 0
    else:
        block.csi[:] *= 1e25 if fault == "huge" else 1e-25
    assert_same_spectra(block)


def test_what_a_window_shares_with_the_last_is_not_reused_once_it_differs():
    block = traffic(400, 3)
    block.csi[:, :, 0] *= np.linspace(1, 2.5, len(block))[:, None, None]  # becomes the strongest
    again = replace(block, csi=block.csi[::-1].copy())  # a rewind, with the same stamps
    assert_same_spectra(CsiBlock.join([block, again]))


@pytest.mark.parametrize("shape", [(400, 3), (10, 1), (100, 2, 2, 52), (100, 1, 1, 1), (100, 6, 3)])
def test_the_evidence_of_motion_is_the_same(shape):
    block = traffic(*shape, seconds=3.0)
    block.csi[len(block) // 2 :, ::2] *= 3
    ours, twins = (MotionDetector(compiled=on).push(block) for on in (False, True))
    assert [one.state for one in twins] == [one.state for one in ours]
    levels = ([(m.margin_db, m.change_db, m.noise_db) for m in one] for one in (twins, ours))
    np.testing.assert_allclose(*levels, atol=0.02)


@pytest.mark.parametrize("slots", [21, 70])
def test_the_periodogram_is_the_same(slots):
    rng = np.random.default_rng(2)
    time_s, values = (
        5 + np.sort(rng.uniform(0, 0.7, slots)),
        rng.normal(size=(slots, 9)).astype("f4"),
    )
    forms = motion_loops, load_kernels("csi.kernels.motion")
    (power, shared), twin = (form.periodogram(time_s, values, 4) for form in forms)
    np.testing.assert_allclose(np.r_[twin], [*power, shared], rtol=1e-3)
