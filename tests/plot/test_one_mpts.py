from collections import Counter

import numpy as np
import pytest
from matplotlib.figure import Figure

import rnggraph
from rnggraph import plot
from rnggraph.view.colours import NOISE, PALETTE
from tests.plot import drawn


def scatter_colours(graph, *settings, **options):
    return drawn.row_colours(
        plot.points(graph, *settings, ax=Figure().subplots(), **options), graph
    )


@pytest.mark.parametrize("options", [{}, {"method": "leaf"}, {"eps": 0.8}])
def test_colours_partition_the_points_as_the_labels_do(graph, ax, options):
    weights = drawn.weights(graph)
    if "eps" in options:
        labels = graph.hierarchy(4).cut(0.8)
        labels[np.bincount(labels + 1, weights)[labels + 1] < 8] = -1
    else:
        labels = graph.hierarchy(4).select(8, **options).labels
    colours = drawn.row_colours(plot.points(graph, 4, 8, ax=ax, **options), graph)
    pairs = set(zip(labels[weights > 0], colours[weights > 0], strict=True))
    assert len(pairs) == len(set(labels)) == len({colour for _, colour in pairs}) > 3
    assert (-1, NOISE) in pairs
    noise = np.average(labels < 0, weights=weights)
    assert ax.get_title().endswith(f"{labels.max() + 1} clusters, {noise:.0%} noise")
    assert f"Not drawn: {(weights == 0).sum()} row" in drawn.caption(ax)


@pytest.mark.parametrize("draw", [plot.points, plot.reachability, plot.condensed_tree])
def test_the_default_mpts_is_the_suggested_one(graph, ax, draw):
    suggested = graph.suggest(8)["mpts"][0].as_py()
    assert f"mpts {suggested} (suggested)" in draw(graph, min_cluster_size=8, ax=ax).get_title()


@pytest.mark.parametrize("kind", ["mst", "rng"])
def test_the_lines_are_the_edges(graph, ax, kind):
    ends = graph.edges if kind == "rng" else graph.hierarchy(3).mst[:, :2].astype(int)
    plot.points(graph, 3, edges=kind, ax=ax)
    np.testing.assert_array_equal(drawn.segments(ax), graph.coordinates[ends])


def test_of_too_many_edges_the_longest_are_drawn(graph, ax, monkeypatch):
    monkeypatch.setattr("rnggraph.plot.scatter._MOST_EDGES", 50)
    plot.points(graph, 3, edges="rng", ax=ax)
    lengths = np.linalg.norm(np.diff(drawn.segments(ax), axis=1), axis=2).ravel()
    np.testing.assert_allclose(np.sort(lengths), np.sort(graph.distances)[-50:])
    assert f"50 longest of the {graph.n_edges:,} edges" in drawn.caption(ax)


def test_an_edge_over_the_date_line_goes_the_short_way(ax):
    ring = np.column_stack([np.full(12, 10), np.arange(-165, 180, 30)])
    plot.points(rnggraph.build(ring, kmax=1, metric="haversine"), 1, edges="rng", ax=ax)
    np.testing.assert_array_equal(np.ptp(drawn.segments(ax)[:, :, 0], axis=1), [30] * 13)
    assert [ax.xaxis.get_major_formatter()(x) for x in (-190, -20, 200)] == ["170", "−20", "−160"]


def profile(ax):
    """The height and the colour over each point of a reachability plot."""
    heights, colours = [], []
    for path, colour in drawn.shapes(ax.collections[0]):
        for (left, height), (right, _) in path.vertices[1:-2].reshape(-1, 2, 2):
            heights += [height] * int(right - left)
            colours += [colour] * int(right - left)
    return np.array(heights), np.array(colours)


@pytest.mark.parametrize("mpts", [1, 6])
def test_the_valleys_below_any_eps_are_the_clusters_there(graph, ax, mpts):
    heights, colours = profile(plot.reachability(graph, mpts, 8, ax=ax))
    weights = drawn.weights(graph)
    assert Counter(colours) == Counter(scatter_colours(graph, mpts, 8).repeat(weights))
    for eps in (0.3, 0.6, 1, 2, 4):
        valleys = np.diff(np.flatnonzero(heights > eps), append=len(heights))
        sizes = np.bincount(graph.hierarchy(mpts).cut(eps) + 1, weights)[1:]
        assert sorted(valleys[valleys > 1]) == sorted(sizes[sizes > 1])


def test_pooled_bars_lose_no_peak_and_do_not_raise_duplicates(graph, ax, monkeypatch):
    exact, _ = profile(plot.reachability(graph, 3, ax=Figure().subplots()))
    monkeypatch.setattr("rnggraph.plot.reachability_plot._MOST_BARS", 200)
    pooled, _ = profile(plot.reachability(graph, 3, ax=ax))
    real = (exact > exact.min()) & (exact < exact.max())
    assert (pooled >= exact)[real].all()
    assert set(pooled[real]) - {pooled.max()} < set(exact)
    assert (pooled == pooled.min()).sum() >= 8
    assert "highest of about" in drawn.caption(ax)


def spans(ax, eps):
    """From left to right, where a level crosses each branch."""
    crossed = []
    for path, _ in drawn.shapes(*drawn.collections(ax, "branches")):
        x, y = path.vertices.T
        if len(sides := x[:-1][(y[:-1] > eps) != (y[1:] > eps)]):
            crossed.append(sorted(sides))
    return np.array(sorted(crossed)).reshape(-1, 2)


@pytest.mark.parametrize("mpts", [1, 6])
def test_branches_are_as_wide_as_the_clusters_at_each_eps_and_apart(graph, ax, mpts):
    plot.condensed_tree(graph, mpts, 8, ax=ax)
    for eps in np.geomspace(*ax.get_ylim(), 40)[1:-1]:
        sizes = np.bincount(graph.hierarchy(mpts).cut(eps) + 1, drawn.weights(graph))[1:]
        crossed = spans(ax, eps)
        np.testing.assert_allclose(np.sort(np.ptp(crossed, axis=1)), np.sort(sizes[sizes >= 8]))
        assert (np.diff(crossed.ravel()) > 0).all()


def test_selected_branches_have_the_colours_of_their_points(graph, ax):
    plot.condensed_tree(graph, 4, 8, ax=ax)
    branches = drawn.shapes(*drawn.collections(ax, "branches"))
    widths = {c: round(path.get_extents().width) for path, c in branches if c in PALETTE}
    colours = scatter_colours(graph, 4, 8).repeat(drawn.weights(graph))
    assert widths == Counter(colours[colours != NOISE])


def test_a_pruned_tree_keeps_the_widths_of_what_it_draws(graph, ax, monkeypatch):
    monkeypatch.setattr("rnggraph.plot.tree._MOST_LEAVES", 4)
    plot.condensed_tree(graph, 2, 3, ax=ax)
    tree = graph.hierarchy(2).condense(3)
    smallest = int(drawn.caption(ax).split("under ")[1].split()[0])
    large = tree.size >= smallest
    hidden = np.count_nonzero(~large[graph.hierarchy(2).select(3).clusters])
    assert f"with them {hidden} selected clusters" in drawn.caption(ax)
    assert len(set(np.flatnonzero(large)) - set(tree.parent[large])) == 4
    for eps in np.geomspace(*ax.get_ylim(), 40)[1:-1]:
        alive = np.flatnonzero(large & (tree.death_eps <= eps) & (eps < tree.birth_eps))
        labels = graph.hierarchy(2).cut(eps)
        sizes = np.bincount(labels + 1, drawn.weights(graph))[1:]
        widths = np.ptp(spans(ax, eps), axis=1).round()
        assert len(widths) == len(alive)
        assert Counter(sizes[sizes >= smallest]) <= Counter(widths) <= Counter(sizes)


def test_a_thinned_outline_stays_near_the_true_one(ax):
    graph = rnggraph.build(np.random.default_rng(0).normal(size=(3000, 2)), kmax=8)
    plot.condensed_tree(graph, 8, 1000, ax=ax)
    ((outline, _),) = drawn.shapes(*drawn.collections(ax, "branches"))
    assert len(outline) < 1700
    for eps in np.geomspace(graph.hierarchy(8).condense(1000).death_eps[0], ax.get_ylim()[1])[1:-1]:
        size = np.count_nonzero(graph.hierarchy(8).cut(eps) == 0)
        assert np.ptp(spans(ax, eps)) == pytest.approx(size, abs=3000 / 200)
