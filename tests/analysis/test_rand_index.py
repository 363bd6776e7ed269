from fractions import Fraction
from math import comb

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from rnggraph._runtime.workers import Workers
from rnggraph.analysis.agreement import adjusted_rand, rand_matrix


def test_weighted_entries_score_as_repeated_ones_do_in_scikit_learn():
    rng = np.random.default_rng(0)
    base, weight = rng.integers(-1, 6, 60), rng.integers(1, 5, 60)
    labellings = [np.where(rng.random(60) < share, 40, base) for share in (0, 0.1, 0.5, 0.98, 1)]
    repeated = np.repeat(labellings, weight, axis=1)
    expected = [[adjusted_rand_score(a, b) for b in repeated] for a in repeated]
    np.testing.assert_allclose(rand_matrix(labellings, weight, Workers(2)), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("first", "second", "index"),
    [
        ([-1, -1, -1], [4, 4, 4], 1),
        ([0, 1, 2], [2, -1, 0], 1),
        ([0, 0, 0], [0, 1, 2], 0),
        ([0, 0, 1, 1], [0, 1, 0, 1], -0.5),
        ([3], [-1], 1),
    ],
)
def test_the_extremes(first, second, index):
    assert adjusted_rand(np.array(first), np.array(second)) == index


def test_weights_whose_squares_overflow_an_integer():
    a, b, c = 3 * 10**14, 10**14 + 1, 2 * 10**14
    both = comb(a, 2) + comb(b, 2) + comb(c, 2)
    first, second = comb(a + b, 2) + comb(c, 2), comb(a, 2) + comb(b + c, 2)
    chance = Fraction(first * second, comb(a + b + c, 2))
    expected = (both - chance) / (Fraction(first + second, 2) - chance)
    found = adjusted_rand(np.array([0, 0, 1]), np.array([0, 1, 1]), np.array([a, b, c]))
    assert found == pytest.approx(float(expected), rel=1e-12)
