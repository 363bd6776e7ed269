"""The chain of spanning trees against Prim's algorithm on the complete graph."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rnggraph._runtime.arrays import Edges
from rnggraph._runtime.workers import Workers
from rnggraph.graphs import forest
from rnggraph.graphs.forest import KnnGraph, as_records, knn_components, knn_forest, sort_edges
from rnggraph.hierarchy.mst import spanning_trees
from rnggraph.neighbors.lists import Neighbours


def prim(weights):
    inside, edges = [0], []
    while len(inside) < len(weights):
        leaving = weights[inside]
        leaving[:, inside] = np.inf
        a, b = np.unravel_index(leaving.argmin(), leaving.shape)
        edges.append((inside[a], b))
        inside.append(b)
    return np.array(edges, np.int32).reshape(-1, 2).T


def reachability(distances, core):
    return np.maximum(distances, np.maximum.outer(core, core))


def problem(distances, multiplicity, kmax, spare=0):
    """Lists with their ties cut, and only the long edges that one tree for kmax cannot lack."""
    itself_first = distances - np.eye(len(distances))
    index = np.argsort(itself_first, axis=1, kind="stable")[:, : kmax + spare].astype(np.int32)
    core = np.sort(np.repeat(distances, multiplicity, axis=1), axis=1)[:, :kmax].T.copy()
    listed = np.zeros(distances.shape, bool)
    np.put_along_axis(listed, index, True, axis=1)
    listed &= distances <= core[-1][:, None]
    a, b = prim(reachability(distances, core[-1]))
    long = ~(listed | listed.T)[a, b]
    long_edges = Edges(a[long], b[long], distances[a, b][long])
    return Neighbours(index, np.take_along_axis(distances, index, axis=1)), core, long_edges


def scattered(rng, count):
    points = rng.normal(size=(count, 3))
    return cdist(points, points)


def grid(rng, count):
    points = np.column_stack(np.divmod(rng.permutation(81)[:count], 9))
    return cdist(points, points, "cityblock")


def few_values_and_zeros(rng, count):
    upper = np.triu(rng.integers(0, 12, (count, count)), 1).astype(float)
    return upper + upper.T


@pytest.mark.parametrize("make", [scattered, grid, few_values_and_zeros])
@pytest.mark.parametrize("most_copies", [1, 4])
def test_every_tree_is_a_minimum_spanning_tree(make, most_copies):
    rng = np.random.default_rng(most_copies)
    for count in [1, 2, 3, *rng.integers(4, 60, 25)]:
        distances, multiplicity = make(rng, count), rng.integers(1, most_copies + 1, count)
        kmax = rng.integers(1, min(multiplicity.sum(), 20) + 1)
        neighbours, core, long_edges = problem(distances, multiplicity, kmax, spare=rng.integers(3))
        trees = spanning_trees(neighbours, core, long_edges, Workers(2))
        for tree, core_m in zip(trees, core, strict=True):
            weights = reachability(distances, core_m)
            assert np.array_equal(tree.weight, np.sort(weights[tuple(prim(weights))]))
            assert np.array_equal(tree.weight, weights[tree.a, tree.b])
            joined = coo_array((np.ones(count - 1), (tree.a, tree.b)), shape=(count, count))
            assert connected_components(joined, directed=False)[0] == 1


def assert_minimum(trees, distances, core):
    """SciPy takes a weight of 0 for no edge, so the distances must be positive."""
    for tree, core_m in zip(trees, core, strict=True):
        weights = reachability(distances, core_m)
        expected = minimum_spanning_tree(np.triu(weights, 1)).data
        assert np.array_equal(tree.weight, np.sort(expected))
        assert np.array_equal(tree.weight, weights[tree.a, tree.b])
        joined = coo_array((np.ones(len(tree.a)), (tree.a, tree.b)), shape=weights.shape)
        assert connected_components(joined, directed=False)[0] == 1


@pytest.mark.parametrize("decimals", [1, 8], ids=["ties", "no ties"])
def test_components_that_are_large_enough_to_be_sampled(decimals):
    rng = np.random.default_rng(decimals)
    points = np.unique(rng.random((500, 4)).round(decimals), axis=0)
    distances = cdist(*[rng.permutation(points)] * 2, "cityblock")
    neighbours, core, long_edges = problem(distances, 1, 40)
    components = knn_components(neighbours, core[-1], Workers())[1].max() + 1
    assert 1 < components < len(points) / forest._LARGE_COMPONENT
    assert_minimum(spanning_trees(neighbours, core, long_edges, Workers(2)), distances, core)


def test_edges_between_components_that_do_not_fit_at_once(monkeypatch):
    # A shuffled grid has many small components, and most of its edges are between two of them.
    points = np.random.default_rng(0).permutation(np.argwhere(np.ones((30, 30, 30))))
    distance, index = KDTree(points).query(points, 7)
    neighbours, core = Neighbours(index.astype(np.int32), distance), distance[:, -1].copy()
    sorts = []
    with monkeypatch.context() as patch:
        patch.setattr(forest, "sort_edges", lambda found: sorts.append(1) or sort_edges(found))
        joining, component = knn_components(neighbours, core, Workers())
    assert len(sorts) > 1  # One more each time that the room ran out.
    length = np.full(len(core), 7, np.uint16)
    whole = knn_forest(KnnGraph(neighbours.location, length, length), core)
    assert np.array_equal(whole.joining, joining)
    attaching = whole.attaching()
    found = forest.merge_edges(attaching, joining)

    a, b = index[:, :1].repeat(6), index[:, 1:].ravel()
    expected = minimum_spanning_tree(coo_array((np.maximum(core[a], core[b]), (a, b))))
    assert np.array_equal(found.distance, np.sort(expected.data))
    assert np.array_equal(found.distance, core[found.a])
    joined = coo_array((found.distance, (found.a, found.b)), shape=expected.shape)
    assert connected_components(joined, directed=False)[0] == len(points) - len(found.a)
    assert np.all(component[attaching.a] == component[attaching.b])
    assert np.all(component[joining.a] != component[joining.b])


def test_the_number_of_threads_changes_no_edge():
    given = problem(grid(np.random.default_rng(0), 70), 1, 12)
    assert np.array_equal(spanning_trees(*given, Workers(1)), spanning_trees(*given, Workers(3)))


def test_progress_counts_the_trees():
    steps = []
    given = problem(scattered(np.random.default_rng(0), 20), 1, 3)
    spanning_trees(*given, Workers(2, lambda *step: steps.append(step)))
    assert steps == [("spanning trees", done, 3) for done in range(4)]


def test_a_graph_in_pieces_gives_no_tree():
    points = np.array([[0.0], [1.0], [10.0], [11.0]])
    neighbours, core, long_edges = problem(cdist(points, points), 1, 2)
    with pytest.raises(AssertionError, match="2 separate parts"):
        spanning_trees(neighbours, core, Edges(*(column[:0] for column in long_edges)), Workers())


@pytest.mark.parametrize("close_values", [0, 20, 5000])
def test_sorting_is_stable_and_tells_apart_the_last_bit(close_values):
    rng = np.random.default_rng(0)
    close = 1 + rng.integers(0, 50, close_values) * np.finfo(float).eps
    distances = rng.permutation([*close, *rng.random(500), 0.0, -0.0, 0.0, 5e-324, np.inf])
    position = np.arange(len(distances), dtype=np.int32)
    order, b, rising = into = forest.empty_edges(len(distances))
    sort_edges(as_records(Edges(position, ~position, distances)), into)
    assert np.array_equal(b, ~order)
    assert np.array_equal(order, np.argsort(distances, kind="stable"))
    assert np.array_equal(rising, distances[order])
