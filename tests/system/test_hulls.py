"""The geometry of weighted sums, against linear programmes and many random weights."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pymoo_power.system import hulls
from pymoo_power.verify import FrontBound


def drawn(seed, n):
    """A front on odd scales, and bounds a little below it."""
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-3, 6, n)
    points = (2 - np.sqrt(rng.dirichlet(np.ones(n), 25))) * scale
    bound = FrontBound.empty("abcd"[:n])
    for weights in np.vstack([np.eye(n), rng.dirichlet(np.ones(n), 7)]) / scale:
        bound = bound.with_bound(weights, (points @ weights).min() * rng.uniform(0.97, 1), "")
    return points, bound, rng.dirichlet(np.full(n, 0.5), 20_000) / scale, scale


@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_the_corners_prove_what_a_linear_programme_does_and_no_weights_have_a_wider_gap(seed, n):
    points, bound, weights, scale = drawn(seed, n)
    size = bound.weights @ scale
    rows = -bound.weights * scale / size[:, None], -bound.values / size
    by_lp = [linprog(each * scale, *rows, bounds=(None, None)).fun for each in weights[:10]]
    assert hulls.best_sums(bound.corners(points), weights[:10]) == pytest.approx(by_lp, rel=1e-7)
    widest = bound.gaps(points, weights).max()
    assert widest - 1e-9 <= bound.gap(points) <= 1.1 * widest


def test_one_point_has_a_gap_too():
    bound = FrontBound.empty("ab").with_bound(np.array([1.0, 0]), 99, "").with_bound(np.array([0, 2.0]), 19, "")
    assert bound.gap([[100, 10]]) == pytest.approx(0.05)
    assert bound.to_frame().to_numpy().tolist() == [[1, 0, 99], [0, 1, 9.5]]


def test_an_objective_near_zero_is_shifted_and_the_words_say_so():
    bound = FrontBound.empty("ab").with_bound(np.array([1.0, 0]), 100, "").with_bound(np.array([0, 1.0]), -0.1, "")
    bound, front = bound.with_bound(np.array([1.0, 2.0]), 200, ""), [[100, 50], [200, 0]]
    assert bound.gap(front) == pytest.approx(0.1 / 5)
    assert "b is counted from -5" in bound.describe(front) and "weak" in bound.describe(front)


def test_points_that_differ_by_rounding_are_one():
    points = np.array([[5, 1 - 1e-12], [1, 3], [1 + 1e-13, 3 - 1e-13], [2, 1], [2, 1], [1.5, 3.5], [1.5, 2]])
    assert hulls.distinct_front(points).tolist() == [1, 6, 3]
