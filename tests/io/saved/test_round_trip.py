import multiprocessing
import pickle
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rnggraph
from rnggraph.io.saved import writing
from tests.io.saved.folders import everything, forks, small_graph

ROOT = Path(__file__).parents[3]
X = np.random.default_rng(0).uniform(1, 50, (30, 2))


def again(graph, tmp_path):
    graph.save(tmp_path / "again")
    return rnggraph.load(tmp_path / "again")


def test_ids_duplicates_and_missing_rows_come_back(old, folder):
    assert everything(rnggraph.load(folder)) == everything(old)


@pytest.mark.parametrize(
    ("data", "kmax", "metric"),
    [
        *((X, 5, metric) for metric in ("manhattan", "chebyshev", "cosine", "haversine")),
        (abs(X[:, :1] - X[:, 0]), 5, "precomputed"),
        (X[:2], 2, "euclidean"),
        (np.ones((6, 3)), 4, "euclidean"),
    ],
)
@pytest.mark.filterwarnings("ignore::rnggraph.DataWarning")
def test_every_metric_and_the_smallest_graphs_come_back(data, kmax, metric, tmp_path):
    graph = rnggraph.build(data, kmax, metric)
    assert everything(again(graph, tmp_path)) == everything(graph)


def test_an_mpts_may_span_several_row_groups(old, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_ROW_GROUP", 7)
    assert everything(again(old, tmp_path)) == everything(old)


def test_attributes_keep_any_type_and_any_name(tmp_path):
    categories = [pa.array([word]).dictionary_encode() for word in ("a", "b")]
    union = pa.UnionArray.from_sparse(
        pa.array([0, 1], pa.int8()), [pa.array([1, 2]), pa.array(["a", "b"])]
    )
    columns = {
        "row": [0.0, 1.0],
        "a.b": [2.0, 3.0],
        "a": [4.0, 6.0],
        "ROW": pa.array([1, None], pa.timestamp("s", "Asia/Tokyo")),
        "id": pa.chunked_array(categories),
        'é "; --': [[1, None], []],
        "money": [Decimal("1.10"), None],
        "nothing": pa.nulls(2),
        "union": union,
        "hollow": pa.array([{}, {}], pa.struct([])),
    }
    graph = rnggraph.build(pa.table(columns), 2, columns=["row", "a.b", "a"])
    loaded = again(graph, tmp_path)
    assert everything(loaded) == everything(graph)
    assert loaded.attributes.equals(graph.attributes, check_metadata=True)
    seen = duckdb.read_parquet(str(tmp_path / "again/attributes.parquet"))
    assert seen.columns == ["row", "ROW_", "id", 'é "; --', "money", "nothing"]
    names = pq.read_schema(tmp_path / "again/coordinates.parquet").names
    assert names == ["row", "row_", "a.b", "a"]


def test_kernels_get_arrays_like_those_of_a_build(old, folder):
    def layouts(contents):
        arrays = [*contents.locations, contents.core[1], *contents.trees[1], *contents.edge_list()]
        flags = [(a.flags.writeable, a.flags.c_contiguous, a.flags.aligned) for a in arrays]
        return flags, [a.dtype for a in arrays]

    assert layouts(rnggraph.load(folder)._contents) == layouts(old._contents)


def test_a_loaded_graph_outlives_its_folder(old, new, folder):
    replaced, deleted = rnggraph.load(folder), rnggraph.load(folder)
    new.save(folder)
    assert everything(replaced) == everything(old)
    shutil.rmtree(folder)
    assert everything(deleted) == everything(old)


def test_a_loaded_graph_saves_onto_its_own_path(old, folder):
    loaded = rnggraph.load(folder)
    loaded.save(folder)
    assert everything(loaded) == everything(rnggraph.load(folder)) == everything(old)


def test_a_pickle_does_not_need_the_folder(old, folder):
    pickled = pickle.dumps(rnggraph.load(folder))
    shutil.rmtree(folder)
    assert everything(pickle.loads(pickled)) == everything(old)


@pytest.mark.slow
@forks
def test_threads_and_forked_workers_share_a_graph_not_yet_read(tmp_path):
    graph = small_graph(2, n=3000)
    expected, loaded = everything(graph), again(graph, tmp_path)
    fork = multiprocessing.get_context("fork")
    workers = [
        fork.Process(target=lambda: sys.exit(everything(loaded) != expected)) for _ in range(3)
    ]
    for worker in workers:
        worker.start()
    with ThreadPoolExecutor(4) as pool:
        assert all(found == expected for found in pool.map(everything, [loaded] * 4))
    for worker in workers:
        worker.join(60)
        assert worker.exitcode == 0


@pytest.mark.slow
def test_loading_and_saving_import_no_pandas(folder):
    script = "import sys, rnggraph as r; r.load(sys.argv[1]).save(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, folder], text=True, cwd=ROOT)
    assert "pandas" not in modules.split()


def test_the_manual_reads_the_tables_with_duckdb_and_pandas_alone(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    monkeypatch.setattr(duckdb, "sql", duckdb.connect(config=offline).sql)
    names = {}
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/saved-graphs.md").read_text(), re.DOTALL
    ):
        exec(code, names)
    graph = names["g"]
    loneliest = graph.ids[np.argsort(-graph.core_distances(8))[:3]]
    assert [row[0] for row in names["loneliest"].fetchall()] == loneliest.tolist()
    np.testing.assert_array_equal(names["edges"]["mrd_8"], graph.weights(8))


def test_a_tilde_is_the_home_folder(old, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    old.save("~/graph")
    rnggraph.load(Path("~/graph")).to_graphml("~/graph.graphml")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["graph", "graph.graphml"]
