import colorsys
import gc
import sys
import weakref

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import rnggraph
from rnggraph import plot
from rnggraph.hierarchy import select as selection
from rnggraph.view.clustering import Clustering, quiet_choice
from rnggraph.view.colours import NOISE, PALETTE, _ColourTracker, coloured_clusters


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
    labels, by_mpts = (
        graph.labels(size, method="leaf"),
        coloured_clusters(graph, Clustering(size, "leaf")),
    )
    renumbered = 0
    for column in range(graph.kmax - 1):
        here, there = labels[:, column], labels[:, column + 1]
        shared = np.zeros((here.max() + 2, there.max() + 2))
        np.add.at(shared, (here, there), 1)
        shared = shared[:-1, :-1]
        for label, match in enumerate(shared.argmax(axis=1)):
            if shared[label, match] and shared[:, match].argmax() == label:
                assert by_mpts[column].colour[label] == by_mpts[column + 1].colour[match]
                renumbered += label != match
    assert renumbered > 10


def test_no_colour_is_shared_while_another_is_free():
    by_mpts = coloured_clusters(build(), Clustering(15, "leaf"))
    assert 8 < max(len(clusters.size) for clusters in by_mpts) <= len(PALETTE)
    assert all(len(set(clusters.colour)) == len(clusters.size) for clusters in by_mpts)


def test_a_cluster_that_parts_again_gets_its_colour_back():
    apart, merged = np.array([[0, 0, 0, 1, 1, 2], [0, 0, 0, 0, 0, 1]], np.int32)
    tracker = _ColourTracker(np.ones(6, np.int64))
    colours = [tracker.assign(labels).colour.tolist() for labels in (apart, merged, apart)]
    assert colours == [[0, 1, 2], [0, 2], [0, 1, 2]]


def test_the_suggestion_the_plots_and_the_explorer_share_one_selection_of_each_mpts(monkeypatch):
    graph, selections, select = build(), [], selection.selected_clusters

    def counted(*arguments):
        selections.append(arguments)
        return select(*arguments)

    for name, module in list(sys.modules.items()):
        if name.startswith("rnggraph.") and vars(module).get("selected_clusters") is select:
            monkeypatch.setattr(module, "selected_clusters", counted)
    quiet_choice(graph)  # The explorer also shows this choice, which tries other sizes.
    for_the_choice = len(selections)
    selections.clear()
    for draw in plot.points, plot.reachability:
        draw(graph, ax=Figure().subplots())
    rnggraph.explore(graph)
    assert len(selections) == graph.kmax + for_the_choice


def test_the_cache_is_for_one_clustering_and_does_not_keep_the_graph_alive():
    graph = build()
    by_mpts = coloured_clusters(graph, Clustering(5))
    assert coloured_clusters(graph, Clustering(6)) is not by_mpts
    assert coloured_clusters(graph, Clustering(5)) is by_mpts
    gone = weakref.ref(graph)
    del graph
    gc.collect()
    assert gone() is None
