"""The stored indexes against their definitions. These need no server."""

import numpy as np
import pytest

import rnggraph
from rnggraph.neo4j.indexes import BLOCK, question_indexes

RANDOM = np.random.default_rng(0)
SHAPES = {
    "cloud": RANDOM.normal(size=(700, 2)),
    "ties": RANDOM.integers(0, 20, (2 * BLOCK, 2)).astype(float),
    "growing gaps": np.arange(600.0)[:, None] ** 2,
    "shrinking gaps": np.arange(600.0)[:, None] ** 0.5,
    "duplicates": np.zeros((BLOCK + 1, 1)),
}


@pytest.fixture(scope="module", params=SHAPES)
def indexed(request):
    graph = rnggraph.build(SHAPES[request.param], 3)
    return graph, question_indexes(graph, [3], 5)


def test_a_block_gives_where_its_points_merge_with_every_earlier_one(indexed):
    graph, indexes = indexed
    order = np.concatenate(indexes.blocks["rows"].to_pylist())
    for block in indexes.blocks.to_pylist():
        places, gaps = np.array(block["places"]), np.array(block["gaps"])
        assert np.count_nonzero(places < block["start"]) <= np.log2(graph.n_points) + 1
        for high in (block["start"], block["start"] + len(block["rows"]) - 1):
            merges = [gaps[(low < places) & (places <= high)].max() for low in range(high)]
            assert merges == graph.merge_eps(order[:high], order[high], 3).tolist()


def test_a_clusters_slice_holds_the_points_of_it_and_its_descendants(indexed):
    graph, indexes = indexed
    tree = graph.hierarchy(3).condense(5)
    members = tree.point_cluster == np.arange(len(tree.parent))[:, None]
    for cluster in range(len(members) - 1, 0, -1):
        members[tree.parent[cluster]] |= members[cluster]
    place = np.array(indexes.points["rng_place"].to_pylist())[:, 2]
    start = np.array(indexes.clusters["rng_start"].to_pylist())[:, None]
    np.testing.assert_array_equal((start <= place) & (place < start + tree.size[:, None]), members)


def test_in_preorder_a_points_parent_is_the_one_before_it_or_an_ancestor_of_that(indexed):
    graph, indexes = indexed
    number = np.array(indexes.points["rng_preorder"].to_pylist())[:, 2]
    parent = {max(ends): min(ends) for ends in number[graph.hierarchy(3).mst[:, :2].astype(int)]}
    assert sorted(parent) == list(range(1, graph.n_points))
    line = [0]
    for child in sorted(parent):
        line = [*line[: line.index(parent[child]) + 1], child]
