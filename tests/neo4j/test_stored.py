"""What the contract's small graphs do not reach: many blocks, other files, stale objects."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import rnggraph
from rnggraph.errors import DataWarning, InputError
from rnggraph.neo4j import DatabaseError
from rnggraph.neo4j.indexes import BLOCK
from rnggraph.neo4j.statements import query

MPTS = [1, 4]


@pytest.fixture(scope="module")
def graph():
    """Ties, copies and missing rows, in a whole number of blocks."""
    random = np.random.default_rng(0)
    centres = random.integers(0, 6, (5 * BLOCK, 1)) * [25.0, 7.0]
    points = centres + np.round(random.normal(0, 4, centres.shape))
    points[[0, 77, 300]] = np.nan
    with pytest.warns(DataWarning):
        return rnggraph.build(points, 5)


@pytest.fixture(scope="module")
def stored(db, new_name, graph):
    return db.write(graph, new_name(" it's `odd` \\"), mpts=MPTS)


@pytest.fixture(scope="module")
def at_block_ends(runner, stored):
    """The ids on both sides of each boundary between blocks."""
    found = runner.read(
        "MATCH (g:RngGraph {name: $name}), (b:RngBlock {rng_load: g.load, mpts: 4}) "
        "UNWIND [b.rows[0], b.rows[-1]] AS row RETURN row ORDER BY row",
        name=stored.name,
    )
    return [row for (row,) in found]


def test_pairs_in_different_blocks(graph, stored, at_block_ends):
    a, b = np.array(at_block_ends)[:, None], np.arange(0, graph.n_points, 11)
    np.testing.assert_array_equal(
        stored.merge_eps(a, b, [4, 1, 4]), graph.merge_eps(a, b, [4, 1, 4])
    )
    for pair in pairwise(at_block_ends):
        merge = graph.merge_eps(*pair, 4)
        assert stored.together_eps(pair)[3] == merge
        assert stored.same_cluster(*pair, 4, merge) == (merge < np.inf)
        assert not stored.same_cluster(*pair, 4, np.nextafter(merge, 0))
        assert stored.path(*pair, 4) == graph.path(*pair, 4)


@pytest.mark.parametrize("eps", [1, 2, 5, np.inf])
def test_clusters_that_span_blocks(graph, stored, at_block_ends, eps):
    assert stored.clusters(4, eps) == graph.clusters(4, eps)
    for a in at_block_ends:
        np.testing.assert_array_equal(stored.cluster_of(a, 4, eps), graph.cluster_of(a, 4, eps))
        last = {id_: m for m in MPTS for id_ in graph.cluster_of(a, m, eps).tolist() if id_ != a}
        assert dict(zip(*stored.companions(a, eps).to_pydict().values(), strict=True)) == last


def test_selected_clusters_that_span_blocks(runner, graph, stored, at_block_ends):
    labels = graph.labels(5, MPTS)
    for a in at_block_ends:
        together = (labels == labels[a]) & (labels >= 0)
        members = runner.read(query("selected_cluster"), graph=stored.name, a=a, mpts=4)
        assert list(map(tuple, members)) == [
            (p, labels[a, 1]) for p in np.flatnonzero(together[:, 1])
        ]
        shares = {p: share for p, share in enumerate(together.mean(axis=1)) if share and p != a}
        assert dict(zip(*stored.co_membership(a).to_pydict().values(), strict=True)) == shares


def test_a_cluster_joins_its_points_by_label_and_by_place(runner, graph, stored):
    joined = runner.read(
        """
        MATCH (c:Cluster {graph: $name, mpts: 4, selected: true}), (p:Point {graph: $name})
        WITH c, p.id AS id, p.rng_label[3] = c.label AS by_label,
             c.rng_start <= p.rng_place[3] < c.rng_start + c.size AS by_place
        WHERE by_label OR by_place
        RETURN id, c.label, by_label AND by_place ORDER BY id
        """,
        name=stored.name,
    )
    labels = graph.hierarchy(4).select(5).labels
    assert list(map(tuple, joined)) == [(p, labels[p], True) for p in np.flatnonzero(labels >= 0)]


def test_the_cluster_tree_has_every_ancestor_and_their_children(
    runner, graph, stored, at_block_ends
):
    tree = graph.hierarchy(4).condense(5)
    for a in at_block_ends:
        cluster, expected = tree.point_cluster[a], []
        while cluster >= 0:
            children = sorted(tree.size[tree.parent == cluster])
            expected.append((tree.size[cluster], [*children, tree.size[cluster]]))
            cluster = tree.parent[cluster]
        found = runner.read(query("cluster_tree"), graph=stored.name, a=a, mpts=4)
        sizes = [(size, sorted(p.end_node["size"] for p in paths)) for size, _, paths in found]
        assert sizes == expected


@pytest.mark.parametrize(
    "question",
    ["same_cluster", "cluster_of", "clusters", "path", "selected_cluster", "cluster_tree"],
)
def test_a_file_has_no_rows_for_an_mpts_that_is_not_stored(runner, stored, question):
    for mpts in (0, 2, 5, 99):
        assert not runner.read(query(question), graph=stored.name, a=1, b=2, mpts=mpts, eps=9)


@pytest.mark.parametrize("question", ["same_cluster", "together_eps", "merge_eps", "path"])
def test_a_file_has_no_rows_if_one_of_its_ids_is_unknown(runner, stored, question):
    given = {"a": 1, "b": -5, "ids": [1, -5], "pairs": [[1, -5]], "mpts": 4, "eps": 9}
    assert not runner.read(query(question), graph=stored.name, **given)


def test_a_setting_that_is_not_stored_says_how_to_add_it(stored):
    with pytest.raises(
        InputError, match=r"only 1, 4; write or build it again with mpts=\[1, 2, 4\]"
    ):
        stored.cluster_of(1, 2, 1.0)
    with pytest.raises(InputError, match=r"written with 5; .* with min_cluster_size=8 and replace"):
        stored.co_membership(1, 8)
    with pytest.raises(InputError, match="ask the graph in memory"):
        stored.cluster_counts([1], 1)


def test_an_unknown_integer_is_shown_its_neighbours(stored):
    with pytest.raises(KeyError, match="nearest: 639, 638, 637"):
        stored.merge_eps(1, 700)


def test_a_graph_too_small_for_a_cluster(db, name):
    stored = db.write(rnggraph.build({"id": ["a", "b"], "x": [0, 3]}, 2, id_column="id"), name)
    assert stored.merge_eps("a", "b").tolist() == [3, 3]
    assert stored.cluster_counts([0, 9]).tolist() == [[0, 0], [0, 0]]
    assert len(stored.co_membership("a")) == 0
    with pytest.raises(KeyError, match="no point has the id"):
        stored.merge_eps("a", "\ud800")


def test_a_stored_graph_says_when_it_is_replaced_or_dropped(db, name):
    def assert_refuses(stored, why):
        for question in (
            lambda: stored.same_cluster(0, 1, 1, 1),
            lambda: stored.merge_eps(0, 1),
            lambda: stored.merge_eps(0, 5),
            lambda: stored.together_eps([0, 1]),
            lambda: stored.cluster_of(0, 1, 1),
            lambda: stored.clusters(1, 1),
            lambda: stored.companions(0, 1),
            lambda: stored.co_membership(0),
            lambda: stored.cluster_counts([1]),
            lambda: stored.path(0, 1, 1),
            lambda: stored.mst(1),
            stored.read,
        ):
            with pytest.raises(DatabaseError, match=f"has been {why}"):
                question()

    old = db.write(rnggraph.build(np.arange(6.0)[:, None], 2), name)
    new = db.write(rnggraph.build(np.arange(0, 8.0, 2)[:, None], 2), name, replace=True)
    assert_refuses(old, "replaced")
    assert new.merge_eps(0, 1, 1) == 2
    db.drop(name)
    assert_refuses(new, "dropped")


def test_a_pair_question_is_two_statements(db, stored, monkeypatch):
    opened, read, sent = db.graph(stored.name), db._runner.read, []
    monkeypatch.setattr(
        db._runner, "read", lambda text, **given: sent.append(text) or read(text, **given)
    )
    opened.same_cluster(1, 2, 4, 1)
    opened.merge_eps(3, np.int64(4))
    assert sent == list(map(query, ["same_cluster", "settings", "merge_eps", "settings"]))


def test_a_question_does_not_load_numba(address, stored, monkeypatch):
    for variable, value in address.environment.items():
        monkeypatch.setenv(variable, value)
    script = (
        "import sys, rnggraph; rnggraph.neo4j.connect().graph(sys.argv[1]).companions(1, 2); "
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, stored.name]).strip() == b"False"
