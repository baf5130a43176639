import numpy as np
import pytest

from wifi_tracking.errors import InputError
from wifi_tracking.mpc.records import MOST_MPCS, Snapshot


def test_a_step_with_too_many_paths_is_refused():
    values, angles = np.ones(MOST_MPCS + 1), np.zeros((MOST_MPCS + 1, 2))
    with pytest.raises(InputError, match="100001 MPCs, over the limit"):
        Snapshot(values, values, angles, angles)
