from collections import Counter

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from rnggraph import plot
from rnggraph.view.colours import NOISE
from tests.plot import drawn


def test_each_cell_of_the_map_has_its_count_and_the_colour_that_the_key_names(graph, ax):
    (mesh,) = plot.cluster_counts(graph, 2, ax=ax).collections
    corners = np.asarray(mesh.get_coordinates())
    eps = np.sqrt(corners[1:, 0, 1] * corners[:-1, 0, 1])
    counts = graph.cluster_counts(eps, 2).T
    np.testing.assert_array_equal(mesh.get_array(), counts)
    np.testing.assert_array_equal(corners[0, :-1, 0] + 0.5, range(1, 11))
    assert (counts[-1] == 1).all()

    key = ax.figure.axes[1]
    named = {}
    for tick, label in zip(key.get_yticks(), key.get_yticklabels(), strict=True):
        ends = [int(end) for end in label.get_text().split("–")]
        named |= dict.fromkeys(range(ends[0], ends[-1] + 1), to_hex(mesh.to_rgba(tick)))
    assert counts.max() > 20
    assert named == {count: to_hex(mesh.to_rgba(count)) for count in range(counts.max() + 1)}
    assert [count for count in named if named[count] == NOISE] == [0]


def test_the_numbers_on_the_map_are_the_counts_where_they_stand(graph, ax):
    numbers = [
        text for text in plot.cluster_counts(graph, ax=ax).texts if text.get_gid() == "count"
    ]
    assert len({text.get_text() for text in numbers}) > 1
    for text in numbers:
        mpts, eps = text.get_position()
        assert int(text.get_text()) == graph.cluster_counts([eps])[mpts - 1, 0]


def test_the_map_takes_a_range_of_eps(graph, ax):
    assert plot.cluster_counts(graph, eps_range=(0.5, 3), ax=ax).get_ylim() == (0.5, 3)


def test_the_regions_for_two_points_are_those_of_their_labels(graph, ax):
    a, b = np.flatnonzero(drawn.weights(graph))[[12, 45]]
    plot.together(graph, a, b, ax=ax)
    regions = {patch.get_label(): patch.get_path() for patch in ax.patches if patch.get_fill()}
    seen = set()
    for mpts in range(1, 11):
        for eps in np.linspace(*ax.get_ylim(), 20)[1:-1]:
            first, second = graph.hierarchy(mpts).cut(eps)[[a, b]]
            state = "together" if first == second else "in different clusters"
            state = "at least one is noise" if min(first, second) < 0 else state
            assert [name for name in regions if regions[name].contains_point((mpts, eps))] == [
                state
            ]
            seen.add(state)
    assert len(seen) == 3


def test_the_line_for_many_points_is_where_all_are_together(graph, ax):
    ids = np.flatnonzero(drawn.weights(graph))[:120:20]
    plot.together(graph, *ids, ax=ax)
    np.testing.assert_array_equal(ax.patches[-1].get_data().values, graph.together_eps(ids))
    assert "and 3 more" in ax.get_title()


def test_a_missing_row_is_said_to_be_never_together(graph, ax):
    assert "never" in drawn.caption(plot.together(graph, 0, graph.n_points - 1, ax=ax))


@pytest.mark.parametrize("index", ["hai", "ari"])
def test_the_matrix_and_its_squares_are_the_graphs(graph, ax, index):
    plot.agreement(graph, index, 8, min_agreement=0.97, ax=ax)
    np.testing.assert_array_equal(ax.collections[0].get_array(), graph.agreement(index, 8))
    ranges = graph.mpts_ranges(index, 8, min_agreement=0.97).to_pydict()
    squares = [patch.get_bbox() for patch in ax.patches]
    assert len(squares) > 1
    assert [square.x0 + 0.5 for square in squares] == ranges["first_mpts"]
    assert [square.y1 - 0.5 for square in squares] == ranges["last_mpts"]
    assert list(ax.lines[0].get_xdata()) == ranges["representative"]


def bars_of(collection):
    """Bottom, top and colour."""
    return [(*path.get_extents().intervaly, colour) for path, colour in drawn.shapes(collection)]


@pytest.mark.parametrize("options", [{}, {"method": "leaf"}, {"eps": 1.0}])
def test_bars_and_ribbons_carry_the_points_that_the_scatter_colours(graph, ax, options):
    plot.cluster_flow(graph, 8, ax=ax, **options)
    columns = [bars_of(bars) for bars in drawn.collections(ax, "bars")]
    colours = []
    for mpts, bars in enumerate(columns, 1):
        scatter = plot.points(graph, mpts, 8, ax=Figure().subplots(), **options)
        colours.append(drawn.row_colours(scatter, graph).repeat(drawn.weights(graph)))
        assert {colour: top - bottom for bottom, top, colour in bars} == Counter(colours[-1])

    def colour_at(column, height):
        (colour,) = (colour for bottom, top, colour in columns[column] if bottom <= height < top)
        return colour

    gaps = drawn.collections(ax, "ribbons")
    assert (len(columns), len(gaps)) == (10, 9)
    for column, ribbons in enumerate(gaps):
        carried = {}
        for path in ribbons.get_paths():
            x, y = path.vertices.T
            left, right = y[x == x.min()], y[x == x.max()]
            ends = colour_at(column, left.min()), colour_at(column + 1, right.min())
            carried[ends] = np.ptp(left)
        assert carried == Counter(zip(colours[column], colours[column + 1], strict=True))


def test_small_clusters_are_pooled_and_still_counted(graph, ax, monkeypatch):
    monkeypatch.setattr("rnggraph.plot.flow._MOST_BARS", 2)
    plot.cluster_flow(graph, 8, ax=ax)
    labels = graph.labels(8).repeat(drawn.weights(graph), axis=0)
    for bars, column in zip(drawn.collections(ax, "bars"), labels.T, strict=True):
        bottom, top, _ = bars_of(bars)[2]
        assert top - bottom == (column >= 2).sum()
    assert "Beige" in drawn.caption(ax)
    counts = [int(label.get_text()) for label in ax.child_axes[0].get_xticklabels()]
    assert counts == list(labels.max(axis=0) + 1)


def test_the_default_squares_are_the_default_ranges(graph, ax):
    assert (
        plot.agreement.__kwdefaults__["min_agreement"]
        == graph.mpts_ranges.__kwdefaults__["min_agreement"]
    )
    assert len(plot.agreement(graph, ax=ax).patches) == len(graph.mpts_ranges())
