import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rnggraph import MultiHDBSCAN
from tests import samples
from tests.twins.distances import FORMULAS, distance_matrix

pytestmark = pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")


@pytest.mark.parametrize("metric", FORMULAS)
@pytest.mark.parametrize("shape", [samples.blobs, samples.equal_gaps, samples.missing_rows])
def test_centres_are_those_of_the_definition(shape, metric):
    data = samples.draw(shape, metric).data
    X = np.radians(data) if metric == "haversine" else data
    weights = np.random.default_rng(0).choice([0, 1, 1, 1, 1, 1, 3], len(X))
    model = MultiHDBSCAN(4, 2, metric=metric, store_centers="both").fit(X, sample_weight=weights)
    D, strength = distance_matrix(data, metric), model.probabilities_ * weights
    assert len(model.centroids_) == len(model.medoids_) == model.labels_.max() + 1 > 0
    for label, (centroid, medoid) in enumerate(zip(model.centroids_, model.medoids_, strict=True)):
        rows = np.flatnonzero(model.labels_ == label)
        assert_allclose(centroid, strength[rows] @ X[rows] / strength[rows].sum(), atol=1e-12)
        sums = D[np.ix_(rows, rows)] @ strength[rows]
        assert_allclose(sums[(X[rows] == medoid).all(axis=1)][0], sums.min(), atol=1e-12)


def test_the_bounds_hide_no_medoid_of_a_large_cluster():
    X = samples.large_offset(np.random.default_rng(0), 900, 3)
    model = MultiHDBSCAN(300, 5, store_centers="medoid").fit(X)
    assert len(model.medoids_) == 2
    for label, medoid in enumerate(model.medoids_):
        own = model.labels_ == label
        assert_array_equal(
            medoid, X[own][np.argmin(distance_matrix(X[own]) @ model.probabilities_[own])]
        )


def test_no_clusters_have_no_centres_and_a_new_fit_drops_the_old():
    X = np.arange(12.0).reshape(6, 2)
    model = MultiHDBSCAN(store_centers="both").fit(X)
    assert model.centroids_.shape == model.medoids_.shape == (0, 2)
    model.set_params(store_centers="centroid").fit(X)
    assert hasattr(model, "centroids_")
    assert not hasattr(model, "medoids_")
