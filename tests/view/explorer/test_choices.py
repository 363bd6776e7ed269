"""The choice and its alternatives, beside the cuts."""

import numpy as np
import pytest

import rnggraph
from tests import samples


@pytest.fixture(scope="module")
def towns():
    return rnggraph.build(samples.towns_in_regions(), 16)


def press(screen, number):
    screen.page.locator("#choices button").nth(number).click()


def pressed(screen):
    return screen.page.locator("#choices [aria-pressed=true] b").text_content()


def test_every_panel_shows_the_clustering_whose_button_is_pressed(screen, towns):
    best = towns.choose()
    screen.open(rnggraph.explore(towns, min_cluster_size=200))
    assert screen.page.locator("#choices button").count() == 2 + len(best.alternatives) > 2
    screen.enter(id=0)
    for number, choice in enumerate([best, *best.alternatives]):
        name = f"alternative {number}" if number else "the choice"
        press(screen, number + 1)
        labels, counts = choice.labels.tolist(), f"{choice.n_clusters} clusters"
        assert pressed(screen) == f"{name.capitalize()}: {counts}"
        summary = f"{name.capitalize()}: {counts} · {labels.count(-1)} noise point"
        assert screen.text("summary").startswith(summary)
        assert screen.text("points-title") == f"The points in {name}"
        assert f"of {labels.count(labels[0])} points, in {name}" in screen.text("picked")
        assert screen.page.input_value("#mpts") == screen.page.input_value("#eps") == ""
        assert screen.page.is_hidden("#cypher-panel")
        assert [int(label) for _, label in screen.download()[1:]] == labels
        assert screen.run_python(g=towns)["labels"].tolist() == labels
        colours = screen.page.evaluate("Array.from(explorer.view.pointColours)")
        assert len(set(zip(colours, labels, strict=True))) == len(set(labels))
        assert len(set(colours)) == min(len(set(labels)), 19)


def test_a_setting_goes_back_to_the_cut(screen, towns):
    screen.open(rnggraph.explore(towns, mpts=3, eps=0.5))
    assert pressed(screen) == "A cut at one ε"
    press(screen, 1)
    screen.hover(5, 1)
    assert screen.text("points-title") == "The points in the cut"
    assert screen.labels == towns.hierarchy(5).cut(screen.setting[1]).tolist()
    screen.page.hover("h1")
    assert screen.labels == towns.choose().labels.tolist()
    screen.enter(mpts=4)
    assert (pressed(screen), screen.setting) == ("A cut at one ε", (4, 0.5))
    press(screen, 1)
    press(screen, 0)
    assert screen.labels == towns.hierarchy(4).cut(0.5).tolist()


@pytest.mark.parametrize("most", [5, 100])
def test_a_sample_is_numbered_as_its_python_numbers_it(screen, towns, most):
    screen.open(rnggraph.explore(towns, max_points=most))
    for number in (1, 2):
        press(screen, number)
        labels = screen.run_python(g=towns)["labels"]
        assert screen.labels == labels.tolist()
        assert f", in the sample: {labels.max() + 1} cluster" in screen.text("summary")


def test_sizes_count_weights_and_leave_out_missing_rows(screen):
    X = samples.towns_in_regions()
    weights = np.arange(len(X)) % 3
    graph = rnggraph.build(X, 16, sample_weight=weights)
    press(screen.open(rnggraph.explore(graph)), 1)
    noise, largest, *_ = np.bincount(graph.choose().labels + 1, weights).astype(int)
    assert f"· {noise} noise point" in screen.text("summary")
    assert f"cluster 0: {largest} points" in screen.text("legend")


def test_it_says_when_nothing_is_stable(screen):
    screen.open(rnggraph.explore(rnggraph.build(np.random.default_rng(0).random((1000, 2)), 16)))
    assert screen.page.locator("#choices button").count() == 1
    assert screen.page.is_visible("#no-choice")
