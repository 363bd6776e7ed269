"""Brute force, in place of a traversal of the k-d tree, changes nothing."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rnggraph
from rnggraph.graphs import candidates
from rnggraph.neighbors import brute_force, tree_search
from tests import samples
from tests.io.saved.folders import everything
from tests.twins import graph


def of_coordinates(cases):
    return [case for case in cases if "precomputed" not in case.id]


def set_budget(monkeypatch, share):
    for module in (tree_search, candidates):
        monkeypatch.setattr(
            module, "traversal_budget", lambda space, _: int(share * len(space.points))
        )


@pytest.fixture
def by_brute_force(monkeypatch):
    """The query blocks that brute force has served, for neighbours and for edges."""
    counts = {"_search": 0, "_by_brute_force": 0}

    def watch(module, name, position):
        kernel = getattr(module, name)

        def counted(*arguments):
            counts[name] += len(arguments[position])
            return kernel(*arguments)

        monkeypatch.setattr(module, name, counted)

    watch(brute_force, "_search", 1)
    watch(candidates, "_by_brute_force", 3)
    return counts


def check_against_twin_and_traversal(sample, monkeypatch, shares):
    expected = graph.rng_edges(sample.distances, sample.kmax)
    set_budget(monkeypatch, 2)
    traversed_core = sample.build(graph="core")
    for share in shares:
        set_budget(monkeypatch, share)
        g = sample.build(n_jobs=1)
        assert_array_equal(g.edges, expected)
        assert_array_equal(
            g.core_distances(sample.kmax), graph.core_distances(sample.distances, sample.kmax)
        )
        assert_array_equal(sample.build(graph="core").edges, traversed_core.edges)


@pytest.mark.parametrize("sample", of_coordinates(samples.SMALL), indirect=True)
def test_brute_force_finds_the_rng_and_the_core_graph(sample, monkeypatch):
    check_against_twin_and_traversal(sample, monkeypatch, [0])


@pytest.mark.parametrize("large_sample", of_coordinates(samples.LARGE), indirect=True)
def test_so_it_does_when_it_takes_over_from_a_traversal(large_sample, monkeypatch):
    check_against_twin_and_traversal(large_sample, monkeypatch, [0, 0.25])


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan", "chebyshev"])
def test_data_that_fills_many_dimensions_gets_brute_force(metric, by_brute_force):
    sample = samples.Sample(np.random.default_rng(0).normal(size=(2101, 35)), metric, kmax=3)
    edges = sample.build(n_jobs=1).edges
    assert min(by_brute_force.values()) > 100
    assert_array_equal(edges, graph.rng_edges(sample.distances, 3))


@pytest.mark.slow
def test_a_plane_in_many_dimensions_stays_in_the_tree(by_brute_force):
    rng = np.random.default_rng(0)
    rnggraph.build(rng.normal(size=(20_000, 2)) @ rng.normal(size=(2, 35)))
    assert max(by_brute_force.values()) == 0


@pytest.mark.parametrize("kind", ["rng", "core"])
def test_the_size_of_a_tile_changes_nothing(kind, monkeypatch):
    """It is 8, 2 and 1 query blocks for these numbers of threads."""
    set_budget(monkeypatch, 0)
    X = np.random.default_rng(0).integers(0, 2, (900, 70))
    one, *others = (everything(rnggraph.build(X, 4, graph=kind, n_jobs=n)) for n in (1, 3, 9))
    assert others == [one, one]
