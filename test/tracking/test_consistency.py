"""Whether the links agree on one motion, and which slip is named when they do not."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, circle, line_spectra
from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.records import to_ns
from wifi_tracking.tracking.consistency import LinkAgreement, Slip

WALK = list(line_spectra([circle(radius=1.8)], 12))


def judged(spectra, site=SITE, start=None):
    check = LinkAgreement(site, start)
    for spectrum in sorted(spectra, key=lambda one: one.stamp_ns):
        check.push(spectrum)
    return check.result()


def swapped(spectra, one, other):
    names = {one: other, other: one}
    return [replace(s, receiver=names.get(s.receiver, s.receiver)) for s in spectra]


def shifted(spectra, name, offset_s):
    return [
        replace(s, stamp_ns=s.stamp_ns + to_ns(offset_s) * (s.receiver == name)) for s in spectra
    ]


def test_a_right_set_up_agrees():
    assert judged(WALK).agrees
    assert judged(WALK, start=(4.8, 2.5)).misfit < 0.2


def test_a_swap_is_named():
    assert judged(swapped(WALK, "a", "b")).slip == Slip(order=(1, 0, 2))


@pytest.mark.parametrize("offset_s", [-2, 1.2, 3])
def test_a_time_offset_is_named_with_its_size(offset_s):
    slip = judged(shifted(WALK, "a", offset_s)).slip
    assert (slip.offset_link, slip.offset_s) == (0, pytest.approx(offset_s, abs=0.25))


def test_a_reversed_sign_is_named():
    spectra = [replace(s, power=s.power[::-1]) if s.receiver == "c" else s for s in WALK]
    assert judged(spectra).slip == Slip(reversed_links=(2,))


def with_guessed_signs(spectra, wrong):
    """As from one antenna. `wrong` says for which spectra the hint points the wrong way."""
    for one in spectra:
        side = np.sign(one.doppler_hz[one.power.argmax()]) * (-1 if wrong(one) else 1)
        hint = 0.3 * side * np.sign(one.doppler_hz)
        yield replace(one, power=one.power + one.power[::-1], signed=False, sign_hint=hint)


@pytest.mark.parametrize("link", "abc")
@pytest.mark.parametrize("wrong_s", [3, 6, 12])
def test_wrongly_guessed_signs_are_no_slip(link, wrong_s):
    spectra = with_guessed_signs(WALK, lambda s: s.receiver == link and s.stamp_ns < to_ns(wrong_s))
    agreement = judged(spectra)
    assert agreement is None or agreement.agrees


def test_a_swap_is_named_if_the_guessed_signs_are_right():
    spectra = with_guessed_signs(swapped(WALK, "a", "b"), lambda _: False)
    assert judged(spectra).slip == Slip(order=(1, 0, 2))


def test_it_does_not_judge_what_it_cannot():
    assert judged(line_spectra([], 12)) is None
    assert judged(WALK[:60]) is None
    assert judged(WALK, replace(SITE, receivers=SITE.receivers[:2])) is None
    assert judged(line_spectra([circle()], 12, signed=False)) is None


@pytest.mark.parametrize(
    "walk", ["circle_counterclockwise_t1", "diamond_counterclockwise_corridor_t1"]
)
def test_on_a_recorded_walk(data, walk):
    site = read_site(data / "walks/site.yaml")
    source = CsiSource([data / f"walks/los4m_{walk}-{n}" for n in "123"], site, slice_ns=10**10)
    extractor = DopplerExtractor(site)
    spectra = [one for block in source for one in extractor.push(block)]
    assert judged(spectra, site, (1, 2.5)).agrees
    assert judged(swapped(spectra, "rx1", "rx3"), site).slip == Slip(order=(2, 1, 0))
    assert judged(shifted(spectra, "rx1", -2), site).slip.offset_s == pytest.approx(-2, abs=0.35)
    conjugated = [replace(s, power=s.power[::-1], sign_hint=-s.sign_hint[::-1]) for s in spectra]
    assert judged(conjugated, site).slip == Slip(reversed_links=(0, 1, 2))
    # The site is symmetric, so this swap is a mirrored walk, which only the start gives away.
    mirrored = judged(swapped(spectra, "rx1", "rx2"), site, (1, 2.5))
    assert (mirrored.slip, mirrored.by_start) == (Slip(order=(1, 0, 2)), True)
