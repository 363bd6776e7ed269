"""What the page shows is what Python answers."""

import re
import warnings
from itertools import cycle

import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from rnggraph.cli.main import main
from rnggraph.io.write.tables import write_table
from rnggraph.view.explorer import payload
from tests import given_lists, samples


def heights(graph, mpts):
    found = np.append(graph.hierarchy(mpts).mst[:, 2], graph.core_distances(mpts))
    return np.unique(found[np.isfinite(found)])


def assert_cuts(screen, graph, settings):
    assert screen.cuts(settings) == [graph.hierarchy(m).cut(eps).tolist() for m, eps in settings]


def assert_cuts_at_and_just_below_every_height(screen, graph):
    settings = [
        (mpts, float(eps))
        for mpts in range(1, graph.kmax + 1)
        for height in heights(graph, mpts)
        for eps in (height, np.nextafter(height, 0))
    ]
    assert_cuts(screen, graph, [*settings, (1, 0.0), (graph.kmax, 1e300)])


@pytest.mark.parametrize(("shape", "metric"), list(zip(samples.SHAPES, cycle(samples.METRICS))))
def test_every_cut_is_exact(screen, shape, metric):
    graph = samples.draw(shape, metric, kmax=4).graph
    assert_cuts_at_and_just_below_every_height(screen.open(rnggraph.explore(graph)), graph)


@pytest.mark.parametrize(
    ("data", "metric"),
    [
        ([[0, 5], [1, 5], [3, 5]], "euclidean"),
        ([[0, 0], [1e-200, 0], [3e-200, 1e-200]], "euclidean"),
        ([[0, 0], [1e200, 0], [3e200, 1e200]], "euclidean"),
        ([[0, 1, 1e280], [1, 0, 1e280], [1e280, 1e280, 0]], "precomputed"),
    ],
    ids=["flat", "tiny", "huge", "at the limit"],
)
def test_extreme_data_is_drawn_and_cut(screen, data, metric):
    graph = samples.Sample(data, metric, kmax=2).graph
    assert_cuts_at_and_just_below_every_height(screen.open(rnggraph.explore(graph)), graph)
    assert screen.page.evaluate("explorer.scatter.dots.visible.length") == len(data)


def test_a_sample_may_hold_nothing_but_missing_rows(screen):
    graph = samples.Sample([[0, 0], [1, 1], *[[np.nan, 0]] * 50], kmax=2).graph
    screen.open(rnggraph.explore(graph, max_points=2))
    screen.enter(id=screen.run_python(g=graph)["rows"][0])
    assert screen.labels == [-1, -1]
    assert "in no cluster" in screen.text("staying")


def test_attributes_of_any_type_are_shown(screen):
    attributes = {
        "list": [[1, 2], None],
        "bytes": [b"\xff", None],
        "kind": pa.array(["a", None]).dictionary_encode(),
        "view": pa.array(["v" * 81, None], pa.string_view()),
        "whole": [2**62 + 1, None],
    }
    graph = rnggraph.build(pa.table({"x": [0.0, 1.0], **attributes}), 1, columns="x")
    screen.open(rnggraph.explore(graph, eps=1)).enter(id=0)
    cells = f"list: [1, 2] · bytes: ff · kind: a · view: {'v' * 80}… · whole: {2**62 + 1}"
    assert screen.text("picked") == f"0 · cluster 0, of 2 points · {cells}"
    screen.enter(id=1)
    assert screen.text("picked") == "1 · cluster 0, of 2 points"


def test_an_approximate_graph_that_is_joined_at_infinity(screen):
    graph, _ = given_lists.islands()
    assert_cuts_at_and_just_below_every_height(screen.open(rnggraph.explore(graph)), graph)
    assert screen.text("notes").startswith("The graph is approximate")
    assert "Not drawn" not in screen.text("notes")


@pytest.mark.parametrize("heaviest", [4, 2**40])
def test_sample_weights_count_in_cuts_and_numbers(screen, heaviest):
    sample = samples.draw(samples.missing_rows, "euclidean", kmax=5)
    weights = np.random.default_rng(0).choice([0, 1, 1, 2, heaviest], sample.n)
    graph = sample.build(sample_weight=weights)
    assert_cuts_at_and_just_below_every_height(screen.open(rnggraph.explore(graph)), graph)
    unplaced = np.count_nonzero(~sample.usable | (weights == 0))
    assert f"labelled −1: {unplaced} rows" in screen.text("notes")


@pytest.mark.parametrize("shape", [samples.lattices, samples.far_outliers])
def test_with_rounded_levels_eps_is_short_and_cuts_stay_exact(screen, monkeypatch, shape):
    monkeypatch.setattr(payload, "MOST_EXACT_LEVELS", 0)
    graph = samples.draw(shape, "manhattan", 120, 2, kmax=3).graph
    screen.open(rnggraph.explore(graph))
    near = [(m, h * f) for m in (1, 3) for h in heights(graph, m) for f in (0.9994, 1, 1.0006)]
    assert_cuts(screen, graph, [(mpts, float(f"{eps:.4g}")) for mpts, eps in near])

    screen.enter(mpts=2, eps=0.3000004)
    assert screen.setting == (2, 0.3)
    assert "rounded" in screen.text("problem")
    assert screen.labels == graph.hierarchy(2).cut(0.3).tolist()


def test_it_opens_on_the_suggestion_at_a_cut_like_its_selection(screen, islands):
    mpts, _ = screen.open(rnggraph.explore(islands)).setting
    assert mpts == islands.suggest(5)["mpts"][0].as_py()
    assert screen.labels[:-1] == islands.labels(5, mpts)[:-1].tolist()
    assert screen.open(rnggraph.explore(islands, mpts=2, eps=0)).setting == (2, 0)


def test_the_counts_the_code_and_the_download_follow_the_pointer(screen, airports):
    screen.open(rnggraph.explore(airports, min_cluster_size=7))
    for mpts, near in [(1, 30), (4, 50), (16, 100)]:
        screen.hover(mpts, near)
        eps = screen.setting[1]
        assert screen.setting == (mpts, pytest.approx(near, rel=0.05))
        labels = airports.hierarchy(mpts).cut(eps)
        count = airports.cluster_counts([eps], 7)[mpts - 1, 0]
        assert screen.labels == screen.run_python(g=airports)["labels"].tolist() == labels.tolist()
        assert screen.text("tip").endswith(f"{count} clusters of 7+ points")
        summary = f"{count} clusters of 7+ points · {labels.max() + 1 - count:,} smaller · "
        assert screen.text("summary").startswith(f"{summary}{np.sum(labels < 0):,} noise points")
    screen.page.mouse.down()
    screen.page.mouse.up()
    rows = [[id_, str(label)] for id_, label in zip(airports.ids, labels, strict=True)]
    assert screen.download() == [["id", "cluster"], *rows]


def test_a_followed_point_has_the_companions_that_python_gives(screen, airports):
    screen.open(rnggraph.explore(airports, attributes=["city"]))
    screen.enter(mpts=4, eps=50, id="SEA")
    expected = airports.companions("SEA", 50)
    assert screen.run_python(g=airports)["companions"] == expected

    city = dict(zip(airports.ids, airports.attributes["city"].to_pylist(), strict=True))
    rows = [f"{r['id']}\t{r['max_mpts']}\t{city[r['id']]}" for r in expected.to_pylist()]
    assert screen.page.locator("#companions tr").all_inner_texts()[1:] == rows
    sizes = [len(airports.cluster_of("SEA", mpts, 50)) for mpts in range(1, 17)]
    assert screen.page.evaluate("explorer.view.followed.others") == [size - 1 for size in sizes]
    assert screen.text("staying") == (
        f"At ε 50 km and mpts 4 it is with {sizes[3] - 1} other points. "
        f"It is noise from mpts {sizes.index(0) + 1} on."
    )
    screen.enter(eps=100)
    stays = airports.companions("SEA", 100)["max_mpts"].to_numpy()
    title = f"{sum(stays >= 4):,} points at mpts 4, and {sum(stays < 4):,} more at a smaller mpts"
    assert screen.text("companions-title").endswith(title)


def test_a_number_that_is_an_id_or_a_rounded_share_does_not_mislead(screen):
    graph = rnggraph.build(np.append(0.9, np.arange(400.0))[:, None], 2)
    screen.open(rnggraph.explore(graph, mpts=2, eps=0.5))
    assert screen.text("summary").endswith("399 noise points (over 99%)")
    screen.enter(id=2)
    assert screen.text("companions-title") == "Who stays with point 2 at ε 0.5: 1 point at mpts 2"
    assert screen.text("staying").endswith("It is never noise at this ε.")


def test_a_sample_says_so_and_is_grouped_as_in_the_whole_graph(screen, airports):
    screen.open(rnggraph.explore(airports, max_points=300))
    assert "300 of the 3,376 rows" in screen.page.inner_text("#sample-note")
    assert "download holds only the sample" in screen.text("sample-note")
    screen.enter(mpts=4, eps=50)
    header, *rows = screen.download()
    ids, labels = [id_ for id_, _ in rows], [int(label) for _, label in rows]
    code = screen.run_python(g=airports)
    assert header == ["id", "cluster_in_sample"]
    assert (ids, labels) == (airports.ids[code["rows"]].tolist(), code["labels"].tolist())
    whole = airports.hierarchy(4).cut(50)[code["rows"]].tolist()
    pairs = set(zip(labels, whole, strict=True))
    assert len(pairs) == len(set(labels)) == len(set(whole)) > 10
    assert (-1, -1) in pairs


def test_a_projection_says_so(screen, islands):
    assert screen.open(rnggraph.explore(islands)).page.is_hidden("#projection-note")
    assert screen.page.is_hidden("#sample-note")
    screen.open(rnggraph.explore(samples.draw(samples.blobs, "euclidean", 40, 5, kmax=3).graph))
    assert "projection of 5 columns" in screen.page.inner_text("#projection-note")


def test_text_stays_text(screen, tmp_path):
    markup = "</script><img src=x><!--$data"
    ids = [markup, "=1+1", "-5", "@a", "007", "0E0", 'a,"b"', "two\nlines", "\\u0041 é😀\u2028"]
    columns = {"id": ids, "x": np.arange(9.0), "y": np.arange(9.0) % 2, markup: ids[::-1]}
    graph = rnggraph.build(pa.table(columns), 2, columns=["x", "y"], id_column="id")
    screen.open(rnggraph.explore(graph, name=markup, mpts=2, eps=2))
    assert screen.page.title().startswith(markup)
    for point in (0, 6, 7, 8):
        screen.page.click("#points", position=screen.position_of(point))
        assert screen.text("picked") == (
            f"{ids[point]} · cluster 0, of 9 points · {markup}: {ids[8 - point]}"
        )
        assert screen.run_python(g=graph)["companions"] == graph.companions(ids[point], 2)
    assert screen.page.locator("img").count() == 0

    with warnings.catch_warnings(action="ignore", category=rnggraph.DataWarning):
        write_table(graph.clusters(2, 2), tmp_path / "labels.csv")
    guarded = re.findall(r'"(\'.*)"', (tmp_path / "labels.csv").read_text(encoding="utf-8"))
    assert guarded == ["'=1+1", "'@a"]
    expected = [f"'{id_}" if f"'{id_}" in guarded else id_ for id_ in ids]
    assert [id_ for id_, _ in screen.download()[1:]] == expected
    screen.page.uncheck("#guard-formulas")
    assert [id_ for id_, _ in screen.download()[1:]] == ids


def test_integer_ids_keep_every_digit(screen):
    ids = [2**62 + 1, 2**62 + 2, -3]
    graph = rnggraph.build(pa.table({"id": ids, "x": [0.0, 1, 2]}), 2, id_column="id")
    screen.open(rnggraph.explore(graph, eps=1)).enter(id=ids[1])
    assert screen.run_python(g=graph)["companions"]["id"].to_pylist() == [ids[0], ids[2]]
    assert [id_ for id_, _ in screen.download()[1:]] == list(map(str, ids))


def test_the_command_writes_a_page_whose_python_loads_the_graph(screen, islands, tmp_path):
    islands.save(tmp_path / 'my "islands"')
    words = ["report", tmp_path / 'my "islands"', "--out", tmp_path / "page.html"]
    assert main([*map(str, words), "--mpts", "5", "--eps", "1"]) == 0
    screen.visit(tmp_path / "page.html")
    assert screen.page.inner_text("h1") == 'my "islands"'
    labels = islands.hierarchy(5).cut(1).tolist()
    assert screen.labels == screen.run_python()["labels"].tolist() == labels
