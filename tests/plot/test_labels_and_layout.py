import io
from itertools import combinations

import numpy as np
import pytest

import rnggraph
from rnggraph import plot
from tests.plot import drawn


def numbers(ax):
    return {int(text.get_text()): text for text in ax.texts if text.get_gid() == "number"}


@pytest.mark.parametrize("draw", [plot.points, plot.condensed_tree, plot.reachability])
def test_clusters_are_numbered_without_overlap(graph, ax, draw):
    assert not numbers(draw(graph, 4, numbers=False, ax=ax))
    written = numbers(draw(graph, 4, method="leaf", ax=ax))
    assert list(written) == list(range(graph.labels(5, 4, method="leaf").max() + 1))
    ax.figure.savefig(io.BytesIO(), format="svg")
    boxes = [text.drawn_in for text in written.values() if text.drawn_in is not None]
    assert len(boxes) > 3
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_own_labels_colour_and_number_their_rows(graph, ax):
    x, present = graph.coordinates[:, 0], drawn.weights(graph) > 0
    labels = np.select([x < 1, x < 8], [70, 3], -1)
    colours = drawn.row_colours(plot.points(graph, labels=labels, ax=ax), graph)
    assert (
        len(set(zip(labels[present], colours[present], strict=True)))
        == len(set(colours[present]))
        == 3
    )
    assert numbers(ax)[70].xy[0] < 1 <= numbers(ax)[3].xy[0] < 8
    noise = np.average(labels < 0, weights=drawn.weights(graph))
    assert ax.get_title() == f"Given labels: 2 clusters, {noise:.0%} noise"
    ax.clear()
    plot.reachability(graph, 4, labels=labels, ax=ax)
    assert set(numbers(ax)) == {3, 70}
    assert {colour for _, colour in drawn.shapes(ax.collections[0])} == set(colours[present])


def test_only_the_largest_of_many_clusters_are_numbered(ax):
    labels = np.arange(40).repeat(np.arange(1, 41))
    plot.points(rnggraph.build(np.arange(len(labels))[:, None], 2), labels=labels, ax=ax)
    assert set(numbers(ax)) == set(range(10, 40))


def test_own_layout_places_the_points(graph, ax):
    layout = np.random.default_rng(0).normal(size=(graph.n_points, 2))
    layout[0, 0] = np.inf
    before = layout.copy()
    plot.points(graph, 4, layout=layout, edges="mst", ax=ax)
    dots = np.vstack([line.get_xydata() for line in ax.lines])
    assert sorted(dots.tolist()) == sorted(layout[1:][drawn.weights(graph)[1:] > 0].tolist())
    assert (layout == before).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"layout": np.zeros((3, 3))}, r"layout must be .* \(3, 2\), not \(3, 3\)"),
        ({"layout": "umap"}, "layout must be"),
        ({"layout": np.full((3, 2), np.nan)}, "finite position"),
        ({"labels": [0, 1]}, "labels has the shape"),
        ({"labels": [0, 1, 1], "eps": 1}, "labels and eps"),
    ],
)
def test_mistakes_are_named(ax, arguments, message):
    with pytest.raises(rnggraph.InputError, match=message):
        plot.points(rnggraph.build([[0], [1], [3]], 2), ax=ax, **arguments)
