"""The compiled loops give what their NumPy forms give."""

import numpy as np
import pytest

from helpers.iq import RATE_HZ, Echo, blocks, capture, noise, pairs
from wifi_tracking.radar import channels, measuring
from wifi_tracking.radar.correlation import to_complex
from wifi_tracking.radar.front_end import FrontEnd
from wifi_tracking.radar.grouping import PacketGroups
from wifi_tracking.radar.loops import twin
from wifi_tracking.radar.packets import PacketDetector, Packets
from wifi_tracking.radar.settings import RadarSettings

pytest.importorskip("numba")
COMPILED = RadarSettings()


@pytest.mark.parametrize("lags", [5, 16])
@pytest.mark.parametrize("cut", [False, True])
def test_batches_are_measured_alike(lags, cut):
    signals = capture(seconds=0.7) + [0.1, 0.2j, 0]
    signals[300_000:] *= 0.05  # the detector's memory of the peak runs out
    signals[20_500:21_500, 1] = signals[40_100, 0] = np.nan
    samples, dc = pairs(signals), np.array([0.1, 0.2j, 0], np.complex64)
    starts, results = np.array([16, 13, 40]), []
    for form in measuring, twin(measuring, COMPILED):
        detector = PacketDetector(RATE_HZ, 333) if cut else None
        parts = [
            form.measure(samples[at:], starts, dc, 333, 300, lags, detector)
            for at in range(0, 600_000, 99_900)
        ]
        results.append(measuring.Measured(*map(np.concatenate, zip(*parts, strict=True))))
    plain, compiled = results
    assert 0 < np.count_nonzero(~plain.finite) < 10
    assert np.array_equal(plain.bounds, compiled.bounds)
    assert np.array_equal(plain.finite, compiled.finite)
    np.testing.assert_array_equal(plain.probes, compiled.probes)
    np.testing.assert_allclose(plain.power, compiled.power, rtol=1e-5)
    for name in "auto", "cross", "received":
        ours, twins = (getattr(one, name)[plain.finite] for one in results)
        np.testing.assert_allclose(ours, twins, atol=2e-3)


@pytest.mark.parametrize(("dtype", "count"), [("u1", 2), ("i1", 5), ("f8", 4)])
def test_channels_are_split_whatever_their_type_and_number(dtype, count):
    from wifi_tracking.radar.kernels.split import split

    samples = pairs(noise(np.random.default_rng(0), 48, count), dtype, 40)
    rows = np.zeros((2, 50), np.float32)
    split(samples.ravel()[2 * count - 2 :], (0,) * count, 48, 3 - 2j, rows)
    assert np.array_equal(rows[0] + 1j * rows[1], [*to_complex(samples)[:, -1] - (3 - 2j), 0, 0])


def test_packets_are_grouped_alike():
    def turns(first):
        return lambda time_s: (time_s * 2500).astype(int) % 5 == first

    signals = sum(
        capture(Echo(20, -20), seed=n, sending=turns(2 * n)) * [1, 1j**n, 1] for n in range(2)
    )
    front_end = FrontEnd(None, [], RadarSettings(compiled=False))
    packets = Packets.join([one.packets for b in blocks(signals) for one in front_end.push(b)])
    forms = PacketGroups(channels), PacketGroups(twin(channels, COMPILED))
    plain, compiled = (groups.assign(packets, 1e-3) for groups in forms)
    assert [one.packets > 200 for one in forms[0].groups[:2]] == [True, True]
    assert np.array_equal(plain.group, compiled.group)
    np.testing.assert_allclose(plain.misfit, compiled.misfit, atol=1e-9)
    for name in forms[0]._state.dtype.names:
        np.testing.assert_allclose(forms[0]._state[name], forms[1]._state[name], atol=1e-9)
