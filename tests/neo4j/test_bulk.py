"""The offline importer, and a crash of the server: both need a server of their own."""

import numpy as np
import pytest

import rnggraph
from rnggraph.neo4j import ConnectError, write_import_files, writing
from rnggraph.neo4j.client import open_runner
from rnggraph.neo4j.database import Database
from rnggraph.neo4j.header import loads
from tests import samples
from tests.io.saved.folders import everything, small_graph
from tests.neo4j import dumps
from tests.neo4j.column_types import AWKWARD, COLUMNS
from tests.weighted import Weighted


def test_imported_files_equal_a_load_and_outlast_a_crash_in_a_replace(
    own_server, tmp_path, monkeypatch
):
    plain = small_graph(0)
    columns = {name: column.take([0, 1, 2] * 13 + [0]) for name, column in _takeable().items()}
    table = plain.attributes.append_column("k", [[f"{i} {AWKWARD}" for i in range(40)]])
    for name, column in {"x": plain.coordinates[:, 0], 'a:b, "c" `d`': np.arange(40)}.items():
        table = table.append_column(name, [column])
    for name, column in columns.items():
        table = table.append_column(name, column)
    with pytest.warns(rnggraph.DataWarning):
        graph = rnggraph.build(table, 4, columns=["x"], id_column="k")
    folder = tmp_path / "files"
    write_import_files(graph, folder, AWKWARD, 3, [2, 4], link_mpts=4)
    case = Weighted(samples.draw(samples.missing_rows, "euclidean"), 4, scale="robust")
    more = _files_of_a_second_graph(case.graph, folder / "second", "weighted")
    own_server.admin("database", "import", "full", "@arguments.txt", *more, cwd=folder)
    own_server.start()

    runner = open_runner(own_server.uri, own_server.auth)
    with Database(runner) as db:
        a, b = graph.ids[:2]
        stored = db.graph(AWKWARD)
        assert stored.merge_eps(a, b)[[1, 3]].tolist() == graph.merge_eps(a, b)[[1, 3]].tolist()
        assert stored.clusters(4, 0.2).equals(graph.clusters(4, 0.2))
        assert str(everything(stored.read())) == str(everything(graph))
        db.write(graph, "over Bolt", 3, [2, 4], link_mpts=4)
        imported = dumps.as_text(dumps.dump(runner, AWKWARD))
        assert imported == dumps.as_text(dumps.dump(runner, "over Bolt"))
        seen = dumps.visible(runner, AWKWARD)
        assert seen == dumps.visible(runner, "over Bolt")

        case.check_graph(db.graph("weighted").read(), 5)
        db.write(case.graph, "weighted, over Bolt")
        weighted = [dumps.dump(runner, name) for name in ("weighted", "weighted, over Bolt")]
        assert dumps.as_text(weighted[0]) == dumps.as_text(weighted[1])

        def crash(stage, done, _):
            if (stage, done) == ("writing relationships", 2):
                own_server.kill()

        monkeypatch.setattr(writing, "BATCH_BYTES", 1000)
        monkeypatch.setattr("rnggraph.neo4j.client.WRITE_RETRY_SECONDS", 0)
        with pytest.raises(ConnectError):
            db.write(plain, AWKWARD, replace=True, progress=crash)
        own_server.start()
        before = loads(runner, AWKWARD)
        assert [stored["finished"] for stored in before] == [False, True]
        assert dumps.as_text(dumps.dump(runner, AWKWARD)) == imported
        assert dumps.visible(runner, AWKWARD) == seen
        assert everything(db.write(plain, AWKWARD, replace=True).read()) == everything(plain)
        assert [dumps.nodes_of(runner, stored["load"]) for stored in before] == [0, 0]


def _files_of_a_second_graph(graph, folder, name):
    """Their arguments. With id spaces of their own, they need no second import and server."""
    arguments = write_import_files(graph, folder, name)
    for file in folder.glob("*.csv"):
        file.write_bytes(file.read_bytes().replace(b"ID(", b"ID(Second"))
    return [word.replace("=./", f"=./{folder.name}/") for word in arguments if "=./" in word]


def _takeable():
    """Arrow cannot take rows from these types, nor Python hold a date so late."""
    return {k: v for k, v in COLUMNS.items() if k not in ("runs", "view", "far future")}


def test_brackets_in_a_name_are_changed_with_a_warning(tmp_path):
    graph = dumps.with_columns({"price (usd)": [1, 2, 3], "price [usd]": [4, 5, 6]})
    with pytest.warns(rnggraph.DataWarning, match=r"becomes 'input_price \[usd\]'"):
        arguments = write_import_files(graph, tmp_path, "g")
    assert '"input_price [usd]:long","price [usd]:long"' in (tmp_path / "points.csv").read_text()
    assert (tmp_path / "arguments.txt").read_text().splitlines() == arguments


def test_a_graph_without_edges_still_has_their_headings(tmp_path):
    write_import_files(rnggraph.build([[0]], 1, sample_weight=[5]), tmp_path, "g")
    assert (tmp_path / "edges.csv").read_text().startswith('":START_ID(Point)",":END_ID(Point)"')


def test_a_failure_leaves_no_file(tmp_path):
    graph = dumps.with_columns({"tags": [["a\x1fb"], [], None]})
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(rnggraph.InputError, match=r"'tags' holds the character U\+001F"):
            write_import_files(graph, folder, "g")
        assert not any(tmp_path.iterdir())


def test_a_folder_in_use_or_a_file_is_refused(tmp_path):
    (tmp_path / "points.csv").write_text("mine")
    for folder in (tmp_path, tmp_path / "points.csv", ""):
        with pytest.raises(rnggraph.InputError, match="a new or an empty folder"):
            write_import_files(dumps.with_columns({}), folder, "g")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
