import json
import os

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rnggraph
from rnggraph import SavedGraphError
from rnggraph.graphs.edges import EdgeList
from rnggraph.graphs.forest import SpanningTree
from rnggraph.io.saved.damage import DamageError
from rnggraph.io.saved.manifest import FILES
from rnggraph.io.saved.structure import check_edges, check_tree
from rnggraph.neighbors.locations import Locations
from tests.io.saved.folders import MANIFEST, everything, reseal, rewrite


def flipped(data, at, bit=1):
    return data[:at] + bytes([data[at] ^ bit]) + data[at + 1 :]


def test_what_is_no_saved_graph_is_named(tmp_path, folder):
    with pytest.raises(FileNotFoundError, match=r"no saved graph at .*nowhere"):
        rnggraph.load(tmp_path / "nowhere")
    for path in (tmp_path, folder / MANIFEST):
        with pytest.raises(SavedGraphError, match="is not a saved graph"):
            rnggraph.load(path)


@pytest.mark.parametrize("name", [*FILES, MANIFEST])
def test_a_changed_cut_or_lost_file_shows_at_load(folder, name):
    data = (folder / name).read_bytes()
    flips = [flipped(data, at) for at in np.linspace(0, len(data) - 1, 25, dtype=int)]
    for damaged in (*flips, b"", data[:-2], data[: len(data) // 2], data + b"x"):
        (folder / name).write_bytes(damaged)
        with pytest.raises(SavedGraphError, match=f"damaged: {name}: .*build it again"):
            rnggraph.load(folder)
    (folder / name).unlink()
    with pytest.raises(SavedGraphError, match=name):
        rnggraph.load(folder)


def test_damage_in_a_large_file_shows_when_that_part_is_used(tmp_path):
    graph = rnggraph.build(np.random.default_rng(0).normal(size=(30_000, 2)), 8)
    graph.save(tmp_path)
    trees = tmp_path / "trees.parquet"
    trees.write_bytes(flipped(trees.read_bytes(), 1000))
    loaded = rnggraph.load(tmp_path)
    np.testing.assert_array_equal(loaded.hierarchy(8).mst, graph.hierarchy(8).mst)
    with pytest.raises(SavedGraphError, match=r"trees\.parquet: the block at byte 0"):
        loaded.hierarchy(1)
    os.truncate(tmp_path / "edges.parquet", 100)
    assert loaded.n_edges == graph.n_edges
    with pytest.raises(SavedGraphError, match=r"edges\.parquet"):
        loaded.weights(8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "newer rnggraph, for format version 2"),
        ({"requires": ["wormholes"]}, "newer rnggraph, for 'wormholes'"),
        ({"metric": "taxi"}, "newer rnggraph, for the metric 'taxi'"),
        ({"format": "other"}, "its format is 'other'"),
        ({"kmax": "4"}, "wrong type"),
        ({"kmax": 0}, "'kmax' is 0"),
        ({"kmax": 5}, "rows, not"),
        ({"kmax": 10**12}, "not within the number of points"),
        ({"n_points": 10**12}, "rows, not"),
        ({"n_locations": 3}, "rows, not"),
        ({"n_edges": 3}, "rows, not"),
        ({"columns": ["x"]}, "do not fit"),
        ({"files": {}}, "does not list it"),
        ({"files": {"../graph/trees.parquet": {}}}, "not the name of a table"),
    ],
)
def test_a_manifest_that_cannot_be_followed_is_refused(folder, changes, message):
    reseal(folder, **changes)
    with pytest.raises(SavedGraphError, match=message):
        rnggraph.load(folder)


def test_optional_additions_are_ignored_and_go_with_their_graph(old, folder):
    pq.write_table(pa.table({"x": [1]}), folder / "later.parquet")
    files = json.loads((folder / MANIFEST).read_text())["files"]
    reseal(folder, later={"x": 1}, files={**files, "later.parquet": {}})
    rewrite(folder, "points.parquet", lambda table: table.append_column("later", table["row"]))
    assert everything(rnggraph.load(folder)) == everything(old)
    old.save(folder)
    assert not (folder / "later.parquet").exists()


@pytest.mark.parametrize(
    ("table", "column", "row", "value", "message"),
    [
        ("points", "id", 0, "p1", "id is repeated"),
        ("points", "id", 0, None, "does not have 40 values"),
        ("points", "location", 0, 37, "out of range"),
        ("points", "location", 0, -2, "out of range"),
        ("points", "location", 0, -1, "not its first"),
        ("points", "location", 6, -1, "multiplicity"),
        ("locations", "first_row", 0, -1, "out of range"),
        ("locations", "first_row", 0, 3, "not its first"),
        ("locations", "multiplicity", 0, 2**40, "multiplicity"),
        ("coordinates", "x", 0, np.nan, "not finite"),
        ("core_distances", "core_distance", -1, np.nan, "not a number"),
        ("core_distances", "core_distance", -1, -1.0, "negative"),
        ("core_distances", "core_distance", -1, 1e9, "weighs less"),
        ("trees", "location_a", -1, 37, "out of range"),
        ("trees", "location_b", 0, -1, "out of range"),
        ("trees", "weight", 0, 1e9, "not in order"),
        ("trees", "weight", 0, -1.0, "negative"),
        ("trees", "weight", -1, np.nan, "not in order"),
        ("edges", "row_b", -1, 40, "out of range"),
        ("edges", "row_a", -1, 0, "not in order"),
        ("edges", "distance", 0, np.nan, "not a number"),
    ],
)
def test_a_wrong_value_is_refused_despite_its_checksum(folder, table, column, row, value, message):
    def change(table):
        values = table[column].to_pylist()
        values[row] = value
        position = table.column_names.index(column)
        return table.set_column(position, column, pa.array(values, table[column].type))

    rewrite(folder, f"{table}.parquet", change)
    with pytest.raises(SavedGraphError, match=message):
        everything(rnggraph.load(folder))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop_columns("weight"), "one column named 'weight'"),
        (lambda t: t.set_column(1, "location_a", t[1].cast("int64")), "holds int64"),
        (lambda t: t.set_column(1, "location_a", t[2]), "cycle"),
        (lambda t: t.slice(1), "rows, not"),
    ],
)
def test_a_wrong_table_is_refused_despite_its_checksum(folder, change, message):
    rewrite(folder, "trees.parquet", change)
    with pytest.raises(SavedGraphError, match=message):
        everything(rnggraph.load(folder))


@pytest.mark.parametrize("name", ["points.parquet", "trees.parquet", "attributes.arrows"])
def test_any_byte_under_a_right_checksum_is_refused_or_harmless(folder, name):
    data, refused = (folder / name).read_bytes(), 0
    for at in np.linspace(0, len(data) - 1, 60, dtype=int):
        (folder / name).write_bytes(flipped(data, at, 16))
        reseal(folder)
        try:
            assert rnggraph.load(folder).labels(3).shape == (40, 4)
        except SavedGraphError:
            refused += 1
    assert refused


def passes(check, *arguments):
    try:
        check(*arguments)
    except DamageError:
        return False
    return True


def test_exactly_the_trees_pass_as_trees():
    """Cayley: 16 trees on 4 points, each with 3! orders and 2^3 directions of its edges."""
    ends = np.indices([4] * 6, np.int32).reshape(6, -1).T.copy()
    trees = [SpanningTree(row[:3], row[3:], np.ones(3)) for row in ends]
    assert sum(passes(check_tree, tree, 4) for tree in trees) == 16 * 6 * 8


@pytest.mark.parametrize(
    ("ends", "distance", "right"),
    [
        ([[0, 1], [0, 2], [2, 4]], [0, 1, 1], True),
        ([[0, 1], [0, 2], [2, 4]], [1, 1, 1], False),
        ([[0, 1], [0, 2]], [0, 1], False),
        ([[0, 1], [1, 2], [2, 4]], [0, 1, 1], False),
        ([[0, 1], [0, 2], [2, 3]], [0, 1, 0], False),
        ([[0, 1], [0, 2], [0, 2], [2, 4]], [0, 1, 1, 1], False),
    ],
)
def test_edges_connect_first_rows_and_each_duplicate_to_its_own(ends, distance, right):
    locations = Locations(np.int32([0, 0, 1, -1, 2]), np.int32([0, 2, 4]), np.int64([2, 1, 1]))
    assert passes(check_edges, EdgeList(np.int32(ends), np.float64(distance)), locations) == right
