import struct

import numpy as np
import pytest

from helpers.iq import noise, pairs
from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_source import IqSettings, RecordedIq

SAMPLES = pairs(noise(np.random.default_rng(0), 300, 3), np.int16, 1000)


def dictionary(**entries):
    named = (
        b"\x09\x07\x02" + struct.pack(">H", len(k)) + k.encode() + v for k, v in entries.items()
    )
    return b"".join(named) + b"\x06"


def header(time_s, size):
    extras = dictionary(rx_freq=struct.pack(">Bd", 4, 2.412e9))
    fixed = dictionary(
        bytes=struct.pack(">BQ", 11, size),
        strt=struct.pack(">BQ", 11, 149 + len(extras)),
        cplx=b"\x00",
        type=struct.pack(">Bi", 3, 1),
        size=struct.pack(">Bi", 3, 12),
        rx_time=struct.pack(">BIBQBd", 12, 2, 11, 7, 4, time_s),
        rx_rate=struct.pack(">Bd", 4, 1e6),
        version=struct.pack(">Bi", 3, 0),
    )
    return fixed + extras


def inline(times_s=(0, 100e-6, 250e-6), last_size=1200):
    parts = zip(times_s, (1200, 1200, last_size), np.split(SAMPLES, 3), strict=True)
    return b"".join(header(time_s, size) + part.tobytes() for time_s, size, part in parts)


def read(path, content):
    path.write_bytes(content)
    source = RecordedIq([path], IqSettings(), 0)
    return list(source), source.warnings


@pytest.mark.parametrize("name", ["capture.dat", "capture.cf32"])
def test_the_headers_give_everything_and_are_not_taken_for_samples(tmp_path, name):
    found, warnings = read(tmp_path / name, inline())
    assert [(one.index, one.rate_hz, one.carrier_hz) for one in found] == [
        (index, 1e6, 2.412e9) for index in (0, 100, 250)
    ]
    assert np.array_equal(np.concatenate([one.samples for one in found]), SAMPLES)
    assert warnings == []


def test_a_killed_recording_is_read_to_its_end(tmp_path):
    found, (warning,) = read(tmp_path / "killed.dat", inline(last_size=0)[:-5])
    assert (sum(map(len, found)), "cut off" in warning) == (299, True)


def test_damage_is_refused_or_read_but_never_a_crash(tmp_path):
    rng, whole = np.random.default_rng(1), inline()
    for _ in range(300):
        damaged = bytearray(whole[: rng.integers(100, len(whole) + 1)])
        at = rng.integers(175) + 1370 * rng.integers(2)
        damaged[at % len(damaged)] = rng.integers(256)
        try:
            found, _ = read(tmp_path / "damaged.dat", damaged)
        except InputError:
            continue
        assert sum(one.samples.nbytes for one in found) <= len(damaged)
