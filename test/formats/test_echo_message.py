"""`EchoSpectrum` carries the whole record through a bag."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from helpers.signals import circle, echo_spectra
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import BagWriter, read_messages

SPECTRUM = replace(next(echo_spectra([circle()], 1)), moving=False)


def stored(spectrum, folder):
    with BagWriter(folder / "bag") as bag:
        bag.write(
            messages.Message("echoes", messages.ECHO_SPECTRUM, 1, messages.echo_fields(spectrum))
        )
    return next(iter(read_messages(folder / "bag", messages.ECHO_SPECTRUM)))


def test_phases_and_judgement_come_back(tmp_path):
    back = messages.echo_spectrum(stored(SPECTRUM, tmp_path))
    assert (back.moving, back.echo.pairs, back.echo.spacing_hz) == (
        False,
        SPECTRUM.echo.pairs,
        7.5e6,
    )
    assert np.array_equal(back.echo.angle, SPECTRUM.echo.angle)
    assert np.array_equal(back.echo.delay, SPECTRUM.echo.delay)


def test_a_spectrum_without_them_stays_plain(tmp_path):
    back = messages.echo_spectrum(stored(replace(SPECTRUM, echo=None, moving=None), tmp_path))
    assert (back.echo, back.moving) == (None, None)


@pytest.mark.parametrize(
    "fault",
    [{"antenna_pairs": [0, 1]}, {"delay_coherence": np.full(362, np.nan)}, {"motion": 7}],
)
def test_a_malformed_one_is_refused(tmp_path, fault):
    with pytest.raises(InputError, match="EchoSpectrum"):
        messages.echo_spectrum(SimpleNamespace(**(vars(stored(SPECTRUM, tmp_path)) | fault)))
