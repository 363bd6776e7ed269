"""Every release must open this graph. Never write it again: a new format gets a new fixture.

Its rows lie along a line, so the answers can be worked out by hand.
"""

from pathlib import Path

import numpy as np

import rnggraph

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-1"
inf, nan = np.inf, np.nan


def test_format_1_holds_its_rows():
    graph = rnggraph.load(FIXTURE)
    assert (graph.metric, graph.kind, graph.kmax) == ("euclidean", "rng", 3)
    assert (graph.id_column, graph.columns) == ("name", ("x", "y"))
    assert graph.ids.tolist() == ["a", "b", "copy of a", "missing", "c", "007", "é", "z"]
    x = [0, 1, 0, nan, 3, 10, 12, 15]
    np.testing.assert_array_equal(graph.coordinates, np.column_stack([x, [5] * 8]))
    assert graph.attributes.to_pydict() == {"side": ["west"] * 3 + [None, "west"] + ["east"] * 3}


def test_format_1_gives_its_answers():
    graph = rnggraph.load(FIXTURE)
    assert graph.core_distances(2).tolist() == [0, 1, 0, inf, 2, 2, 2, 3]
    assert graph.core_distances(3).tolist() == [1, 1, 1, inf, 3, 5, 3, 5]
    assert graph.edges.tolist() == [[0, 1], [0, 2], [0, 4], [1, 4], [4, 5], [5, 6], [5, 7], [6, 7]]
    assert graph.distances.tolist() == [1, 0, 3, 2, 7, 2, 5, 3]
    weights = [graph.hierarchy(mpts).mst[:, 2].tolist() for mpts in (1, 2, 3)]
    assert weights == [[0, 1, 2, 2, 3, 7], [0, 1, 2, 2, 3, 7], [1, 1, 3, 5, 5, 7]]
    assert graph.labels(3).T.tolist() == [[0, 0, 0, -1, 0, 1, 1, 1]] * 3
    assert graph.merge_eps("copy of a", "c").tolist() == [2, 2, 3]
