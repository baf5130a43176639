import re

import numpy as np

from wifi_tracking.formats.csi.number_lists import parse_lists


def test_lists_are_read_as_python_would_read_each_and_a_bad_one_costs_no_other():
    rng = np.random.default_rng(0)
    pieces = [b"0", b"7", b"35", b"128", b" ", b" ", b",", b", -", b"-", b".", b"\xff"]
    odds = np.array([6, 6, 6, 6, 6, 6, 6, 6, 1, 0.3, 0.3])
    texts = [
        b"".join(pieces[at] for at in rng.choice(len(pieces), size, p=odds / odds.sum()))
        for size in rng.integers(0, 9, 3000)
    ]
    values, starts, counts = parse_lists(texts)
    for text, start, count in zip(texts, starts, counts, strict=True):
        words = text.replace(b",", b" ").split()
        sound = all(re.fullmatch(rb"-?\d{1,5}", one) for one in words)
        assert values[start : start + count].tolist() == [int(one) for one in words if sound]
    assert 1000 < np.count_nonzero(counts) < 2500
