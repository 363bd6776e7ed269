"""A graph with sample weights beside what defines it: the graph of its rows repeated."""

import warnings

import numpy as np

import rnggraph


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


class Weighted:
    """Random weights on a sample: mostly small, some 0, and some a cluster by themselves.

    Attributes:
        graph: Of the weighted rows.
        repeated: Of each row as often as its weight.
        origin: The row that each repeated row is a copy of.
        rows: Those with a weight above 0.
        copy: Each row's first copy. It means nothing for a row of weight 0.
    """

    def __init__(self, sample, kmax, weights=None, **options):
        if weights is None:
            weights = np.random.default_rng(sample.n).choice([0, 1, 1, 1, 2, 3, 9], sample.n)
            weights[np.flatnonzero(sample.usable)[-1]] = kmax + 1
        self.weights = np.asarray(weights)
        self.origin = np.repeat(np.arange(sample.n), weights)
        self.rows, self.copy = np.flatnonzero(weights), np.cumsum(weights) - weights
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rnggraph.DataWarning)
            self.graph = rnggraph.build(
                sample.data, kmax, sample.metric, sample_weight=weights, **options
            )
            self.repeated = rnggraph.build(
                sample.reordered(self.origin).data, kmax, sample.metric, **options
            )

    def check_rows(self, actual, of_repeated, absent):
        """Every copy has its row's value, and a row of weight 0 has `absent`."""
        assert_same(actual[self.origin], of_repeated)
        assert (actual[self.weights == 0] == absent).all()

    def heights(self, mpts):
        """Some eps at which the clusters change."""
        heights = np.unique(self.repeated.hierarchy(mpts).mst[:, 2])
        return sorted({0.0, *np.quantile(heights, [0.2, 0.6, 0.9, 1], method="lower").tolist()})

    def check_hierarchy(self, actual, min_cluster_size):
        expected = self.repeated.hierarchy(actual.mpts)
        for eps in self.heights(actual.mpts):
            self.check_rows(actual.cut(eps), expected.cut(eps), -1)

        tree, their_tree = actual.condense(min_cluster_size), expected.condense(min_cluster_size)
        for field in ("parent", "size", "birth_eps", "death_eps", "stability"):
            assert_same(getattr(tree, field), getattr(their_tree, field))
        self.check_rows(tree.point_cluster, their_tree.point_cluster, -1)
        self.check_rows(tree.point_eps, their_tree.point_eps, np.inf)

        for rule in (
            {},
            {"method": "leaf"},
            {"allow_single_cluster": True, "max_cluster_size": 40},
        ):
            ours, theirs = (h.select(min_cluster_size, **rule) for h in (actual, expected))
            self.check_rows(ours.labels, theirs.labels, -1)
            self.check_rows(ours.probabilities, theirs.probabilities, 0)
            assert_same(ours.stabilities, theirs.stabilities)
            assert_same(ours.clusters, theirs.clusters)
        scores = actual.outlier_scores(min_cluster_size)
        assert_same(scores[self.origin], expected.outlier_scores(min_cluster_size))

    def check_graph(self, actual, min_cluster_size):
        """All that a graph in memory has, but for the questions."""
        assert_same(actual.sample_weight, self.weights)
        assert actual.scaling == self.repeated.scaling
        self.check_rows(actual.labels(min_cluster_size), self.repeated.labels(min_cluster_size), -1)
        ends = self.origin[self.repeated.edges]
        between_rows = ends[:, 0] != ends[:, 1]
        edges, first = np.unique(ends[between_rows], axis=0, return_index=True)
        assert actual.edges.tolist() == edges.tolist()
        assert_same(actual.distances, self.repeated.distances[between_rows][first])
        for mpts in range(1, actual.kmax + 1):
            self.check_rows(actual.core_distances(mpts), self.repeated.core_distances(mpts), np.inf)
        for mpts in {1, actual.kmax}:
            self.check_hierarchy(actual.hierarchy(mpts), min_cluster_size)

    def check_questions(self, asked, min_cluster_size):
        repeated, rows, copy, mpts = self.repeated, self.rows, self.copy, asked.kmax
        heights = self.heights(mpts)
        assert_same(
            asked.cluster_counts(heights, min_cluster_size),
            repeated.cluster_counts(heights, min_cluster_size),
        )
        assert_same(asked.together_eps(rows[-3:]), repeated.together_eps(copy[rows[-3:]]))
        for eps in heights:
            clusters = (g.clusters(mpts, eps)["cluster"].to_numpy() for g in (asked, repeated))
            self.check_rows(*clusters, -1)
        eps = heights[len(heights) // 2]
        for a in rows[[0, len(rows) // 2, -1]]:
            assert_same(asked.merge_eps(a, rows), repeated.merge_eps(copy[a], copy[rows]))
            assert_same(
                asked.same_cluster(a, rows, mpts, eps),
                repeated.same_cluster(copy[a], copy[rows], mpts, eps),
            )
            members = self.origin[repeated.cluster_of(copy[a], mpts, eps)]
            assert_same(asked.cluster_of(a, mpts, eps), np.unique(members))
            self._check_listing(a, asked.companions(a, eps), repeated.companions(copy[a], eps))
            self._check_listing(
                a,
                asked.co_membership(a, min_cluster_size),
                repeated.co_membership(copy[a], min_cluster_size),
            )
            steps = asked.path(a, rows[-1], mpts)["weight"].to_pylist()
            assert max(steps, default=np.inf) == repeated.merge_eps(copy[a], copy[rows[-1]], mpts)

    def _check_listing(self, a, actual, of_repeated):
        copies, values = of_repeated.to_pydict().values()
        expected = dict(zip(self.origin[copies].tolist(), values, strict=True))
        expected.pop(a, None)
        assert list(zip(*actual.to_pydict().values(), strict=True)) == list(expected.items())
