"""The distances that a graph reports, against textbook formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.samples import CHORD_METRICS, Sample
from tests.twins import distances, graph

# Both metrics are compared as chords of the unit sphere, where rounding is a few units in the last
# place everywhere. In their own units it is magnified near zero or near the antipode.
CHORD_ERROR = 1e-14


def assert_textbook_distances(sample):
    reported = sample.distances
    textbook = distances.distance_matrix(sample.data, sample.metric)
    known = np.isfinite(textbook)
    assert_array_equal(np.isfinite(reported), known)
    reported, textbook = reported[known], textbook[known]
    if sample.metric == "cosine":
        formula_error = 64 * np.finfo(np.longdouble).eps
        allowed = CHORD_ERROR * np.sqrt(2 * textbook) + formula_error
        assert np.all(np.abs(reported - textbook) <= allowed)
    else:
        diameter = 2 * distances.EARTH_RADIUS_KM
        assert_allclose(np.sin(reported / diameter), np.sin(textbook / diameter), 0, CHORD_ERROR)
    places = {}
    for row in np.flatnonzero(sample.usable):
        first = places.setdefault(distances.exact_place(sample.data[row], sample.metric), row)
        assert sample.distances[first, row] == 0


def assert_one_value_for_each_pair(sample):
    g = sample.graph
    assert_array_equal(g.distances, sample.distances[tuple(g.edges.T)])
    for mpts in sample.some_mpts:
        assert_array_equal(g.core_distances(mpts), graph.core_distances(sample.distances, mpts))
        assert_array_equal(g.weights(mpts), sample.mrd(mpts)[tuple(g.edges.T)])
    if sample.metric in CHORD_METRICS:
        assert_textbook_distances(sample)


def test_distances_cores_and_weights_follow_the_definitions(sample):
    assert_one_value_for_each_pair(sample)


def test_distances_cores_and_weights_survive_the_screens(large_sample):
    assert_one_value_for_each_pair(large_sample)


@pytest.mark.parametrize("step", [30, 45])
def test_haversine_holds_at_the_poles_the_date_line_and_antipodes(step):
    places = [(lat, lon) for lat in range(-90, 91, step) for lon in range(-180, 181, step)]
    sample = Sample(places, "haversine")
    assert_one_value_for_each_pair(sample)
    assert_array_equal(sample.graph.edges, graph.rng_edges(sample.distances, sample.kmax))


def test_cosine_ignores_length():
    rng = np.random.default_rng(0)
    directions = rng.integers(-9, 10, (12, 4))
    sample = Sample(np.vstack([directions * k for k in (1, 3, 7, -5, 2.0**-200)]), "cosine")
    assert_one_value_for_each_pair(sample)
