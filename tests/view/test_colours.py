import colorsys
import gc
import weakref

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import rnggraph
from rnggraph import plot
from rnggraph.hierarchy import select as selection
from rnggraph.view.clustering import Clustering
from rnggraph.view.colours import NOISE, PALETTE, _Painter, lineage


def build():
    return rnggraph.build(np.random.default_rng(1).uniform(size=(500, 2)), kmax=12)


def test_only_noise_is_grey():
    saturation = [colorsys.rgb_to_hsv(*to_rgb(colour))[1] for colour in (NOISE, *PALETTE)]
    assert saturation[0] == 0
    assert min(saturation[1:]) > 0.45
    assert len(set(PALETTE)) == len(PALETTE)


@pytest.mark.parametrize("size", [3, 15])
def test_clusters_that_share_most_with_each_other_have_one_colour(size):
    graph = build()
    labels, stages = graph.labels(size, method="leaf"), lineage(graph, Clustering(size, "leaf"))
    renumbered = 0
    for column in range(graph.kmax - 1):
        here, there = labels[:, column], labels[:, column + 1]
        shared = np.zeros((here.max() + 2, there.max() + 2))
        np.add.at(shared, (here, there), 1)
        shared = shared[:-1, :-1]
        for label, heir in enumerate(shared.argmax(axis=1)):
            if shared[label, heir] and shared[:, heir].argmax() == label:
                assert stages[column].colour[label] == stages[column + 1].colour[heir]
                renumbered += label != heir
    assert renumbered > 10


def test_no_colour_is_shared_while_another_is_free():
    stages = lineage(build(), Clustering(15, "leaf"))
    assert 8 < max(len(stage.size) for stage in stages) <= len(PALETTE)
    assert all(len(set(stage.colour)) == len(stage.size) for stage in stages)


def test_a_cluster_that_parts_again_gets_its_colour_back():
    apart, merged = np.array([[0, 0, 0, 1, 1, 2], [0, 0, 0, 0, 0, 1]], np.int32)
    painter = _Painter(np.ones(6, np.int64))
    colours = [painter.paint(labels).colour.tolist() for labels in (apart, merged, apart)]
    assert colours == [[0, 1, 2], [0, 2], [0, 1, 2]]


def test_the_suggestion_the_plots_and_the_explorer_share_one_selection_of_each_mpts(monkeypatch):
    graph, selections, select = build(), [], selection.selected_clusters

    def counted(*arguments):
        selections.append(arguments)
        return select(*arguments)

    for module in "hierarchy.selection", "hierarchy.labels", "analysis.selections":
        monkeypatch.setattr(f"rnggraph.{module}.selected_clusters", counted)
    for draw in plot.points, plot.reachability:
        draw(graph, ax=Figure().subplots())
    rnggraph.explore(graph)
    assert len(selections) == graph.kmax


def test_what_is_kept_is_for_one_clustering_and_goes_with_the_graph():
    graph = build()
    stages = lineage(graph, Clustering(5))
    assert lineage(graph, Clustering(6)) is not stages
    assert lineage(graph, Clustering(5)) is stages
    gone = weakref.ref(graph)
    del graph
    gc.collect()
    assert gone() is None
