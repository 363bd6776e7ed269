"""Two points, the list of clusters, what a cluster holds, the search and colours by a column."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from sklearn.datasets import load_digits

import rnggraph
from rnggraph.view.colours import NOISE, PALETTE
from rnggraph.view.explorer import payload
from tests import samples

_ALL_PAGES = """id => {
  const next = document.querySelector(`#${id}-pager button:last-child`);
  const rows = [];
  while (true) {
    const shown = [...document.getElementById(id).rows].slice(1);
    rows.push(...shown.map((row) => Array.from(row.cells, (cell) => cell.textContent)));
    if (next.disabled) return rows;
    next.click();
  }
}"""


def rows_of(screen, table):
    """The cells of a table, from its present page to its last."""
    return screen.page.evaluate(_ALL_PAGES, table)


def choose(screen, label):
    screen.page.locator("#clusters button").nth(label).click()


def exemplars(screen):
    return screen.page.locator("#exemplars button").all_text_contents()


def held(screen, id_="cluster-columns"):
    texts = screen.page.locator(f"#{id_} > *").all_text_contents()
    return dict(zip(texts[::2], texts[1::2], strict=True))


def merges(screen, pairs):
    script = "pairs => pairs.map(([a, b]) => explorer.hierarchies.mergeEps(a, b))"
    return screen.page.evaluate(script, pairs.tolist())


def test_the_airports_answer_each_question_as_python_does(screen, airports):
    screen.open(rnggraph.explore(airports, mpts=10, eps=50)).enter(id="JFK", other="bos")
    expected = airports.merge_eps("JFK", "BOS")
    assert screen.text("merge") == "At mpts 10, JFK and BOS share a cluster from ε 54.4659 km."
    assert screen.page.evaluate("explorer.view.pair.merges") == expected.tolist()
    assert screen.run_python(g=airports)["merge_eps"].tolist() == expected.tolist()
    assert "they are apart" in screen.text("together")
    pixel = "({x, y}) => [...explorer.map.chart.pen.getImageData(x, y, 1, 1).data]"
    for mpts in (3, 14):
        on_curve = screen.page.evaluate(pixel, screen.on_map(mpts, expected[mpts - 1]))
        assert on_curve == [0x0B, 0x7A, 0x4B, 255]
    screen.page.click("#cut-at-merge")
    assert screen.setting == (10, expected[9])
    assert "both are in cluster" in screen.text("together")

    screen.enter(mpts=2, eps=30)
    labels = airports.hierarchy(2).cut(30)
    best = airports.exemplars(labels, mpts=2)
    listed = rows_of(screen, "clusters")
    assert [row[:2] for row in listed] == [
        [str(label), f"{size:,}"] for label, size in enumerate(np.bincount(labels + 1)[1:])
    ]
    large = np.count_nonzero(np.bincount(labels + 1)[1:] >= 5)
    assert [row[2] for row in listed[:large]] == [ids[0] for ids in best[:large]]
    assert len(listed) > 100

    screen.page.fill("#search", "  INTL new ")
    table = airports.attributes.to_pylist()
    texts = [" ".join(filter(None, row.values())).lower() for row in table]
    found = [row for row, text in enumerate(texts) if "intl" in text and "new" in text]
    assert [(row[0], row[2]) for row in rows_of(screen, "found")] == [
        (airports.ids[row], str(labels[row]).replace("-1", "noise")) for row in found
    ]
    screen.enter(other="Seattle")
    assert "“Find points” lists 2 points" in screen.text("other-problem")
    screen.page.locator("#found tr", has_text="Tacoma").get_by_text("As second").click()
    assert screen.page.input_value("#other") == "SEA"

    screen.enter(mpts=10, eps=70)
    stays = airports.companions("JFK", 70)["id"].to_pylist()
    assert [row[0] for row in rows_of(screen, "companions")] == stays
    screen.page.click("#choose-its")
    members = np.isin(airports.ids, airports.cluster_of("JFK", 10, 70))
    assert [row[0] for row in rows_of(screen, "members")] == airports.ids[members].tolist()
    states = Counter(np.array(airports.attributes["state"].to_pylist())[members])
    state, count = states.most_common(1)[0]
    assert held(screen)["state"].startswith(f"{state}: {count} (")
    rest = sum(sorted(states.values())[:-5])
    assert held(screen)["state"].endswith(f"{len(states) - 5} other values: {rest}")
    cities = np.array(airports.attributes["city"].to_pylist())[members]
    yorks = sum("York" in city.split() for city in filter(None, cities))
    assert held(screen)["city"].startswith(
        f"{len(set(cities))} different values · “york” in {yorks}"
    )
    colours = np.array(screen.page.evaluate("Array.from(explorer.view.pointColours)"))
    assert len(set(colours[members])) == len(set(colours[~members])) == len(set(colours)) - 1 == 1

    screen.page.select_option("#colour-by", "state")
    before = [screen.text(id_) for id_ in ("merge", "cluster-panel", "legend")]
    screen.page.reload()
    screen.page.locator("#merge b").wait_for()
    assert [screen.text(id_) for id_ in ("merge", "legend")] == before[::2]
    assert screen.text("cluster-title") in before[1]


def test_a_mixed_cluster_of_digits_shows_both(screen):
    X, digit = load_digits(return_X_y=True)
    columns = {f"p{j}": X[:, j] for j in range(64)}
    graph = rnggraph.build(pa.table({**columns, "digit": digit}), 5, columns=list(columns))
    labels = graph.hierarchy(5).cut(21)
    label = next(c for c in range(20) if Counter(digit[labels == c]) == {1: 79, 8: 16})
    choose(screen.open(rnggraph.explore(graph, mpts=5, eps=21)), label)
    assert screen.text("cluster-size") == "95 points."
    assert held(screen) == {"digit": "1: 79 (83%; all data 10%) · 8: 16 (17%; all data 10%)"}
    assert screen.text("members-pager").startswith("Rows 1 to 50 of 95")
    assert exemplars(screen) == list(map(str, graph.exemplars(labels, mpts=5)[label][:5]))
    screen.enter(id=np.flatnonzero((labels == label) & (digit == 1))[0])
    assert held(screen, "companions-columns")["digit"].startswith("1: 78 (83%; all data 10%) · 8")

    screen.page.click("#unchoose")
    screen.page.select_option("#colour-by", "digit")
    colours = screen.page.evaluate("Array.from(explorer.view.pointColours)")
    assert len(set(zip(colours, digit, strict=True))) == len(set(colours)) == 10

    # A cluster's label on the points would be read as a digit.
    screen.page.click("#unpick")
    screen.page.evaluate("void (Scatter.prototype.numberClusters = () => (window.numbered = true))")
    for column, numbered in (("cluster", True), ("digit", False)):
        screen.page.evaluate("window.numbered = false")
        screen.page.select_option("#colour-by", column)
        assert screen.page.evaluate("numbered") == numbered


@pytest.mark.parametrize("most", [None, 300], ids=["weighted", "sampled"])
def test_the_cut_and_each_choice_describe_their_own_clusters(screen, most):
    X = samples.towns_in_regions()
    n = len(X)
    weights, value = np.arange(n) % 3, np.sqrt(np.arange(n))
    table = pa.table({"x": X[:, 0], "y": X[:, 1], "value": value, "kind": np.arange(n) % 4 // 3})
    graph = rnggraph.build(table, 16, columns=["x", "y"], sample_weight=weights)
    screen.open(rnggraph.explore(graph, mpts=5, eps=0.5, max_points=most))
    rows = screen.run_python(g=graph).get("rows", np.arange(n))
    pairs = np.random.default_rng(0).integers(len(rows), size=(40, 2))
    pairs[0] = 1
    assert merges(screen, pairs) == graph.merge_eps(*rows[pairs].T).tolist()

    a, b = np.intersect1d(rows, np.flatnonzero(weights))[[0, -1]]
    screen.enter(id=a, other=b)

    counts = np.ones(n, int) if most else weights
    best = graph.choose()
    shown = [(graph.hierarchy(5).cut(0.5), 5, 5)]
    shown += [(c.labels, c.mpts, c.min_cluster_size) for c in (best, *best.alternatives)]
    assert len(shown) > 2
    for number, (labels, mpts, size) in enumerate(shown):
        screen.page.locator("#choices button").nth(number).click()
        merge = f"mpts {mpts}, point {a} and point {b} share a cluster from ε "
        assert screen.text("merge").endswith(f"{merge}{graph.merge_eps(a, b, mpts):.6g}.")
        assert ("apart" in screen.text("together")) == (labels[a] != labels[b])
        choose(screen, 1)
        members = rows[np.equal(screen.labels, 1)]
        assert [int(row[0]) for row in rows_of(screen, "members")] == members.tolist()
        densest = graph.exemplars(labels, mpts=mpts, min_cluster_size=size)[labels[members[0]]]
        assert exemplars(screen) == list(map(str, densest[np.isin(densest, rows)][:5]))
        mean = np.average(value[members], weights=counts[members])
        whole = "whole sample" if most else "all data"
        assert held(screen)["value"].startswith(f"mean {mean:.6g} ({whole}")
        assert f"0: {counts[members] @ (members % 4 < 3):,} (" in held(screen)["kind"]
        words = "sampled points" if most else f"rows, of total weight {weights[members].sum():,}"
        assert screen.text("cluster-size").startswith(f"{len(members)} {words}.")
        assert ("in the sample" in screen.text("clusters-title")) == bool(most)

    screen.page.click("#unchoose")
    screen.page.select_option("#colour-by", "value")
    assert screen.text("legend").endswith(f"{value[rows][counts[rows] > 0].max():.6g}")
    red = np.array(screen.page.evaluate("Array.from(explorer.view.pointColours)")) >> 16
    assert (np.diff(red) <= 0).all()  # The values rise by row, and red falls along the ramp.
    assert red[0] > red[-1]


def test_markup_stays_text_and_rounding_and_missing_rows_are_named(screen, monkeypatch):
    monkeypatch.setattr(payload, "MOST_EXACT_LEVELS", 0)
    markup = "<img src=x>É"
    ids = [markup, "b", "c", "d", "missing"]
    cells = [markup, markup, None, "z", "z"]
    table = pa.table({"id": ids, "x": [0, 1, 2.23412, 9, np.nan], markup: cells})
    with pytest.warns(rnggraph.DataWarning):
        graph = rnggraph.build(table, 2, columns="x", id_column="id")
    screen.open(rnggraph.explore(graph, mpts=2, eps=2)).enter(id=markup, other="c")
    assert screen.text("merge").endswith("from ε 1.235, rounded up to 4 digits.")
    screen.enter(other="missing")
    assert screen.text("merge") == f"At mpts 2, {markup} and missing share a cluster at no ε."
    screen.page.select_option("#colour-by", markup)
    assert screen.text("legend") == f"{markup}:{markup}zno value"
    assert screen.colours[:4].tolist() == [PALETTE[0], PALETTE[0], NOISE, PALETTE[1]]
    choose(screen, 0)
    assert held(screen) == {
        markup: f"{markup}: 2 (67%; all data 40%) · no value: 1 (33%; all data 20%)"
    }
    screen.page.fill("#search", "x>e")
    assert [row[0] for row in rows_of(screen, "found")] == [markup, "b"]
    screen.enter(eps=0.5)
    assert screen.text("cluster-size").startswith(f"You chose the cluster of {markup}, which is")
    assert screen.page.locator("img").count() == 0
