import contextlib
import logging
import math
import re
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rnggraph
from rnggraph.errors import InputError
from rnggraph.neo4j import DatabaseError, algorithms
from rnggraph.neo4j.client import open_runner
from rnggraph.neo4j.statements import loader
from tests import given_lists, samples
from tests.hierarchy import checks
from tests.io.export.engine_contract import CASES, EngineContract
from tests.twins import hierarchy as twin
from tests.weighted import Weighted


def case_name(case):
    return f"{case[0].__name__}-{case[1]}"


class InDatabaseContract(EngineContract):
    """The contract of every engine, and the same for the tree and the cuts that stay in Neo4j.

    Subclass it with `ENGINE` and a fixture `store`: graph -> stored graph.
    """

    @pytest.fixture(scope="class", params=CASES, ids=case_name)
    @classmethod
    def case(cls, request, store):
        sample = samples.draw(*request.param, kmax=6)
        return sample, store(sample.graph)

    @pytest.fixture(scope="class")
    @classmethod
    def hierarchies(cls, case):
        sample, stored = case
        return [(stored.hierarchy(m, cls.ENGINE), sample.mrd(m)) for m in sample.some_mpts]

    def test_the_tree_alone(self, case):
        sample, stored = case
        tree = stored.mst(sample.kmax, self.ENGINE)
        checks.assert_minimum_spanning_tree(tree, sample.mrd(sample.kmax))
        assert (tree[:, 0] < tree[:, 1]).all()

    def test_cuts_made_in_the_database(self, case):
        sample, stored = case
        mpts = (sample.kmax + 1) // 2
        mrd = sample.mrd(mpts)
        heights = twin.mst_weights(mrd)
        middle = heights[len(heights) // 2]
        for eps in {0.0, np.nextafter(middle, 0), middle, math.inf}:
            assert_array_equal(stored.cut(mpts, eps, self.ENGINE), twin.cut(mrd, eps), f"{eps!r}")

    def test_a_graph_that_is_joined_at_infinity(self, store):
        graph, _ = given_lists.islands()
        stored = store(graph)
        for mpts in (1, graph.kmax):
            expected = graph.hierarchy(mpts)
            assert_array_equal(stored.mst(mpts, self.ENGINE)[:, 2], expected.mst[:, 2])
            for eps in (0.2, math.inf):
                assert_array_equal(stored.cut(mpts, eps, self.ENGINE), expected.cut(eps))

    def test_a_weight_is_the_same_as_repeating_its_row(self, store):
        case = Weighted(samples.draw(samples.missing_rows, "euclidean"), 4, scale="robust")
        stored, repeated = store(case.graph), case.repeated.hierarchy(4)
        case.check_hierarchy(stored.hierarchy(4, self.ENGINE), 6)
        for eps in case.heights(4)[1:3]:
            case.check_rows(stored.cut(4, eps, self.ENGINE), repeated.cut(eps), -1)

    def test_one_heavy_row_has_no_edge_and_is_a_cluster(self, store):
        stored = store(rnggraph.build([[0], [1]], 2, sample_weight=[0, 5]))
        assert stored.mst(2, self.ENGINE).shape == (0, 3)
        assert stored.cut(2, 0, self.ENGINE).tolist() == [-1, 0]
        assert stored.hierarchy(2, self.ENGINE).cut(0).tolist() == [-1, 0]
        assert stored.read().sample_weight.tolist() == [0, 5]


@pytest.fixture(scope="module")
def store(db, new_name):
    return lambda graph, **options: db.write(graph, new_name(), **options)


@pytest.fixture(scope="module")
def line():
    return rnggraph.build([[0], [1], [3], [7], [8]], 2)


class TestCypher(InDatabaseContract):
    ENGINE = "cypher"

    def test_ties_are_broken_by_rows(self, case):
        sample, stored = case
        graph, mpts = sample.graph, sample.kmax
        part, kruskal = list(range(sample.n)), []
        for weight, (a, b) in sorted(zip(graph.weights(mpts), graph.edges.tolist(), strict=True)):
            if part[a] != part[b]:
                part = [part[a] if p == part[b] else p for p in part]
                kruskal.append([a, b, weight])
        assert stored.mst(mpts, "cypher").tolist() == kruskal

    @pytest.mark.parametrize(
        "gaps",
        [np.arange(1, 258), [(i & -i) for i in range(1, 256)]],
        ids=["one long chain of pointers", "as many rounds as can be"],
    )
    def test_the_worst_cases_end_with_the_whole_tree(self, store, gaps):
        stored = store(rnggraph.build(np.cumsum([0, *gaps])[:, None], 1))
        assert stored.mst(1, "cypher")[:, 2].tolist() == sorted(gaps)
        assert not stored.cut(1, math.inf, "cypher").any()


class TestGds(InDatabaseContract):
    ENGINE = "gds"

    @pytest.fixture(scope="class")
    @classmethod
    def store(cls, gds_address, new_name):
        with rnggraph.neo4j.connect(*gds_address) as db:
            yield lambda graph: db.write(graph, new_name())

    @pytest.fixture
    def projections(self, gds_address):
        statement = "CALL gds.graph.list() YIELD graphName WHERE graphName STARTS WITH 'rnggraph-'"
        with contextlib.closing(open_runner(*gds_address)) as runner:
            yield lambda: runner.read(f"{statement} RETURN graphName")

    def test_it_is_the_default_and_leaves_no_projection(
        self, store, line, projections, monkeypatch
    ):
        stored = store(line)
        monkeypatch.delattr(algorithms, "Boruvka")
        assert stored.mst(2)[:, 2].tolist() == [1, 1, 2, 4]
        assert stored.cut(2, 2).tolist() == [0, 0, 0, 1, 1]
        assert projections() == []

    @pytest.mark.parametrize("refused", ["gds_project", "gds_cut"])
    def test_the_default_is_cypher_if_the_server_refuses(
        self, store, line, projections, monkeypatch, refused
    ):
        # Aura refuses a projection that lacks a setting. This server refuses a bad setting.
        def with_bad_setting(name):
            text = loader(name)
            return (
                re.sub("{(?=undirected|sourceNode)", "{readConcurrency: 0, ", text)
                if name == refused
                else text
            )

        stored = store(line)
        monkeypatch.setattr(algorithms, "loader", with_bad_setting)
        assert stored.cut(2, 2).tolist() == [0, 0, 0, 1, 1]
        with pytest.raises(DatabaseError, match="Concurrency"):
            stored.cut(2, 2, "gds")
        assert projections() == []

    def test_it_is_found_used_and_freed_in_one_read_transaction(
        self, store, line, gds_address, caplog
    ):
        """A cluster routes each transaction separately, by its mode."""
        uri = gds_address.uri.replace("bolt", "neo4j", 1)
        with rnggraph.neo4j.connect(uri, gds_address.auth) as db:
            stored = db.graph(store(line).name)
            with caplog.at_level(logging.DEBUG, "neo4j"):
                assert stored.cut(2, 2, "gds").tolist() == [0, 0, 0, 1, 1]
        [transaction] = re.findall(r"(?s)C: BEGIN [^\n]*'mode': 'r'.*?C: COMMIT", caplog.text)
        assert "SHOW PROCEDURES" in transaction
        assert transaction.count("gds.") == caplog.text.count("gds.")


def test_without_gds_the_default_is_cypher_and_gds_is_refused(store, line, runner):
    if runner.read(loader("gds_installed"))[0]["installed"]:
        pytest.skip("this server has Graph Data Science")
    stored = store(line)
    assert stored.mst(1).tolist() == [[0, 1, 1], [3, 4, 1], [1, 2, 2], [2, 3, 4]]
    with pytest.raises(DatabaseError, match=r"no Graph Data Science.*'cypher'"):
        stored.mst(1, "gds")


def test_an_unknown_engine_and_an_absent_mpts_are_refused(store, line):
    stored = store(line, mpts=[2])
    with pytest.raises(InputError, match=r"'igraph'.*cypher, gds"):
        stored.hierarchy(2, "igraph")
    with pytest.raises(InputError, match="holds only 2"):
        stored.mst(1)


def test_a_cut_takes_any_kind_of_number_and_nothing_else(store, line):
    stored = store(line)
    assert stored.cut(2, Fraction(5, 2)).tolist() == [0, 0, 0, 1, 1]
    for eps in (-1, math.nan, "2", None):
        with pytest.raises(InputError, match="distance"):
            stored.cut(2, eps)


@pytest.mark.parametrize(
    ("change", "ask"),
    [
        ("DELETE edge", lambda stored: stored.cut(1, 1.0, "cypher")),
        ("DETACH DELETE p", lambda stored: stored.hierarchy(1, "cypher")),
        ("REMOVE edge.mrd_1", lambda stored: stored.mst(1, "cypher")),
    ],
)
def test_a_graph_that_was_changed_is_refused(store, line, runner, change, ask):
    stored = store(line)
    match = "MATCH (p:Point {graph: $name, id: 2})-[edge:RNG]-() "
    runner.write(match + change, name=stored.name)
    with pytest.raises(DatabaseError, match="changed after its load"):
        ask(stored)
    # A drop would take an edge without its weight for the user's own, and keep its ends.
    runner.write(match + "DELETE edge", name=stored.name)
