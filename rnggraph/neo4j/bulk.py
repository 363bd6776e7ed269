"""Writing a graph as CSV files for the offline importer, `neo4j-admin database import full`.

The import gives the same nodes and relationships as a load over Bolt.
"""

import os
import shutil
from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from pyarrow import types

from rnggraph._runtime.progress import takes_progress
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Progress, Workers
from rnggraph.api.graph import Graph
from rnggraph.cypher.properties import StoredEdges, cluster_links
from rnggraph.errors import InputError
from rnggraph.io.export.tables import free_names
from rnggraph.neo4j.layout import Layout, lay_out

# Separates the items of a list. The importer has no escape for it, so it must be rare in text.
_SEPARATOR = "\x1f"
_DIALECT = ["--array-delimiter=U+001F", "--multiline-fields=true", "--legacy-style-quoting=false"]

BRACKETS = str.maketrans("(){}", "[][]")
_TEXT = pa.large_string()

ARGUMENTS = "arguments.txt"

_FILES = {
    "Point": "points.csv",
    "Cluster": "clusters.csv",
    "RngBlock": "blocks.csv",
    "RngArchive": "archive.csv",
}
_VALUES_PER_SLICE = 2**20


@takes_progress
def write_import_files(
    graph: Graph,
    folder: str | os.PathLike[str],
    name: str,
    min_cluster_size: int = 5,
    mpts: int | Iterable[int] | None = None,
    *,
    link_mpts: int | Iterable[int] | None = None,
    progress: Progress | None = None,
) -> list[str]:
    """Write a graph as CSV files for Neo4j's offline importer. No server is needed.

    Args:
        graph: A graph from `rnggraph.build` or `rnggraph.load`.
        folder: Where to write the files. It must be new or empty.
        name: As in `Database.write`.
        min_cluster_size: As in `Database.write`.
        mpts: As in `Database.write`.
        link_mpts: As in `Database.write`.
        progress: As in `rnggraph.build`.

    Returns:
        The arguments for `neo4j-admin database import full`, which must be run in that folder. They
        are also in the folder's `arguments.txt`, which is written last.

    Examples:
        >>> import tempfile
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [5], [6]], kmax=2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     arguments = rnggraph.neo4j.write_import_files(g, folder, "line")
        >>> arguments[-2]
        '--relationships=RNG=./edges.csv'
    """
    target = Path(folder)
    is_new = not target.exists()
    if not os.fspath(folder) or not (is_new or (target.is_dir() and not any(target.iterdir()))):
        raise InputError(
            f"cannot write import files to {os.fspath(folder)!r}: give a new or an empty folder"
        )
    layout = lay_out(graph, name, min_cluster_size, mpts, link_mpts)
    staging = target / ".unfinished"
    staging.mkdir(parents=True)
    try:
        arguments = _write_files(layout, staging, Workers(progress=progress))
        if layout.header.link_mpts:
            id_headings = {"point": ":START_ID(Point)", "cluster": ":END_ID(Cluster)"}
            _write_csv(staging / "in_cluster.csv", id_headings, _link_tables(graph, layout))
            arguments.append("--relationships=IN_CLUSTER=./in_cluster.csv")
        for file in staging.iterdir():
            file.rename(target / file.name)
        (staging / ARGUMENTS).write_text("\n".join(arguments) + "\n", encoding="utf-8")
        (staging / ARGUMENTS).rename(target / ARGUMENTS)
    except BaseException:
        shutil.rmtree(target if is_new else staging, ignore_errors=True)
        raise
    staging.rmdir()
    return arguments


def _write_files(layout: Layout, folder: Path, workers: Workers) -> list[str]:
    """Write the CSV files, and return the importer's arguments."""
    header = layout.header
    # The Community edition's importer creates no indexes, so the first `Database.graph` does.
    settings = header.properties() | {"finished": True, "needs_indexes": True}
    _write_csv(folder / "header.csv", {}, [pa.Table.from_pylist([settings])])
    for done, (label, table) in enumerate(layout.nodes.items()):
        workers.report("writing nodes", done, len(layout.nodes))
        nodes = table
        if label in ("Point", "Cluster"):
            nodes = table.add_column(2, "graph", pa.repeat(header.name, len(table)))
        _write_csv(folder / _FILES[label], {"rng_row": f"rng_row:ID({label})"}, _slices(nodes))
    workers.report("writing nodes", len(layout.nodes), len(layout.nodes))
    parents = layout.parents.append_column("rng_load", pa.repeat(header.load, len(layout.parents)))
    id_headings = {"children": ":START_ID(Cluster)", "parents": ":END_ID(Cluster)"}
    _write_csv(folder / "parents.csv", id_headings, [parents])
    id_headings = {"start": ":START_ID(Point)", "end": ":END_ID(Point)"}
    _write_csv(folder / "edges.csv", id_headings, _edge_slices(layout, workers))
    return [
        *_DIALECT,
        "--id-type=integer",
        # Neo4j 2026 refuses a file name that has no folder before it.
        "--nodes=RngGraph=./header.csv",
        *(f"--nodes={label}=./{file}" for label, file in _FILES.items()),
        "--relationships=RNG=./edges.csv",
        "--relationships=CHILD_OF=./parents.csv",
    ]


def _link_tables(graph: Graph, layout: Layout) -> Iterator[pa.Table]:
    header = layout.header
    for m in header.link_mpts:
        root_row = pc.index(layout.nodes["Cluster"]["mpts"], m).as_py()
        links = cluster_links(graph, m, header.min_cluster_size, root_row)
        yield links.append_column("rng_load", pa.repeat(header.load, len(links)))


def _slices(table: pa.Table) -> Iterator[pa.Table]:
    """Slice a table. An empty one gives one slice, because its file still needs a header row."""
    step = max(1, 8 * _VALUES_PER_SLICE * len(table) // max(1, table.nbytes))
    for start in range(0, max(1, len(table)), step):
        yield table.slice(start, step)


def _edge_slices(layout: Layout, workers: Workers) -> Iterator[pa.Table]:
    step = max(1, _VALUES_PER_SLICE // (len(layout.header.mpts) + 2))
    starts = range(0, max(1, layout.header.n_edges), step)  # At least one, as in `_slices`.
    return workers.map("writing relationships", partial(_edge_slice, layout.edges, step), starts)


def _edge_slice(edges: StoredEdges, length: int, start: int) -> pa.Table:
    ends, properties = edges.part(start, start + length)
    return properties.add_column(0, "end", [ends[:, 1]]).add_column(0, "start", [ends[:, 0]])


def _write_csv(file: Path, id_headings: dict[str, str], parts: Iterable[pa.Table]) -> None:
    """Write tables of one schema as one file. `id_headings` has the id columns' headings."""
    options = pyarrow.csv.WriteOptions(include_header=False)
    with file.open("wb") as stream:
        for number, part in enumerate(parts):
            if not number:
                stream.write(_headings(part.schema, id_headings).encode())
            cells = list(map(_cells, part.columns, part.column_names))
            pyarrow.csv.write_csv(pa.table(cells, part.column_names), stream, options)


def _headings(schema: pa.Schema, id_headings: dict[str, str]) -> str:
    """The header row, in which the importer expects `name:type` for each property."""
    keys = dict(zip(schema.names, schema.names, strict=True))
    if bracketed := [key for key in keys if key != key.translate(BRACKETS)]:
        renamed = free_names([key.translate(BRACKETS) for key in bracketed], schema.names)
        keys.update(zip(bracketed, renamed, strict=True))
        warn_user(
            "the importer reads round and curly brackets in a name as its own syntax, so "
            + ", ".join(f"{key!r} becomes {keys[key]!r}" for key in bracketed)
        )
    headings = [
        id_headings.get(field.name) or f"{keys[field.name]}:{_type_name(field.type)}"
        for field in schema
    ]
    return ",".join('"' + heading.replace('"', '""') + '"' for heading in headings) + "\n"


def _type_name(kind: pa.DataType) -> str:
    if types.is_list(kind) or types.is_large_list(kind):
        return _type_name(kind.value_type) + "[]"
    if types.is_timestamp(kind):
        return "datetime" if kind.tz else "localdatetime"
    names = {
        "boolean": types.is_boolean,
        "long": types.is_integer,
        "double": types.is_floating,
        "date": types.is_date,
        "localtime": types.is_time,
        "duration": types.is_duration,
    }
    return next((name for name, matches in names.items() if matches(kind)), "string")


def _cells(column: pa.ChunkedArray, name: str) -> pa.ChunkedArray:
    """Convert a column so that Arrow's CSV writer gives text that the importer can parse."""
    kind = column.type
    if types.is_list(kind) or types.is_large_list(kind):
        return pa.chunked_array([_joined(chunk, name) for chunk in column.chunks], _TEXT)
    if types.is_floating(kind) and pc.any(pc.invert(pc.is_finite(column))).as_py():
        text = pc.replace_substring(column.cast(_TEXT), "inf", "Infinity")
        return pc.replace_substring(text, "nan", "NaN")
    if types.is_timestamp(kind):
        text = column.cast(_TEXT)
        return pc.replace_substring(text, " ", "T")
    if types.is_duration(kind):
        return pa.chunked_array([list(map(_duration, column.to_pylist()))], _TEXT)
    return column


def _joined(lists: pa.Array, name: str) -> pa.Array:
    """Each list as one text, with `_SEPARATOR` between its items."""
    items = _cells(pa.chunked_array([lists.flatten()]), name).cast(_TEXT).combine_chunks()
    if pc.any(pc.match_substring(items, _SEPARATOR)).as_py():
        raise InputError(
            f"a list in the column {name!r} holds the character U+001F, which separates items for "
            "the importer; remove it, or load over Bolt"
        )
    ends = pc.cumulative_sum(pc.list_value_length(lists).fill_null(0).cast(pa.int64()))
    offsets = pa.concat_arrays([pa.array([0], pa.int64()), ends])
    texts = pa.LargeListArray.from_arrays(offsets, items, mask=lists.is_null())
    return pc.binary_join(texts, pa.scalar(_SEPARATOR, _TEXT))


def _duration(length: timedelta | None) -> str | None:
    """An ISO 8601 duration in days and seconds, the units in which the driver sends one."""
    if length is None:
        return None
    return f"P{length.days}DT{length.seconds}.{length.microseconds:06}S"
