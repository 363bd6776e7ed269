"""Small graphs, and ways to compare and to alter their saved folders."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xxhash

import rnggraph

MANIFEST = "rnggraph.json"
forks = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def small_graph(seed, n=40, kmax=4):
    """Row 3 is missing, and rows 5 and 6 are duplicates of row 1."""
    X = np.random.default_rng(seed).normal(size=(n, 2))
    X[3], X[5:7] = np.nan, X[1]
    names, notes = [f"p{row}" for row in range(n)], [f"note {seed}"] * n
    table = pa.table({"name": names, "x": X[:, 0], "y": X[:, 1], "note": notes})
    with pytest.warns(rnggraph.DataWarning):
        return rnggraph.build(table, kmax, id_column="name")


def everything(graph):
    """All that a graph holds, in a form that `==` compares bit for bit."""
    arrays = [graph.edges, graph.distances, graph.labels(3)]
    if graph.coordinates is not None:
        arrays.append(graph.coordinates)
    for mpts in range(1, graph.kmax + 1):
        arrays += [graph.core_distances(mpts), graph.hierarchy(mpts).mst]
    return (
        (graph.kmax, graph.metric, graph.kind, graph.n_edges, graph.id_column, graph.columns),
        (graph.ids.dtype, graph.ids.tolist(), graph.attributes.to_pydict()),
        [(array.dtype, array.shape, array.tobytes()) for array in arrays],
    )


def files_in(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def reseal(folder, **changes):
    """Change the manifest, and recompute every checksum as the manual says to."""
    fields = json.loads((folder / MANIFEST).read_text()) | changes
    del fields["checksum"]
    for name in fields["files"]:
        data = (folder / name).read_bytes()
        blocks = [data[at : at + 2**20] for at in range(0, len(data), 2**20)]
        checksums = [xxhash.xxh3_64_hexdigest(block) for block in blocks]
        fields["files"][name] = {"size": len(data), "checksums": checksums}
    text = json.dumps(fields, sort_keys=True, separators=(",", ":"))
    fields["checksum"] = xxhash.xxh3_64_hexdigest(text.encode())
    (folder / MANIFEST).write_text(json.dumps(fields))


def rewrite(folder, name, change):
    """Replace a table by `change(table)`, with a row group for each mpts and right checksums."""
    file = pq.ParquetFile(pa.BufferReader((folder / name).read_bytes()))
    pq.write_table(change(file.read()), folder / name, file.metadata.row_group(0).num_rows)
    reseal(folder)
