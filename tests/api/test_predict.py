import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.metrics import pairwise_distances

from rnggraph import InputError, MultiHDBSCAN
from tests import samples
from tests.twins import prediction as twin
from tests.twins.distances import EARTH_RADIUS_KM
from tests.twins.graph import core_distances, mutual_reachability
from tests.twins.hierarchy import condense

pytestmark = pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")


class Split:
    """A sample whose first n rows are fitted. All its rows are then placed."""

    def __init__(self, sample, n):
        self.X, self.unit = sample.data, 1.0
        if sample.metric == "haversine":
            self.X, self.unit = np.radians(sample.data), EARTH_RADIUS_KM
            sample = samples.Sample(np.degrees(self.X), "haversine")
        elif sample.metric == "precomputed":
            self.X = sample.data[:, :n]
        self.n, self.distances = n, sample.distances[:, :n]
        self.model = MultiHDBSCAN(3, 1, kmax=7, metric=sample.metric).fit(self.X[:n])

    def check(self, mpts, size, rules):
        old = self.distances[: self.n]
        clusters = condense(mutual_reachability(old, mpts), size)
        births = sorted({cluster.birth_eps for cluster in clusters[1:]}) or [1.0]
        middling = births[len(births) // 2] * 1.001 / self.unit
        for method, single, epsilon, largest in rules:
            options = {"allow_single_cluster": single, "max_cluster_size": largest}
            eps = epsilon * middling
            selected = twin.members(
                clusters, method=method, cluster_selection_epsilon=eps * self.unit, **options
            )
            options |= {
                "min_samples": mpts,
                "min_cluster_size": size,
                "cluster_selection_method": method,
                "cluster_selection_epsilon": eps,
            }
            labels, placed = self.model.labels_for(**options), self.model.predict(self.X, **options)
            assert_array_equal(labels, twin.labels(selected, self.n), str(options))
            assert_array_equal(placed[: self.n], labels, str(options))
            core = core_distances(old, mpts).tolist()
            expected = twin.predict(self.distances[self.n :], core, mpts, clusters, selected)
            assert_array_equal(placed[self.n :], expected, str(options))


RULES = [
    ("eom", False, 0, None),
    ("leaf", False, 0, None),
    ("eom", True, 0, None),
    ("eom", False, 0, 9),
    ("leaf", False, 1, None),
    ("eom", True, 1, None),
    ("leaf", True, math.inf, None),
]


@pytest.mark.parametrize("metric", samples.METRICS)
@pytest.mark.parametrize("shape", samples.SHAPES)
def test_old_and_new_points_get_the_labels_of_the_twin(shape, metric):
    sample = samples.draw(shape, metric)
    split = Split(sample, max(2, sample.n * 2 // 3))
    for mpts, size in (1, 4), (3, 2), (7, 5):
        split.check(min(mpts, split.model.graph_.kmax), size, RULES)


@pytest.mark.parametrize(
    ("shape", "metric", "d"),
    [
        (samples.far_outliers, "euclidean", 2),
        (samples.large_offset, "euclidean", 16),
        (samples.mixed_scales, "euclidean", 40),
        (samples.lattices, "euclidean", 3),
        (samples.lattices, "manhattan", 2),
        (samples.large_offset, "chebyshev", 5),
        (samples.mixed_scales, "cosine", 5),
        (samples.mixed_scales, "haversine", 2),
        (samples.lattices, "precomputed", 5),
    ],
)
def test_so_they_do_where_the_tree_is_deep_and_float32_is_too_coarse(shape, metric, d):
    Split(samples.draw(shape, metric, 750, d), 500).check(6, 5, RULES[:2])


@pytest.fixture(scope="module", name="X")
def blobs():
    return samples.blobs(np.random.default_rng(0), 300, 2)


def test_a_point_between_two_clusters_follows_the_selection():
    line = np.r_[0:5, 8:13, 100:105].reshape(-1, 1)
    model = MultiHDBSCAN(5, 1, cluster_selection_method="leaf").fit(line)
    # 30 is near enough to the last cluster to belong to it, but joins the others' parent first.
    new = [[-3.9], [-4], [5.9], [6.1], [30], [300]]
    assert model.predict(new).tolist() == [0, -1, 0, 1, -1, -1]
    assert model.predict(new, cluster_selection_epsilon=5).tolist() == [0, 0, 0, 0, 0, -1]
    assert model.predict(new).tolist() == [0, -1, 0, 1, -1, -1]


def test_at_mpts_1_a_point_gets_the_label_that_a_new_fit_with_it_would_give(X):
    """There it changes no core distance. Cases where it changes the old labels are left out."""
    model = MultiHDBSCAN(15, 1, kmax=1, cluster_selection_method="leaf").fit(X)
    rng, outcomes = np.random.default_rng(5), []
    for point in X[:80] + rng.normal(0, 1.5, (80, 2)):
        refitted = clone(model).fit_predict(np.r_[X, [point]])
        if (refitted[:-1] == model.labels_).all():
            assert model.predict([point]) == refitted[-1]
            outcomes.append(refitted[-1])
    assert len(outcomes) > 40
    assert {-1, 0, 1} <= set(outcomes)


def test_missing_and_huge_values_are_noise(X):
    model = MultiHDBSCAN(15, 5).fit(X)
    member = X[model.labels_ == 0][0]
    new = [[np.nan, 0], [np.inf, 0], member, [1e300, -1e300], [1e30, 0]]
    assert model.predict(new).tolist() == [-1, -1, 0, -1, -1]
    assert model.predict(new[:1]).tolist() == [-1]


def test_a_column_that_was_constant_still_counts(X):
    model = MultiHDBSCAN(15, 5).fit(np.c_[X, np.full(len(X), 7.0)])
    x, y = X[model.labels_ == 0][0]
    assert model.predict([[x, y, 7], [x, y, 7.001], [x, y, 70]]).tolist() == [0, 0, -1]


def test_a_label_depends_on_neither_the_batch_nor_the_threads(X):
    model = MultiHDBSCAN(15, 5).fit(X)
    new = np.random.default_rng(1).uniform(-15, 15, (5000, 2))
    expected = model.predict(new)
    assert len(set(expected)) == len(set(model.labels_) | {-1}) > 2
    shared = pickle.loads(pickle.dumps(model)).set_params(n_jobs=3)
    assert_array_equal(shared.predict(sparse.csr_array(new)), expected)
    parts = [new[a:b] for a, b in itertools.pairwise([0, 1, 2, 19, 700, 5000])]
    with ThreadPoolExecutor(3) as pool:
        assert_array_equal(np.concatenate(list(pool.map(shared.predict, parts))), expected)


def test_a_matrix_that_is_symmetric_only_to_rounding_gets_its_labels_back(X):
    D = pairwise_distances(X) * np.random.default_rng(2).uniform(1, 1 + 1e-9, (len(X), len(X)))
    model = MultiHDBSCAN(metric="precomputed", cluster_selection_method="leaf").fit(D)
    for mpts in range(1, 17):
        labels = model.labels_for(min_samples=mpts)
        assert_array_equal(model.predict(np.asfortranarray(D), min_samples=mpts), labels)


def test_distances_that_cannot_be_used_are_refused(X):
    D = pairwise_distances(X[:30])
    model = MultiHDBSCAN(metric="precomputed").fit(D)
    with pytest.raises(InputError, match=r"entry \[1, 1\] .* is -0.5, .* cannot be negative"):
        model.predict([D[0], D[1] - 0.5 * (D[1] == 0)])
    with pytest.raises(InputError, match=r"entry \[0, 2\] .* is nan, .* must be a number"):
        model.predict([np.where(D[2] == 0, np.nan, D[2])])
    with pytest.raises(ValueError, match="expecting 30 features"):
        model.predict(X)


def test_weights_place_points_as_repeated_rows_do(X):
    weights = np.random.default_rng(3).integers(0, 4, len(X))
    weighted = MultiHDBSCAN(20, 7).fit(X, sample_weight=weights)
    repeated = MultiHDBSCAN(20, 7).fit(X.repeat(weights, axis=0))
    new = np.r_[X, np.random.default_rng(4).uniform(-15, 15, (500, 2))]
    assert weighted.labels_.max() > 0
    assert_array_equal(weighted.predict(new), repeated.predict(new))
