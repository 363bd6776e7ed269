"""`scale`, and the warning that suggests it."""

import pickle
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from sklearn import datasets
from sklearn.preprocessing import RobustScaler, StandardScaler

import rnggraph
from rnggraph import DataWarning, InputError
from tests import samples
from tests.weighted import assert_same

AIRPORTS = Path(__file__).parents[2] / "examples" / "airports.csv"
both_methods = pytest.mark.parametrize("scale", ["standard", "robust"])


def people(n=200):
    """The young and the old, with incomes that say nothing of which is which."""
    rng = np.random.default_rng(0)
    age = np.repeat([25, 65], n // 2) + rng.normal(0, 2, n)
    return pa.table({"age": age, "income": rng.uniform(20_000, 90_000, n)})


@pytest.mark.parametrize(
    ("scale", "peer"), [("standard", StandardScaler), ("robust", RobustScaler)]
)
@pytest.mark.parametrize("n", [2, 3, 4, 5, 178])
def test_the_scaling_is_that_of_scikit_learn(scale, peer, n):
    X = datasets.load_wine().data[:n, [0, 4, 12]]
    scaling = rnggraph.build(X, 2, scale=scale).scaling
    assert isinstance(scaling, rnggraph.Scaling)
    np.testing.assert_allclose(scaling.apply(X), peer().fit_transform(X), atol=1e-12)


@both_methods
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "cosine"])
def test_the_graph_is_that_of_the_scaled_rows(scale, metric):
    sample = samples.draw(samples.missing_rows, metric, kmax=5)
    graph = sample.build(scale=scale)
    expected = samples.Sample(graph.scaling.apply(sample.data), metric, 5).graph
    assert_same(graph.edges, expected.edges)
    assert_same(graph.distances, expected.distances)
    assert_same(graph.labels(3), expected.labels(3))
    assert_same(graph.coordinates, sample.data)
    assert expected.scaling is None


@both_methods
def test_scaling_finds_what_a_large_unit_hides(scale):
    labels = rnggraph.build(people(), 8, scale=scale).labels(40, mpts=8)
    assert labels.tolist() == [0] * 100 + [1] * 100


@both_methods
def test_neither_the_order_of_rows_nor_a_missing_one_changes_a_bit(scale):
    sample = samples.draw(samples.missing_rows, "euclidean")
    shuffled = sample.reordered(np.random.default_rng(0).permutation(np.flatnonzero(sample.usable)))
    assert shuffled.build(scale=scale).scaling == sample.build(scale=scale).scaling


@both_methods
@pytest.mark.parametrize(("unit", "offset"), [(2.0**-900, 0), (2.0**900, 0), (1, 2.0**50)])
def test_an_extreme_unit_or_offset_loses_no_precision(scale, unit, offset):
    x = np.array([0.0, 1, 3, 7, 20])
    spread = rnggraph.build(x * unit + offset, 2, scale=scale).scaling.spread
    assert spread[0] / unit == pytest.approx(x.std() if scale == "standard" else 6, rel=1e-14)


def test_a_column_with_no_spread_is_not_divided_by_zero():
    X = np.column_stack([[7] * 5, [0, 0, 0, 0, 10]])
    scaling = rnggraph.build(X, 2, scale="robust").scaling
    assert (scaling.centre.tolist(), scaling.spread.tolist()) == ([7, 0], [1, 4])


def test_a_scaling_cannot_be_changed_and_takes_only_rows_of_its_width():
    scaling = rnggraph.build([[0, 0], [2, 20]], 2, scale="standard").scaling
    for each in (scaling, pickle.loads(pickle.dumps(scaling))):
        assert (each.centre.flags.writeable, each.spread.flags.writeable) == (False, False)
        assert each.apply([3, 0]).tolist() == [2, -1]
    with pytest.raises(InputError, match=r"shape \(2, 1\), but the scaling is of 2 columns"):
        scaling.apply([[1], [2]])
    with pytest.raises(InputError, match="array of numbers"):
        scaling.apply(["a", "b"])


@pytest.mark.parametrize(
    ("data", "metric", "scale", "message"),
    [
        ([0, 1], "euclidean", "standart", "did you mean 'standard'"),
        ([0, 1], "euclidean", True, "unknown scale True"),
        ([[0, 5], [5, 0]], "haversine", "robust", "must stay in degrees"),
        ([[0, 5], [5, 0]], "precomputed", "robust", "no columns of coordinates"),
        ([-1e308, 1e308], "euclidean", "standard", "'x0' runs from -1e.308 to 1e.308"),
        ([np.nan, np.nan], "euclidean", "standard", "at least 2 usable rows"),
    ],
)
def test_what_cannot_be_scaled_is_refused(data, metric, scale, message):
    with pytest.raises(InputError, match=message):
        rnggraph.build(data, 2, metric, scale=scale)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
def test_a_column_that_decides_the_distance_is_named(metric):
    with pytest.warns(DataWarning, match="'income' decides nearly all.*scale=") as caught:
        rnggraph.build(people(), 2, metric)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_proline_in_wine_is_named():
    with pytest.warns(DataWarning, match="'proline' decides"):
        rnggraph.build(datasets.load_wine(as_frame=True).data, 2)


def far_apart_on_one_axis():
    X = np.random.default_rng(0).normal(size=(200, 2))
    X[:100, 0] += 1000
    return X


def one_stray():
    X = np.random.default_rng(0).normal(size=(200, 2))
    X[0, 0] = 1e9
    return X


ORDINARY = {
    "airports": lambda: AIRPORTS,
    "iris": lambda: datasets.load_iris().data,
    "digits": lambda: datasets.load_digits().data,
    "moons": lambda: datasets.make_moons(300, noise=0.05, random_state=0)[0],
    "far apart on one axis": far_apart_on_one_axis,
    "one stray": one_stray,
    "a constant beside it": lambda: np.column_stack([np.arange(50.0), np.ones(50)]),
}


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_data_gets_no_warning(name, metric, recwarn):
    rnggraph.build(ORDINARY[name](), 2, metric, "core")
    assert [str(warning.message) for warning in recwarn] == []
