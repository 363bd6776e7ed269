"""What every `Questions` must answer, wherever its graph is kept.

Subclass `QuestionsContract` and override the fixture `keep`. Each graph is kept once for the class.
"""

import copy
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.errors import DataWarning, InputError
from tests import given_lists, samples
from tests.twins.questions import Answers

AIRPORTS = Path(__file__).parents[2] / "examples" / "airports.csv"


def row_numbers(n):
    return list(range(n))


def scattered_integers(n):
    return ((np.random.default_rng(0).permutation(n) - 7) * (2**53 + 1)).tolist()


def awkward_texts(n):
    odd = ["17", "017", "0E0", "it's", 'a "b"', "`x`", "Zürich", "back\\slash", "$a"]
    return (odd + [f"p{number}" for number in range(n, 0, -1)])[:n]


CASES = [
    (samples.blobs, "euclidean", awkward_texts, 6),
    (samples.grid, "manhattan", row_numbers, 5),
    (samples.missing_rows, "euclidean", scattered_integers, 6),
    (samples.small_integers, "chebyshev", awkward_texts, 4),
]


class Case:
    """A small graph in the store under test, and the slow reference answers for it."""

    def __init__(self, keep, shape, metric, naming, kmax, min_cluster_size, some_mpts=False):
        sample = samples.draw(shape, metric, kmax=kmax)
        self.n, self.kmax, self.ids = sample.n, sample.kmax, naming(sample.n)
        columns = {f"x{j}": column for j, column in enumerate(sample.data.T)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            table = pa.table({"name": self.ids} | columns)
            self.graph = rnggraph.build(table, self.kmax, metric, id_column="name")
        self.mpts = [2, self.kmax - 1] if some_mpts else list(range(1, self.kmax + 1))
        self.asked = keep(self.graph, min_cluster_size, self.mpts)
        self.twin = Answers(sample.distances, self.mpts)
        self.rows = sorted({0, 1, self.n // 3, self.n // 2, self.n - 2} & set(range(self.n)))

    def heights(self, m, a=None):
        """Exact merge heights, the floats just below them, and both extremes."""
        merges = self.twin.merge[m] if a is None else self.twin.merge[m][a]
        merges = np.unique(merges[np.isfinite(merges)])
        exact = merges[[0, len(merges) // 2, -1]] if len(merges) else merges
        return sorted({0.0, *exact.tolist(), *np.nextafter(exact, 0).tolist(), np.inf})

    def over_mpts(self, value):
        """Stack `value(m)` along a last axis, with NaN for the mpts that are not held."""
        blank = np.full(np.shape(value(self.mpts[0])), np.nan)
        columns = [value(m) if m in self.mpts else blank for m in range(1, self.kmax + 1)]
        return np.stack(columns, axis=-1)

    def named(self, pairs):
        return [(self.ids[row], value) for row, value in pairs]


class JoinedAtInfinity(Case):
    """Components with no finite distance between them, and points with infinite core distances."""

    def __init__(self, keep, min_cluster_size, some_mpts):
        self.graph, D = given_lists.islands()
        self.n, self.kmax, self.ids = len(D), self.graph.kmax, row_numbers(len(D))
        self.mpts = [2, self.kmax - 1] if some_mpts else list(range(1, self.kmax + 1))
        self.asked = keep(self.graph, min_cluster_size, self.mpts)
        finite = Answers(D, self.mpts)
        self.twin = copy.copy(finite)
        self.twin.cut = lambda m, eps: finite.cut(m, min(eps, given_lists.FAR / 2))
        self.twin.mrd = {m: given_lists.infinite(mrd) for m, mrd in self.twin.mrd.items()}
        self.twin.merge = {m: given_lists.infinite(eps) for m, eps in self.twin.merge.items()}
        self.rows = [0, 1, self.n // 2, *np.argsort(self.graph.core_distances(3))[-3:].tolist()]


def pairs_of(table, name, kind):
    assert table.column_names == ["id", name]
    assert table[name].type == kind
    return list(zip(table["id"].to_pylist(), table[name].to_pylist(), strict=True))


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


class QuestionsContract:
    min_cluster_size = 4
    some_mpts = False

    @pytest.fixture(scope="class")
    @classmethod
    def keep(cls):
        """A function of (graph, min_cluster_size, list of mpts) that gives the `Questions`."""
        raise NotImplementedError

    @pytest.fixture(
        scope="class", params=[*CASES, (given_lists.islands,)], ids=lambda case: case[0].__name__
    )
    @classmethod
    def case(cls, request, keep):
        if request.param[0] is given_lists.islands:
            return JoinedAtInfinity(keep, cls.min_cluster_size, cls.some_mpts)
        return Case(keep, *request.param, cls.min_cluster_size, cls.some_mpts)

    @pytest.fixture(scope="class")
    @classmethod
    def airports(cls, keep):
        graph = rnggraph.build(
            AIRPORTS, 32, "haversine", columns=["latitude", "longitude"], id_column="iata"
        )
        mpts = [1, 4, 16, 32] if cls.some_mpts else list(range(1, 33))
        return keep(graph, cls.min_cluster_size, mpts)

    def test_merge_eps_of_every_pair(self, case):
        ids = np.array(case.ids)
        assert_same(case.asked.merge_eps(ids[:, None], ids), case.over_mpts(case.twin.merge.get))

    def test_merge_eps_has_an_axis_only_for_what_is_plural(self, case):
        ask, (a, b, c), low, high = case.asked.merge_eps, case.ids[:3], case.mpts[0], case.mpts[-1]
        expected = case.over_mpts(case.twin.merge.get)
        assert_same(ask(b, c), expected[1, 2])
        assert_same(ask([b], c), expected[[1], 2])
        assert_same(ask([a, b], (b, c)), expected[[0, 1], [1, 2]])
        assert_same(ask(b, [a, c], high), expected[1, [0, 2], high - 1])
        assert_same(ask(b, c, [high, low]), expected[1, 2, [high - 1, low - 1]])
        assert_same(ask([], []), np.empty((0, case.kmax)))
        assert type(ask(b, c, high)) is float
        assert ask(b, c, high) == expected[1, 2, high - 1]

    def test_same_cluster(self, case):
        for m in case.mpts:
            for a in case.rows[:3]:
                for eps in case.heights(m, a):
                    expected = case.twin.with_point(a, m, eps)
                    assert_same(case.asked.same_cluster(case.ids[a], case.ids, m, eps), expected)
                    one = case.asked.same_cluster(case.ids[1], case.ids[a], m, eps)
                    assert one is bool(expected[1])

    def test_together_eps(self, case):
        for rows in ([1], [1, 1], [2, 1], case.rows, list(range(1, case.n, 4))):
            expected = case.over_mpts(lambda m, rows=rows: case.twin.together_eps(rows, m))
            assert_same(case.asked.together_eps([case.ids[row] for row in rows]), expected)

    def test_cluster_of(self, case):
        for m in case.mpts:
            for a in case.rows:
                for eps in case.heights(m, a):
                    expected = case.graph.ids[case.twin.with_point(a, m, eps)]
                    assert_same(case.asked.cluster_of(case.ids[a], m, eps), expected)

    def test_clusters(self, case):
        for m in case.mpts:
            for eps in case.heights(m):
                found = pairs_of(case.asked.clusters(m, eps), "cluster", pa.int64())
                assert found == case.named(enumerate(case.twin.cut(m, eps)))

    def test_companions(self, case):
        for a in case.rows:
            for eps in {*case.heights(case.mpts[0], a), *case.heights(case.mpts[-1], a)}:
                found = pairs_of(case.asked.companions(case.ids[a], eps), "max_mpts", pa.int64())
                assert found == case.named(case.twin.companions(a, eps))

    def test_co_membership(self, case):
        for a in range(0, case.n, 3):
            table = case.asked.co_membership(case.ids[a], self.min_cluster_size)
            expected = case.twin.co_membership(a, self.min_cluster_size)
            assert pairs_of(table, "share", pa.float64()) == case.named(expected)

    def test_cluster_counts(self, case):
        size = self.min_cluster_size
        levels = [eps for m in case.mpts for eps in case.heights(m)]
        expected = case.over_mpts(lambda m: [case.twin.cluster_count(m, e, size) for e in levels])
        assert_same(case.asked.cluster_counts(levels, size), expected.T)
        assert case.asked.cluster_counts([], size).shape == (case.kmax, 0)

    def test_a_path_follows_edges_and_peaks_at_the_merge(self, case):
        edges = set(map(tuple, case.graph.edges.tolist()))
        duplicates = case.graph.edges[case.graph.distances == 0][:3].tolist()
        pairs = [(a, b) for a in case.rows for b in case.rows[1:3]] + duplicates
        pairs += [(a, b) for _, a in duplicates for _, b in duplicates]
        for m in (case.mpts[0], case.mpts[-1]):
            for a, b in pairs:
                table = case.asked.path(case.ids[a], case.ids[b], m)
                path, merge = pairs_of(table, "weight", pa.float64()), case.twin.merge[m][a, b]
                if np.isinf(case.graph.core_distances(1)[[a, b]]).any():
                    assert path == []
                    continue
                rows, weights = [case.ids.index(id_) for id_, _ in path], [w for _, w in path]
                hops = list(zip([a, *rows], rows, strict=False))
                assert (rows[0], rows[-1], len(set(rows))) == (a, b, len(rows))
                assert {(min(hop), max(hop)) for hop in hops[1:]} <= edges
                assert weights == [case.twin.mrd[m][hop] for hop in hops]
                assert max(weights) == merge

    def test_an_id_of_the_other_type_is_found_where_it_reads_the_same(self, case):
        row, other = (0, 17) if case.ids[0] == "17" else (1, str(case.ids[1]))
        assert_same(
            case.asked.merge_eps(other, case.ids), case.asked.merge_eps(case.ids[row], case.ids)
        )
        with pytest.raises(KeyError, match="no point has the id '001'"):
            case.asked.merge_eps("001", other)

    def test_every_question_refuses_an_unknown_id(self, case):
        ask, a, m = case.asked, case.ids[1], case.mpts[0]
        for question in (
            lambda b: ask.same_cluster(a, b, m, 1),
            lambda b: ask.merge_eps([a, b], a),
            lambda b: ask.together_eps([a, b]),
            lambda b: ask.cluster_of(b, m, 1),
            lambda b: ask.companions(b, 1),
            lambda b: ask.co_membership(b, self.min_cluster_size),
            lambda b: ask.path(a, b, m),
        ):
            for unknown in (-1, 4321):
                with pytest.raises(InputError, match=f"^no point has the id '?{unknown}") as error:
                    question(unknown)
                assert isinstance(error.value, KeyError)

    @pytest.mark.parametrize(
        ("question", "arguments", "message"),
        [
            ("merge_eps", ("JKF", "BOS"), "nearest: 'JFK'"),
            ("merge_eps", ("jfk", "BOS"), "nearest: 'JFK'"),
            ("merge_eps", ("JFK", "BOS", 33), "larger kmax"),
            ("merge_eps", (["JFK", "SEA"], ["BOS"] * 3), "as many ids"),
            ("merge_eps", ("JFK", None), "text or a whole number"),
            ("same_cluster", ("JFK", "BOS", None, 1), "whole number"),
            ("same_cluster", ("JFK", "BOS", 4, float("nan")), "zero or more"),
            ("cluster_of", (["JFK", "BOS"], 4, 1), "one id"),
            ("clusters", (0, 1), "starts at 1"),
            ("companions", ("JFK", -1), "zero or more"),
            ("co_membership", ("JFK", 1), "at least 2"),
            ("cluster_counts", ([1], 0), "at least 1"),
            ("together_eps", ([],), "at least one"),
        ],
    )
    def test_a_mistake_is_explained(self, airports, question, arguments, message):
        with pytest.raises(InputError, match=message):
            getattr(airports, question)(*arguments)

    def test_the_airports_reference_values(self, airports):
        mpts = [1, 4, 16, 32]
        merges = airports.merge_eps("JFK", ["BOS", "LAX"], mpts).round(3).tolist()
        assert merges == [[31.279, 37.690, 72.385, 112.636], [87.909, 100.622, 166.793, 236.842]]
        assert [len(airports.cluster_of("SEA", m, 100)) for m in mpts] == [3046, 416, 16, 0]
