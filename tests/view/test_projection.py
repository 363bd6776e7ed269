import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA

import rnggraph
from rnggraph.view.projection import project


def cloud(n, d):
    return np.random.default_rng(0).normal(size=(n, d)) * np.arange(1, d + 1) + 3


def test_two_columns_are_drawn_as_given_and_a_missing_row_nowhere():
    X = cloud(30, 2)
    X[4, 1] = np.inf
    with pytest.warns(rnggraph.DataWarning):
        projection = project(rnggraph.build(X, kmax=3))
    X[4] = np.nan
    np.testing.assert_array_equal(projection.xy, X)
    assert projection[1:] == ("x0", "x1", 1.0, "", False)


@pytest.mark.parametrize(
    ("given", "drawn"),
    [
        ([-100, -90, -70], [-100, -90, -70]),
        ([179, -179, -170], [-181, -179, -170]),
        ([170, 179, -179], [170, 179, 181]),
        ([350, 355, 5], [-10, -5, 5]),
        ([-130, 0, 125], [-130, 0, 125]),
    ],
)
def test_a_map_is_in_one_piece(given, drawn):
    latitude = [59.0, 60.0, 61.0]
    projection = project(
        rnggraph.build(np.column_stack([latitude, given]), kmax=2, metric="haversine")
    )
    np.testing.assert_array_equal(projection.xy, np.column_stack([drawn, latitude]))
    assert projection.aspect == pytest.approx(2)
    assert projection.is_map
    assert not projection.note


@pytest.mark.parametrize("shape", [(60, 5), (8, 20)])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_more_columns_give_the_principal_components_of_what_was_measured(shape, metric):
    X = cloud(*shape)
    projection = project(rnggraph.build(X, kmax=3, metric=metric))
    measured = X / np.linalg.norm(X, axis=1, keepdims=True) if metric == "cosine" else X
    reference = PCA(2).fit(measured)
    np.testing.assert_allclose(abs(projection.xy), abs(reference.transform(measured)), atol=1e-9)
    assert f"{reference.explained_variance_ratio_.sum():.0%}" in projection.note


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_change_the_picture(unit):
    X = cloud(40, 3)
    plain, scaled = (project(rnggraph.build(X * factor, kmax=2)).xy for factor in (1, unit))
    np.testing.assert_allclose(scaled / unit, plain, atol=1e-9)


def test_one_column_is_drawn_against_the_core_distance():
    graph = rnggraph.build(cloud(20, 1), kmax=4)
    projection = project(graph)
    np.testing.assert_array_equal(
        projection.xy.T, [graph.coordinates[:, 0], graph.core_distances(4)]
    )
    assert projection.aspect is None


def test_a_matrix_is_laid_out_by_its_distances():
    distances = pdist(cloud(80, 2))
    projection = project(rnggraph.build(squareform(distances), kmax=16, metric="precomputed"))
    assert np.corrcoef(pdist(projection.xy), distances)[0, 1] > 0.98
    assert "projection" in projection.note


def test_a_matrix_of_points_on_a_line_gives_that_line():
    distances = pdist(cloud(12, 1))
    projection = project(rnggraph.build(squareform(distances), kmax=2, metric="precomputed"))
    np.testing.assert_allclose(pdist(projection.xy), distances, atol=1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_equal_rows_are_drawn_at_one_position(metric):
    projection = project(rnggraph.build(np.zeros((4, 4)), kmax=2, metric=metric))
    np.testing.assert_array_equal(projection.xy, np.zeros((4, 2)))


def test_scaled_and_weighted_columns_are_projected_as_they_were_measured():
    X, weight = cloud(50, 4), np.arange(50) % 4
    projection = project(rnggraph.build(X, kmax=3, scale="standard", sample_weight=weight))
    repeated = X.repeat(weight, axis=0)
    expected = PCA(2).fit_transform((repeated - repeated.mean(axis=0)) / repeated.std(axis=0))
    np.testing.assert_allclose(abs(projection.xy.repeat(weight, axis=0)), abs(expected), atol=1e-9)
    assert np.isnan(projection.xy[weight == 0]).all()


def test_two_scaled_columns_keep_their_units_and_are_drawn_equally_wide():
    X = cloud(50, 2) * [1, 1000]
    projection = project(rnggraph.build(X, kmax=3, scale="standard"))
    np.testing.assert_array_equal(projection.xy, X)
    assert X[:, 1].std() * projection.aspect == pytest.approx(X[:, 0].std())
