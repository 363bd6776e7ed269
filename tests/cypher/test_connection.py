import datetime as dt
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rnggraph
from rnggraph import InputError
from rnggraph.cli.main import main
from rnggraph.cypher import cache
from rnggraph.cypher.tables import GraphTables, needed_by

X = [[0], [1], [2], [10], [11], [12]]
EDGES = "MATCH ()-[e:RNG]->() RETURN sum(e.distance) AS total"
ENDLESS = (
    "UNWIND range(1, 9999) AS a UNWIND range(1, 9999) AS b UNWIND range(a, b) AS c RETURN max(c)"
)


def one(table):
    return table.column(0)[0].as_py()


@pytest.fixture(scope="module")
def g():
    return rnggraph.build(X, kmax=3)


@pytest.fixture
def db(g):
    with g.cypher_connection(2, 3) as db:
        yield db


@pytest.fixture
def saved(g, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    g.save(tmp_path / "graph")
    return tmp_path / "graph"


@pytest.fixture
def loads(monkeypatch):
    """The names of the tables that have been made."""
    names, load = [], GraphTables.load
    monkeypatch.setattr(GraphTables, "load", lambda *a: (names.append(a[1]), load(*a)))
    return names


class TestQueries:
    def test_parameters_may_be_numpy_and_have_any_name(self, g):
        query = "MATCH (p:Point) WHERE p.id IN $query AND p.id > $self RETURN sum(p.id) AS s, '$x'"
        table = g.cypher(query, query=g.ids[:4], self=g.ids[1])
        assert table["s"] == pa.chunked_array([[5]])

    @pytest.mark.parametrize(
        ("query", "message"),
        [
            ("MATCH (p:Point)\nRETRUN p", "syntax error in line 2 of the query, at 'RETRUN p'"),
            ("MATCH (p:Point) RETURN p.colour", "^Cannot find property colour"),
            ("MATCH (p:Point {id: $a}) RETURN p", r"uses \$a; give it a value"),
            ("MATCH (p:Point) SET p.x0 = 1", "would change the graph"),
            ("", "empty"),
            (None, "must be text"),
        ],
    )
    def test_a_mistake_is_one_line(self, g, query, message):
        with pytest.raises(InputError, match=message) as error:
            g.cypher(query)
        assert "\n" not in str(error.value)
        assert one(g.cypher("MATCH (p:Point) RETURN sum(p.x0)")) == 36

    @pytest.mark.parametrize(
        ("pattern", "large"),
        [
            ("(a)-[:CHILD_OF*0..]->(b) WHERE a.size - 1 > 0 // RNG", []),
            ("(a)-[e:rng]-(b)", ["RNG"]),
            ("(a {id: 'it\\'s//'})-[:CHILD_OF|`IN_CLUSTER`]-(b)", ["IN_CLUSTER"]),
            *[
                (f"(a){link}(b)", ["IN_CLUSTER", "RNG"])
                for link in ("--", "<- -", "-[e]->", "-/**/[*2]-", "-[{mpts: 2}]-", "−−")
            ],
        ],
    )
    def test_a_table_is_loaded_if_the_query_may_use_it(self, pattern, large):
        assert needed_by(f"MATCH {pattern}")[3:] == large

    def test_columns_of_any_type_and_name(self):
        columns = {
            "ID": ["a", None],
            "_label": [True, False],
            "a `b`": [[1, 2], None],
            "day": [dt.date(2020, 1, 2), None],
            "at": [dt.time(1, 2), None],
            "blob": [b"\x01", None],
        }
        g = rnggraph.build(pa.table({"x": [0, 1], **columns}), 2, columns=["x"])
        query = (
            "MATCH (p:Point {id: 0}) RETURN p.input_ID, p.input__label, p.`a ``b```, p.day, p.at"
        )
        found = list(g.cypher(query + ", p.blob").to_pylist()[0].values())
        assert found == ["a", True, [1, 2], dt.date(2020, 1, 2), "01:02:00.000000", "01"]

    def test_a_queried_graph_can_be_pickled(self, g):
        assert g.cypher(EDGES) == pickle.loads(pickle.dumps(g)).cypher(EDGES)

    def test_ctrl_c_stops_a_query(self, g):
        g.cypher(EDGES)
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            g.cypher(ENDLESS)
        assert one(g.cypher(EDGES)) == g.distances.sum()

    def test_the_missing_extra_is_named(self, g, monkeypatch):
        monkeypatch.setitem(sys.modules, "ladybug", None)
        with pytest.raises(InputError, match=r"rnggraph\[cypher\]"):
            g.cypher_connection()

    @pytest.mark.slow
    def test_it_needs_no_driver_and_works_after_a_fork(self):
        script = f"""
import os, signal, sys, rnggraph
g = rnggraph.build({X}, kmax=3)
before = g.cypher({EDGES!r})
if not os.fork():
    signal.alarm(20)
    same = g.cypher({EDGES!r}) == before
    del g
    sys.exit(not same)
assert os.wait()[1] == 0 and g.cypher({EDGES!r}) == before and "neo4j" not in sys.modules
"""
        subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


class TestOwnData:
    def test_frames_and_files_are_joined(self, db, tmp_path):
        db.add_nodes("Buyer", pd.DataFrame({"age": [30, 40]}, pd.Index(["7", "8"], name="n")), "n")
        (tmp_path / "sales.csv").write_text("to;shop;who\n1,5;0;7\n2,25;5;8\n4,5;5;7\n")
        db.add_relationships("PAID", tmp_path / "sales.csv", ("Buyer", "who"), ("Point", "shop"))
        query = "MATCH (b)-[s:PAID]->(p) RETURN sum(s.input_to * b.age * p.id)"
        assert one(db.cypher(query)) == 2.25 * 40 * 5 + 4.5 * 30 * 5

    @pytest.mark.parametrize(
        ("name", "b", "end", "message"),
        [
            ("R", [9], ("Point", "b"), "9"),
            ("R", [None], ("Point", "b"), "no value in 1 rows"),
            ("R", ["x"], ("Point", "b"), "cannot hold keys of Point"),
            ("R", [1], ("Point", "c"), "'c'"),
            ("R", [1], ("Shop", "b"), "Shop"),
            ("R", [1], "Point", "must each be"),
            ("rng", [1], ("Point", "b"), "already has"),
        ],
    )
    def test_a_refused_table_leaves_nothing(self, db, name, b, end, message):
        with pytest.raises(InputError, match=message):
            db.add_relationships(name, {"a": [0], "b": b}, ("Point", "a"), end)
        db.add_relationships("R", {"a": [0], "b": [1]}, ("Point", "a"), ("Point", "b"))
        assert one(db.cypher("MATCH ()-[:R]->() RETURN count(*)")) == 1

    def test_a_slice_of_many_batches_keeps_its_values(self, db):
        rows = [
            {"n": n, "s": str(n), "b": n % 3 == 0, "l": [n] * (n % 4) or None, "x": n % 5 or None}
            for n in range(5000)
        ]
        db.add_nodes("Row", pa.Table.from_pylist(rows).slice(3), "n")
        found = db.cypher("MATCH (r:Row) RETURN r.n, r.s, r.b, r.l, r.x ORDER BY r.n")
        assert found.rename_columns(list("nsblx")).to_pylist() == rows[3:]

    def test_a_repeated_key_is_refused(self, db):
        with pytest.raises(InputError, match="duplicated primary key value 7"):
            db.add_nodes("Buyer", {"n": [7, 7]}, "n")

    def test_closing_removes_its_files(self, g, tmp_path, monkeypatch):
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
        with g.cypher_connection() as db:
            db.cypher(EDGES)
            assert any(tmp_path.iterdir())
        assert not any(tmp_path.iterdir())
        with pytest.raises(InputError, match="closed"):
            db.cypher(EDGES)


class TestCache:
    def test_each_table_is_made_once_and_the_saved_folder_is_untouched(self, g, saved, loads):
        files = set(saved.iterdir())
        for query in ("RETURN 1", EDGES, EDGES):
            table = rnggraph.load(saved).cypher(query)
        assert one(table) == g.distances.sum()
        assert loads == ["Point", "Cluster", "CHILD_OF", "RNG"]
        assert set(saved.iterdir()) == files

    def test_another_graph_or_setting_has_another_entry(self, g, saved, monkeypatch):
        monkeypatch.setattr(cache, "MOST_ENTRIES", 2)
        rnggraph.load(saved).cypher(EDGES)
        rnggraph.build(2 * np.array(X), kmax=3).save(saved)
        assert one(rnggraph.load(saved).cypher(EDGES)) == 2 * g.distances.sum()
        with rnggraph.load(saved).cypher_connection(2, 3) as db:
            assert one(db.cypher("MATCH (c:Cluster) RETURN count(*)")) == 3
        assert len(list(saved.parent.glob("cache/*/*"))) == 2

    @pytest.mark.parametrize("damage", [lambda b: b[:0], lambda b: b[:9] + b"?" + b[10:]])
    def test_a_damaged_entry_is_made_again(self, saved, loads, damage):
        before = rnggraph.load(saved).cypher(EDGES)
        (entry,) = saved.parent.glob("cache/*/*")
        entry.write_bytes(damage(entry.read_bytes()))
        assert [rnggraph.load(saved).cypher(EDGES) for _ in range(2)] == [before] * 2
        assert loads.count("RNG") == 2

    def test_it_does_without_a_folder_that_cannot_be_made(self, g, saved):
        (saved.parent / "cache").touch()
        assert one(rnggraph.load(saved).cypher(EDGES)) == g.distances.sum()

    def test_changes_are_seen_by_no_other_connection(self, saved):
        with rnggraph.load(saved).cypher_connection() as db:
            db.cypher("MATCH (p:Point) SET p.x0 = 0")
            db.cypher(EDGES)
            query = "MATCH (p:Point) RETURN sum(p.x0)"
            assert (one(db.cypher(query)), one(rnggraph.load(saved).cypher(query))) == (0, 36)

    @pytest.mark.slow
    def test_two_processes_may_fill_it_at_once(self, g, saved, loads):
        command = [sys.executable, "-m", "rnggraph", "cypher", saved, EDGES, "--format", "csv"]
        both = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
        assert [float(p.communicate()[0].split()[1]) for p in both] == [g.distances.sum()] * 2
        assert one(rnggraph.load(saved).cypher(EDGES)) == g.distances.sum()
        assert not loads


class TestCommand:
    def test_files_and_parameters(self, saved, capfd, monkeypatch):
        monkeypatch.chdir(saved.parent)
        (saved.parent / "sales.csv").write_text("who,shop\nAnn,1\nBo,4\n")
        (saved.parent / "q.cypher").write_text(
            "MATCH ({who: $who})-[:AT]->(p)-[:IN_CLUSTER {mpts: $m}]->(c) RETURN p.id, c.size"
        )
        command = (
            "cypher graph q.cypher --param who=Bo --param m=2 --min-cluster-size 3 --format csv "
            "--nodes Buyer sales.csv who --relationships AT sales.csv Buyer:who Point:shop"
        )
        assert main(command.split()) == 0
        assert capfd.readouterr().out == "p.id,c.size\n4,3\n"

    @pytest.mark.parametrize("form", ["table", "csv", "json"])
    def test_whole_nodes_are_printed(self, saved, capfd, form):
        query = "MATCH (p:Point {id: 5}) RETURN p, p.core, date('2020-01-02')"
        assert main(["cypher", str(saved), query, "--format", form]) == 0
        out = capfd.readouterr().out
        assert "x0" in out
        assert "2020-01-02" in out

    def test_an_error_is_one_line(self, saved, capfd):
        assert main(["cypher", str(saved), "MATCH (p:Shop) RETURN p"]) == 1
        assert capfd.readouterr().err == "rnggraph: error: Table Shop does not exist.\n"
