"""Files for `neo4j-admin database import full`, which makes the same graph as a load over Bolt."""

import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from rnggraph._runtime.workers import Progress, Workers
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.neo4j.import_csv import DIALECT, write_csv
from rnggraph.neo4j.layout import Layout, lay_out

ARGUMENTS = "arguments.txt"

_FILES = {
    "Point": "points.csv",
    "Cluster": "clusters.csv",
    "RngBlock": "blocks.csv",
    "RngArchive": "archive.csv",
}
_VALUES_AT_ONCE = 2**20


def write_import_files(
    graph: Graph,
    folder: str | os.PathLike[str],
    name: str,
    min_cluster_size: int = 5,
    mpts: int | Iterable[int] | None = None,
    *,
    progress: Progress | None = None,
) -> list[str]:
    """Write a graph for the offline importer, into a folder that is new or empty.

    The other arguments are those of `Database.write`. No server is needed.

    Returns:
        The arguments for `neo4j-admin database import full`, to be run in that folder. They are
        also in its `arguments.txt`, which is written last.
    """
    target = Path(folder)
    is_new = not target.exists()
    if not os.fspath(folder) or not (is_new or (target.is_dir() and not any(target.iterdir()))):
        raise InputError(
            f"cannot write import files to {os.fspath(folder)!r}: give a new or an empty folder"
        )
    layout = lay_out(graph, name, min_cluster_size, mpts)
    staging = target / ".unfinished"
    staging.mkdir(parents=True)
    try:
        arguments = _write_files(layout, staging, Workers(progress=progress))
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
    header = layout.header
    # The importer makes no indexes in Community, so the first `db.graph` does.
    settings = header.properties() | {"finished": True, "needs_indexes": True}
    write_csv(folder / "header.csv", {}, [pa.Table.from_pylist([settings])])
    for done, (label, table) in enumerate(layout.nodes.items()):
        workers.report("writing nodes", done, len(layout.nodes))
        nodes = table
        if label in ("Point", "Cluster"):
            nodes = table.add_column(2, "graph", pa.repeat(header.name, len(table)))
        write_csv(folder / _FILES[label], {"rng_row": f"rng_row:ID({label})"}, _slices(nodes))
    workers.report("writing nodes", len(layout.nodes), len(layout.nodes))
    parents = layout.parents.append_column("rng_load", pa.repeat(header.load, len(layout.parents)))
    roles = {"children": ":START_ID(Cluster)", "parents": ":END_ID(Cluster)"}
    write_csv(folder / "parents.csv", roles, [parents])
    roles = {"start": ":START_ID(Point)", "end": ":END_ID(Point)"}
    write_csv(folder / "edges.csv", roles, _edges(layout, workers))
    return [
        *DIALECT,
        "--id-type=integer",
        # Neo4j 2026 refuses a file name that has no folder before it.
        "--nodes=RngGraph=./header.csv",
        *(f"--nodes={label}=./{file}" for label, file in _FILES.items()),
        "--relationships=RNG=./edges.csv",
        "--relationships=CHILD_OF=./parents.csv",
    ]


def _slices(table: pa.Table) -> Iterator[pa.Table]:
    """At least one, as a file needs its headings even if it has no rows."""
    step = max(1, 8 * _VALUES_AT_ONCE * len(table) // max(1, table.nbytes))
    for start in range(0, max(1, len(table)), step):
        yield table.slice(start, step)


def _edges(layout: Layout, workers: Workers) -> Iterator[pa.Table]:
    step = max(1, _VALUES_AT_ONCE // (len(layout.header.mpts) + 2))

    def part(start: int) -> pa.Table:
        ends, properties = layout.edges.part(start, start + step)
        return properties.add_column(0, "end", [ends[:, 1]]).add_column(0, "start", [ends[:, 0]])

    starts = range(0, max(1, layout.header.n_edges), step)  # At least one, as in `_slices`.
    return workers.map("writing relationships", part, starts)
