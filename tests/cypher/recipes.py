"""The checks of queries/cookbook against Python, which each database's tests inherit."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import rnggraph

COOKBOOK = Path(__file__).parents[2] / "queries" / "cookbook"
MPTS, SIZE = [2, 3, 4], 4


def shops():
    """Ties, duplicates, a missing row, and a chain of groups that makes the cluster tree deep."""
    rng = np.random.default_rng(0)
    chain = [(x + 0.1 * j, -50) for x in np.cumsum(1 + np.arange(40) / 8) for j in range(4)]
    X = np.vstack([rng.integers(0, 25, (150, 2)), chain, [[np.nan, 0]]])
    table = {"name": [f"s{row:03}" for row in range(len(X))], "x": X[:, 0], "y": X[:, 1]}
    with pytest.warns(rnggraph.DataWarning):
        return rnggraph.build(table, kmax=4, id_column="name")


def purchases(graph):
    rng = np.random.default_rng(1)
    shop, amount = rng.choice(graph.ids, 500).tolist(), rng.integers(1, 99, 500).tolist()
    return {"buyer": [row % 7 for row in range(500)], "shop": shop, "amount": amount}


def clusters(graph, mpts, eps):
    """The ids in each cluster that has at least SIZE points."""
    labels = graph.hierarchy(mpts).cut(eps)
    groups = [graph.ids[labels == label].tolist() for label in range(labels.max() + 1)]
    return [group for group in groups if len(group) >= SIZE]


class Recipes:
    """Needs the fixtures `graph`, and `ask(recipe, **parameters)`, which returns tuples."""

    def test_every_recipe_has_a_test(self):
        assert all(hasattr(self, f"test_{file.stem}") for file in COOKBOOK.iterdir())

    @pytest.mark.parametrize(("mpts", "eps"), [(2, 1), (3, 2.0), (4, 5.5), (4, 1e3)])
    def test_cluster_members(self, graph, ask, mpts, eps):
        groups = clusters(graph, mpts, eps)
        assert groups
        for a in ("s000", "s001", "s150", "s309", "s310"):
            expected = [(member,) for group in groups if a in group for member in group]
            assert ask("cluster_members", a=a, mpts=mpts, eps=eps) == expected

    @pytest.mark.parametrize(("first", "last"), [(2, 4), (3, 3)])
    def test_stable_pairs(self, graph, ask, first, last):
        labels = dict(zip(graph.ids, graph.labels(SIZE, range(first, last + 1)), strict=True))
        ids = graph.ids[::2].tolist()
        expected = [
            (a, b)
            for a, b in itertools.combinations(ids, 2)
            if np.all((labels[a] == labels[b]) & (labels[a] >= 0))
        ]
        assert expected
        assert ask("stable_pairs", ids=ids, first=first, last=last) == expected

    def test_mst(self, graph, ask):
        expected = [
            (weight, *sorted(graph.ids[[int(a), int(b)]]))
            for a, b, weight in graph.hierarchy(4).mst
        ]
        assert [(weight, a, b) for a, b, weight in ask("mst")] == sorted(expected)

    def test_condensed_tree(self, graph, ask):
        tree, selection = graph.hierarchy(3).condense(SIZE), graph.hierarchy(3).select(SIZE)
        cluster, parent, size, birth, death, label = zip(
            *ask("condensed_tree", mpts=3), strict=True
        )
        assert [-1 if p is None else cluster.index(p) for p in parent] == tree.parent.tolist()
        assert np.array_equal([size, birth, death], [tree.size, tree.birth_eps, tree.death_eps])
        assert [label.index(k) for k in range(len(selection.clusters))] == list(selection.clusters)

    @pytest.mark.parametrize(("mpts", "eps"), [(2, 1), (3, 2.0), (4, 1e3)])
    def test_sum_by_cluster(self, graph, ask, mpts, eps):
        sales = purchases(graph)
        amounts = [
            np.array(sales["amount"])[np.isin(sales["shop"], group)]
            for group in clusters(graph, mpts, eps)
        ]
        found = [row[1:] for row in ask("sum_by_cluster", mpts=mpts, eps=eps)]
        assert sorted(found) == sorted((len(each), each.sum()) for each in amounts if len(each))
