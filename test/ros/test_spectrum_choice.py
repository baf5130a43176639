import numpy as np
import pytest

from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.ros.nodes.spectrum_choice import SpectrumChoice


def chosen(events, may_echo=True):
    """E1 is the echo at stamp 1, p1 its plain twin, and a dot is a tick."""
    choice, passed = SpectrumChoice(lambda _: may_echo), []
    for word in events.split():
        if word == ".":
            passed += choice.tick()
            continue
        is_echo = word[0] == "E"
        spectrum = DopplerSpectrum(int(word[1:]), "rx1", 5e9, 0.4, np.ones(2), np.ones(2), is_echo)
        passed += choice.push_echo(spectrum) if is_echo else choice.push_plain(spectrum)
    return " ".join(f"{'E' if one.signed else 'p'}{one.stamp_ns}" for one in passed)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("E1 p1 E2 E3 p2 p3 . . . .", "E1 E2 E3"),
        ("p1 p2 . . E1 E2 . . . .", "E1 E2"),
        ("p1 p2 . . . p3", "p1 p2 p3"),  # another program's spectra, beside an idle Doppler node
        ("p1 . . . E1 p2 E2", "p1 E2"),  # too late, but not twice
        ("E1 p1 E2 p2 p1 E1 E2 p2", "E1 E2 E1 E2"),  # a bag loops
        ("E1 p1 p2" + " ." * 16 + " p3", "E1 p2 p3"),
    ],
)
def test_each_spectrum_counts_once_and_with_its_phases_if_they_come(events, expected):
    assert chosen(events) == expected


def test_nothing_waits_where_no_echo_can_come():
    assert chosen("p1 p2 p1", may_echo=False) == "p1 p2 p1"
