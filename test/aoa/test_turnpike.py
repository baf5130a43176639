import numpy as np
import pytest

from wifi_tracking.aoa import turnpike


def distances_of(cosines, tolerance):
    """Descending, with those that are as good as equal given once."""
    apart = np.sort(np.abs(cosines[:, None] - cosines)[np.triu_indices(len(cosines), 1)])[::-1]
    kept = [apart[0]]
    for one in apart:
        if kept[-1] - one > tolerance:
            kept.append(one)
    return np.array(kept)


def includes(solutions, truth, tolerance):
    return any(len(s) == len(truth) and np.abs(s - truth).max() <= tolerance for s in solutions)


@pytest.mark.parametrize("sources", range(1, 9))
@pytest.mark.parametrize("error", [0, 3e-4])
def test_the_solutions_include_the_true_set(sources, error):
    rng, tolerance = np.random.default_rng(sources), 5 * error + 1e-9
    for trial in range(40):
        reference = np.cos(rng.uniform(0, 1) * (trial % 2))
        # On a lattice, so that many distances repeat; every other time, moved off it.
        steps = np.sort(rng.choice(np.arange(1, 30), sources, replace=False))
        truth = reference - np.r_[0, 0.05 * steps + rng.uniform(0, 0.02, sources) * (trial % 4 > 1)]
        distances = distances_of(truth, tolerance / 5)
        distances += rng.uniform(-error, error, len(distances))
        solutions = turnpike.possible_cosines(distances, reference, sources + 1, tolerance)
        assert includes(solutions, truth, tolerance), truth


def test_three_sources_give_the_set_and_its_mirror():
    solutions = turnpike.possible_cosines([1.5, 1.0, 0.5 + 1e-3], 1.0, 3, 0.01)
    assert sorted(np.round(one, 2).tolist() for one in solutions) == [[1, 0, -0.5], [1, 0.5, -0.5]]


@pytest.mark.parametrize("spoil", [*range(1, 6), 0.77, 1.95])
def test_a_lost_or_a_false_peak_is_survived(spoil):
    truth = np.array([1, 0.4, -0.5, -0.72])
    distances = distances_of(truth, 0)
    distances = np.delete(distances, spoil) if isinstance(spoil, int) else np.r_[distances, spoil]
    assert not includes(turnpike.possible_cosines(distances, 1, 4, 0.01), truth, 0.01)
    assert includes(turnpike.possible_cosines(distances, 1, 4, 0.01, slack=1), truth, 0.01)


def test_a_spectrum_full_of_peaks_keeps_the_search_bounded():
    solutions = turnpike.possible_cosines(np.linspace(0.02, 2, 100), 1, 13, 0.02)
    assert len(solutions) <= turnpike.MOST_SETS


def test_the_fewest_sources_and_the_allowed_turn():
    assert [turnpike.fewest_sources(m) for m in (1, 2, 3, 4, 6, 7)] == [2, 3, 3, 4, 4, 5]
    assert np.degrees(turnpike.turn_range(0, 1.5)) == pytest.approx([0, 60])
    assert np.degrees(turnpike.turn_range(np.pi / 3, 0.5)) == pytest.approx([-60, 90])
