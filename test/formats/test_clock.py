from collections import Counter

import numpy as np
import pytest

from wifi_tracking.formats.csi.clock import CounterClock


def unwrap(*pieces):
    skipped = Counter()
    clock = CounterClock(32, 1000, skipped)
    stamps = np.concatenate([clock.unwrap(np.array(piece, np.uint32)) for piece in pieces])
    return ((stamps - stamps[0]) // 1000).tolist(), skipped


@pytest.mark.parametrize("split", [1, 2, 3])
def test_a_wrap_is_undone_wherever_the_pieces_part(split):
    readings = [2**32 - 20, 2**32 - 10, 0, 10]
    assert unwrap(readings[:split], readings[split:]) == ([0, 10, 20, 30], {})


def test_a_restart_is_counted_and_time_goes_on():
    assert unwrap([9_000_000, 9_000_010, 5, 15]) == ([0, 10, 10, 20], {"clock restarts": 1})


def test_a_real_silence_is_kept():
    assert unwrap([0, 10, 5_000_000], [5_000_010])[0] == [0, 10, 5_000_000, 5_000_010]


def test_one_bad_reading_leaves_the_time_after_it_right():
    assert unwrap([0, 10, 2**30, 30, 40])[0] == [0, 10, 10, 30, 40]
    assert unwrap([0, 10, 2**30], [30, 40])[0][-2:] == [30, 40]
