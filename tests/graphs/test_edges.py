"""The edge list, on enough edges to need several tasks, buckets and digits."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from rnggraph._runtime.arrays import Edges
from rnggraph.graphs.edges import ListedEdges
from rnggraph.neighbors.lists import Neighbours
from rnggraph.neighbors.locations import find_locations


@pytest.mark.parametrize("threads", [1, 3])
def test_each_edge_is_listed_once_between_rows_and_in_order(threads):
    rng = np.random.default_rng(threads)
    X = rng.random((21_000, 2))[rng.integers(0, 21_000, 40_000)]
    of_row, first_row, _ = locations = find_locations(X, rng.random(len(X)) > 0.01)
    distance, index = KDTree(X[first_row]).query(X[first_row], 16)
    core = distance[np.arange(len(index)), rng.integers(0, 16, len(index))]
    ends = rng.permutation(len(index))[:2000].astype(np.int32).reshape(2, -1)
    length = np.linalg.norm(np.subtract(*X[first_row[ends]]), axis=1)
    long_edges = Edges(*ends, length).take(length > distance.max())

    owner, slot = np.nonzero(distance <= core[:, None])
    rows = np.flatnonzero(of_row >= 0)
    a = first_row[np.concatenate([owner, long_edges.a, of_row[rows]])]
    b = np.concatenate([first_row[index[owner, slot]], first_row[long_edges.b], rows])
    expected = np.unique(np.sort(np.column_stack([a, b])[a != b]), axis=0)

    neighbours = Neighbours(index.astype(np.int32), distance)
    edges = ListedEdges(neighbours, core, long_edges, locations, threads)
    assert len(edges) == len(expected)
    assert np.array_equal(edges().ends, expected)
    assert np.allclose(
        edges().distance, np.linalg.norm(X[expected[:, 0]] - X[expected[:, 1]], axis=1)
    )
