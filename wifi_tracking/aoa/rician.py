"""How likely a route's magnitudes are, if one direct wave adds to a room's random echoes.

The echoes are a Gaussian field, correlated along the route and across the bands, so every
magnitude is Rician. Their phases were not measured, and are integrated out by expectation
propagation (Minka, 2001; for phase retrieval, Schniter and Rangan, 2015).
"""

import numpy as np
from scipy.special import i0e

# Noise and what the model leaves out, as a share of the echoes' power. Recorded runs are as
# accurate with a tenth of it, and clearly less so with four times as much.
MODEL_ERROR = 0.03
ROUNDS, DAMPING = 15, 0.6  # the evidence is far off until it has settled, after about 12 rounds
LEAST_PRECISION = 0.01  # of a message, over the echoes'; a negative one would diverge


def log_evidence(
    magnitude: np.ndarray,
    direct: np.ndarray,
    along_route: np.ndarray,
    across_bands: np.ndarray,
    noise: float,
) -> np.ndarray:
    """The log-likelihood of each candidate for the direct wave, up to a constant.

    `magnitude` is (elements, bands), and `direct` is (candidates, elements) and complex. They and
    the variance `noise` are scaled so that the echoes have a power of 1. The echoes' covariance is
    the product of `along_route`, which is real, and `across_bands`.
    """
    field = _Field(along_route, across_bands)
    heard = magnitude.astype(np.float32)[..., None]  # arrays are (elements, bands, candidates)
    mean = np.repeat(direct.T[:, None], magnitude.shape[1], axis=1).astype(np.complex64)
    noise, prior = float(noise + MODEL_ERROR), field.to_modes(mean)
    # What the rest of the field says of each value is `mean` and `variance`. What its own
    # magnitude says is a Gaussian message with `precision` and the precision-weighted `pull`.
    variance = np.ones(len(direct), np.float32)
    precision, pull = np.zeros_like(variance), np.zeros_like(mean)
    for _ in range(ROUNDS):
        gain, spread = _given_magnitude(heard, np.abs(mean), variance, noise)
        wanted = np.maximum(1 / spread - 1 / variance, LEAST_PRECISION)
        precision += DAMPING * (wanted - precision)
        pull *= 1 - DAMPING
        pull += mean * (DAMPING * (gain * (wanted + 1 / variance) - 1 / variance))
        left = 1 / (1 / field.variance + precision)
        pulled, spread = field.to_modes(pull), left.mean(axis=(0, 1))
        variance = 1 / (1 / spread - precision)
        mean = field.from_modes(prior * (left / field.variance) + pulled * left)
        mean = mean * (variance / spread) - pull * variance
    size, total = np.abs(mean), variance + noise
    rice = np.log(i0e(2 * heard * size / total) / total) - (heard - size) ** 2 / total
    messages = _log_normal(pull / precision - mean, variance + 1 / precision)
    whole = _log_normal(pulled / precision - prior, field.variance + 1 / precision)
    return np.asarray((rice - messages + whole).sum(axis=(0, 1), dtype=float))


class _Field:
    """The echoes' independent modes: the eigenvectors of their covariance."""

    def __init__(self, along_route: np.ndarray, across_bands: np.ndarray) -> None:
        in_space, places = np.linalg.eigh(along_route)
        in_band, bands = np.linalg.eigh(across_bands)
        self._places, self._bands = places.astype(np.float32), bands.astype(np.complex64)
        self.variance = (np.abs(np.outer(in_space, in_band)) + 1e-3).astype(np.float32)[..., None]

    def to_modes(self, values: np.ndarray) -> np.ndarray:
        return _transformed(self._places.T, values, self._bands.conj().T)

    def from_modes(self, modes: np.ndarray) -> np.ndarray:
        return _transformed(self._places, modes, self._bands)


def _transformed(in_space: np.ndarray, values: np.ndarray, in_band: np.ndarray) -> np.ndarray:
    mixed = (in_band @ values).reshape(len(values), -1)
    # A real matrix acts on the real and imaginary parts alike, at half the cost.
    return np.asarray(in_space @ mixed.view(np.float32)).view(np.complex64).reshape(values.shape)


def _given_magnitude(
    heard: np.ndarray, size: np.ndarray, variance: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian value whose mean has this `size`, once its magnitude is `heard` through noise.

    Returns the factor by which its mean grows, and per candidate the average variance.
    """
    trust = variance / (variance + noise)
    reach = heard * (2 / (variance + noise))
    squared = (reach * size) ** 2  # of the concentration x of the phase's von Mises distribution
    # I1(x) / (x I0(x)) to within 1 %, in the form of Amos's bounds, which is far faster.
    ratio = 1 / (0.5 + np.sqrt(squared + (0.5 + 16 / (squared + 16)) ** 2))
    gain = trust * heard * reach * ratio + (1 - trust)
    unknown = (heard**2 * (1 - ratio**2 * squared)).mean(axis=(0, 1))
    return gain, trust**2 * unknown + trust * noise


def _log_normal(offset: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.asarray(-np.log(variance) - np.abs(offset) ** 2 / variance)
