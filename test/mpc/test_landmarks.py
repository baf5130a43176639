"""What is assumed of a new landmark."""

import numpy as np
import pytest

from wifi_tracking.mpc.locating.landmarks import FORMS, PLANE, POINT, Landmarks, landmark_priors
from wifi_tracking.mpc.settings import MpcSettings

TX, RX = np.array([1.0, 3, 2.5]), np.array([5.0, 4, 1.6])


@pytest.mark.parametrize(
    ("kind", "seen", "taken"),
    [
        (PLANE, [1.2, 2.9, -2.5], [1, 3, -2.5]),  # the floor
        (PLANE, [-1, 3.1, 2.7], [-1, 3.1, 2.5]),  # a wall
        (PLANE, [-3, 3, 5], [-3, 3, 5]),  # a sloping roof
        (POINT, [-1, 3.1, 2.7], [-1, 3.1, 2.7]),
    ],
)
def test_only_a_surface_that_is_nearly_level_or_upright_is_made_so(kind, seen, taken):
    landmarks, numbers = Landmarks(FORMS[[kind]], TX[None]), np.array([[*seen, 0.0]])
    (mean,), (spread,) = landmark_priors(landmarks, numbers, RX, MpcSettings().variances, 2)
    assert mean[:3] == pytest.approx(taken)
    assert ((spread[:3] < 0.1) == np.not_equal(seen, taken)).all()
