"""The Rauch-Tung-Striebel smoother, for a state of x, y, vx and vy."""

from typing import NamedTuple

import numpy as np

from wifi_tracking.tracking.gaussian import Gaussian


class LinearProblem(NamedTuple):
    """The arguments of `smooth` and `most_likely_path`."""

    prior: Gaussian
    transition: np.ndarray
    process_noise: np.ndarray
    information: np.ndarray
    information_vector: np.ndarray


def most_likely_path(
    prior: Gaussian,
    transition: np.ndarray,
    process_noise: np.ndarray,
    information: np.ndarray,
    information_vector: np.ndarray,
) -> np.ndarray:
    """The means that `smooth` gives, from one banded solve and so many times faster."""
    from scipy.linalg import solveh_banded  # slow to load

    steps = len(transition)
    noise = process_noise.copy()
    noise[0] += transition[0] @ prior.covariance @ transition[0].T
    stiffness = np.linalg.inv(noise)
    coupling = -stiffness[1:] @ transition[1:]
    columns = np.zeros((steps, 12, 4))  # each step's block, and the one beneath it
    columns[:, :4] = information + stiffness
    columns[:-1, :4] -= transition[1:].transpose(0, 2, 1) @ coupling
    columns[:-1, 4:8] = coupling
    band = columns[:, np.arange(8)[:, None] + np.arange(4), np.arange(4)]
    pull = information_vector.copy()
    pull[0] += stiffness[0] @ transition[0] @ prior.mean
    solved = solveh_banded(band.transpose(1, 0, 2).reshape(8, -1), pull.ravel(), lower=True)
    return np.asarray(solved).reshape(steps, 4)


def smooth(
    prior: Gaussian,
    transition: np.ndarray,
    process_noise: np.ndarray,
    information: np.ndarray,
    information_vector: np.ndarray,
) -> tuple[Gaussian, Gaussian]:
    """The smoothed and the filtered beliefs. Arrays hold one entry per step.

    Measurements come as H' R^-1 H and H' R^-1 z, so any number of them, or none, look alike.
    """
    steps = len(transition)
    predicted = Gaussian(np.empty((steps, 4)), np.empty((steps, 4, 4)))
    filtered = Gaussian(np.empty((steps, 4)), np.empty((steps, 4, 4)))
    identity = np.eye(4)
    mean, covariance = prior
    for k, move in enumerate(transition):
        predicted.mean[k] = mean = move @ mean
        predicted.covariance[k] = covariance = move @ covariance @ move.T + process_noise[k]
        covariance = np.linalg.solve(identity + covariance @ information[k], covariance)
        mean = mean + covariance @ (information_vector[k] - information[k] @ mean)
        filtered.mean[k], filtered.covariance[k] = mean, covariance
    gains = np.linalg.solve(predicted.covariance[1:], transition[1:] @ filtered.covariance[:-1])
    means, covariances = filtered.mean.copy(), filtered.covariance.copy()
    for k in range(steps - 2, -1, -1):
        gain = gains[k].T
        means[k] += gain @ (means[k + 1] - predicted.mean[k + 1])
        covariances[k] += gain @ (covariances[k + 1] - predicted.covariance[k + 1]) @ gain.T
    return Gaussian(means, (covariances + covariances.transpose(0, 2, 1)) / 2), filtered
