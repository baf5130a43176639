"""The likelihood of magnitudes, against cases in which it is known."""

import numpy as np
import pytest
from scipy.stats import rice

from wifi_tracking.aoa.rician import MODEL_ERROR, log_evidence


def test_independent_values_have_the_rice_density():
    rng = np.random.default_rng(0)
    magnitude = np.abs(1.5 + rng.normal(0, 0.7, (40, 3, 2)) @ [1, 1j])
    sizes = np.array([1.0, 1.5, 2.5])
    direct = sizes[:, None] * np.exp(2j * np.pi * rng.random(40))
    found = log_evidence(magnitude, direct, np.eye(40), np.eye(3), 0.0)
    scale = np.sqrt((1 + MODEL_ERROR) / 2)
    exact = np.array([rice.logpdf(magnitude, one / scale, scale=scale).sum() for one in sizes])
    assert found - found[1] == pytest.approx(exact - exact[1], abs=0.2)
