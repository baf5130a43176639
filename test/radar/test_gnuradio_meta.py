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


def header(time_s, size, seconds=7, cplx=b"\x00"):
    extras = dictionary(rx_freq=struct.pack(">Bd", 4, 2.412e9))
    fixed = dictionary(
        bytes=struct.pack(">BQ", 11, size),
        strt=struct.pack(">BQ", 11, 149 + len(extras)),
        cplx=cplx,
        type=struct.pack(">Bi", 3, 1),
        size=struct.pack(">Bi", 3, 12),
        rx_time=struct.pack(">BIBQBd", 12, 2, 11, seconds, 4, time_s),
        rx_rate=struct.pack(">Bd", 4, 1e6),
        version=struct.pack(">Bi", 3, 0),
    )
    return fixed + extras


def inline(times_s=(0, 100e-6, 250e-6), last_size=1200, **given):
    parts = zip(times_s, (1200, 1200, last_size), np.split(SAMPLES, 3), strict=True)
    return b"".join(header(time_s, size, **given) + part.tobytes() for time_s, size, part in parts)


def read(path, content, **settings):
    path.write_bytes(content)
    source = RecordedIq([path], IqSettings(**settings), 0)
    return list(source), source.warnings


@pytest.mark.parametrize("name", ["capture.dat", "capture.cf32"])
def test_the_headers_give_everything_and_are_not_taken_for_samples(tmp_path, name):
    found, warnings = read(tmp_path / name, inline())
    assert [(one.index, one.rate_hz, one.carrier_hz) for one in found] == [
        (index, 1e6, 2.412e9) for index in (0, 100, 250)
    ]
    assert np.array_equal(np.concatenate([one.samples for one in found]), SAMPLES)
    assert warnings == []


@pytest.mark.parametrize(
    ("seconds", "rate_hz", "indices"), [(0, 2.5e5, [0, 100, 200]), (7, 1e6, [0, 400, 800])]
)
def test_a_relative_rate_is_told_from_a_radios_even_bursts(tmp_path, seconds, rate_hz, indices):
    found, _ = read(tmp_path / "capture.dat", inline((0, 400e-6, 800e-6), seconds=seconds))
    assert [(one.rate_hz, one.index) for one in found] == [(rate_hz, at) for at in indices]


def test_vectors_of_shorts_are_pairs_once_the_user_says_so(tmp_path):
    with pytest.raises(InputError, match="--format ci16"):
        read(tmp_path / "shorts.dat", inline(cplx=b"\x01"))
    found, _ = read(tmp_path / "shorts.dat", inline(cplx=b"\x01"), sample_format="ci16")
    assert np.array_equal(np.concatenate([one.samples for one in found]), SAMPLES)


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
