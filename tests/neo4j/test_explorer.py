"""The Cypher that the explorer shows gives what it shows."""

import numpy as np
import pyarrow as pa
import pytest

import rnggraph
from tests import samples
from tests.view.explorer.screen import new_tab, watched_screen


def test_the_cypher_on_screen_gives_the_labels_and_the_companions(
    db, runner, new_name, browser, tmp_path
):
    x, y = samples.draw(samples.lattices, "euclidean", 80, 2).data.T
    x[3] = np.nan
    ids = [f'it\'s "{row}" \\u0041 \\ é😀' for row in range(len(x))]
    table = pa.table({"id": ids, "x": x, "y": y, "weight": 1 + np.arange(len(x)) % 3})
    with pytest.warns(rnggraph.DataWarning, match="missing"):
        graph = rnggraph.build(table, 5, id_column="id", sample_weight="weight")
    name = new_name(' "\\u0041')
    db.write(graph, name)

    with watched_screen(new_tab(browser), tmp_path) as screen:
        screen.open(rnggraph.explore(graph, name=name)).enter(id=ids[7])
        for mpts, eps in [(2, 0.1 + 0.2), (5, 1), (1, 1e-7), (3, 1e20)]:
            screen.enter(mpts=mpts, eps=eps)
            given = screen.text("cypher-parameters").removeprefix(":param ")
            parameters = runner.read(f"RETURN {given} AS given")[0]["given"]
            clusters = runner.read(screen.text("cypher"), **parameters)
            assert list(map(tuple, clusters)) == list(zip(ids, screen.labels, strict=True))
            companions = runner.read(screen.text("companions-cypher"), **parameters)
            listed = screen.page.locator("#companions tr").all_inner_texts()[1:]
            assert [row.split("\t")[:2] for row in listed] == [
                [id_, str(last)] for id_, last in companions[:50]
            ]
        assert len(listed) == 50
