"""Writing a graph to a running server, over Neo4j's Bolt protocol.

A load has three steps:

1. Create the header, marked as unfinished.
2. Send the nodes, then the relationships, in batches. Each batch is one transaction.
3. In one transaction, mark the header as finished and abandon the graph that it replaces.

Questions use only a finished load, so they never see part of a graph.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace as with_fields
from functools import partial
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from neo4j import ManagedTransaction, Record

from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Progress, Workers
from rnggraph.api.graph import Graph
from rnggraph.cypher.properties import cluster_links
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import ConnectError, DatabaseError
from rnggraph.neo4j.header import Header, Properties, check_format, checked_name, is_finished, loads
from rnggraph.neo4j.layout import Layout, lay_out
from rnggraph.neo4j.maintenance import (
    ensure_schema,
    make_ready,
    remove_unless_finished,
    settle_earlier_loads,
)
from rnggraph.neo4j.replacing import keep_attachments
from rnggraph.neo4j.statements import loader

Parameters = dict[str, Any]

# The values in one batch. The server keeps a transaction in its heap, at many times this size.
BATCH_BYTES = 2**21

# With two threads, the server commits one batch while the next is encoded, sent and run.
_SENDERS = 2
_LINKS_AT_ONCE = 10_000
# The most nodes whose `graph` property is set by the transaction that finishes a load. Each takes
# at least 1.4 kB of the server's heap until the commit. Beyond this, `make_ready` sets it.
_NAMED_AT_ONCE = 50_000


class Batch(NamedTuple):
    """One transaction of a load.

    Attributes:
        statement: The name of the file in loaders/ to run.
        size: How many nodes or relationships it must create.
        parameters: Builds the statement's parameters. They are large, so this is called only when
            the batch is sent.
    """

    statement: str
    size: int
    parameters: Callable[[], Parameters]


def write_graph(
    runner: Runner,
    graph: Graph,
    name: str,
    *,
    min_cluster_size: int = 5,
    mpts: int | Iterable[int] | None = None,
    link_mpts: int | Iterable[int] | None = None,
    replace: bool = False,
    same_ids: bool = False,
    progress: Progress | None = None,
    before_finish: Callable[[Header], None] | None = None,
) -> Header:
    """Carry out `Database.write`, and return the new header.

    `before_finish` is called between steps 2 and 3. It links the points to the user's nodes.
    `same_ids` says that an id is known to mean the same point in the graph that is replaced.
    """
    check_name(runner, name, replace)
    layout = lay_out(graph, name, min_cluster_size, mpts, link_mpts)
    header = layout.header if link_mpts is not None else _keeping_link_mpts(runner, layout.header)
    ensure_schema(runner)
    settle_earlier_loads(runner, name, progress)
    _begin(runner, header)
    try:
        batches = _send(runner, layout, progress)
        link_clusters(runner, header, graph, header.link_mpts, progress)
        if replace:
            with _explaining_errors(runner, header):
                has_links = before_finish is not None
                keep_attachments(runner, header, has_links=has_links, same_ids=same_ids)
        if before_finish is not None:
            before_finish(header)
        finished, replaced = _finish(runner, header, batches, replace)
    except ConnectError:
        raise
    except Exception:
        # If this fails too, the next load or drop of this name removes what is left.
        with suppress(DatabaseError):
            remove_unless_finished(runner, header.properties(), None)
        raise
    _clean_up(runner, finished, replaced, progress)
    return header


def check_name(runner: Runner, name: str, replace: bool) -> None:
    """Refuse a name that is invalid, in use without `replace`, or used by a newer format."""
    for stored in loads(runner, checked_name(name)):
        if stored.get("finished") and not replace:
            raise DatabaseError(
                f"the database already has a graph named {name!r}; "
                "choose another name, or pass replace=True (--replace)"
            )
        check_format(stored)


def _keeping_link_mpts(runner: Runner, header: Header) -> Header:
    """The header, with those `link_mpts` of the graph it replaces that are still stored."""
    replaced = (stored for stored in loads(runner, header.name) if stored.get("finished"))
    linked = next(replaced, {}).get("link_mpts", ())
    return with_fields(header, link_mpts=tuple(m for m in header.mpts if m in linked))


def link_clusters(
    runner: Runner, header: Header, graph: Graph, mpts: Sequence[int], progress: Progress | None
) -> None:
    """Write the IN_CLUSTER relationships that a load, finished or not, lacks for these mpts."""
    report = Workers(progress=progress).report
    for done, m in enumerate(mpts):
        report("linking clusters", done, len(mpts))
        links = cluster_links(graph, m, header.min_cluster_size)
        for part in links.to_batches(_LINKS_AT_ONCE):
            columns = {"rows": part["point"].to_pylist(), "eps": part["eps"].to_pylist()}
            [(linked,)] = runner.write(loader("link_clusters"), load=header.load, mpts=m, **columns)
            if linked != len(part):
                raise DatabaseError(
                    f"{header.name!r} was dropped, replaced or edited, so its points cannot be "
                    "linked to their clusters; write it again"
                )
        runner.write(loader("mark_linked"), load=header.load, mpts=m)
        report("linking clusters", done + 1, len(mpts))


def _begin(runner: Runner, header: Header) -> None:
    try:
        runner.write(loader("begin_load"), header=header.properties())
    except DatabaseError as error:
        if error.code == "Neo.ClientError.Schema.ConstraintValidationFailed":
            raise _conflict(header) from None
        raise


def _send(runner: Runner, layout: Layout, progress: Progress | None) -> int:
    """Store every batch, and return how many there were."""
    workers, store = Workers(_SENDERS, progress), partial(_store, runner, layout.header)
    sent = 0
    for stage, batches in _batches_by_stage(layout).items():
        sent += len(list(workers.map(stage, store, list(enumerate(batches, sent)))))
    return sent


def _store(runner: Runner, header: Header, numbered: tuple[int, Batch]) -> None:
    """Store one batch, and record its number in the header so that it cannot be stored twice."""
    number, batch = numbered
    parameters = batch.parameters()

    def write(transaction: ManagedTransaction) -> None:
        run = partial(transaction.run, load=header.load)
        [(made,)] = run(loader(batch.statement), parameters)
        if made != batch.size or not list(run(loader("admit_batch"), batch=number)):
            raise DatabaseError(
                f"nodes of {header.name!r} were changed while it was loading; write it again"
            )

    with _explaining_errors(runner, header):
        runner.transact(write)


def _finish(runner: Runner, header: Header, batches: int, replace: bool) -> Record:
    """Mark the load as finished. Returns its header, and the replaced load's header or None."""
    parameters = {"batches": batches, "replace": replace, "most_nodes": _NAMED_AT_ONCE}
    with _explaining_errors(runner, header):
        records = runner.write(loader("finish_load"), load=header.load, **parameters)
    if not records:
        raise _conflict(header)
    return records[0]


def _clean_up(
    runner: Runner, finished: Properties, replaced: Properties | None, progress: Progress | None
) -> None:
    """Complete the new graph and remove the old. The load succeeded, so errors only warn."""
    try:
        make_ready(runner, finished)
        if replaced is not None:
            remove_unless_finished(runner, replaced, progress)
    except DatabaseError as error:
        warn_user(
            f"{finished['name']!r} is stored, but cleaning up failed ({error}); open it with "
            "db.graph to complete it. Its next write or drop removes any graph that it replaced"
        )


@contextmanager
def _explaining_errors(runner: Runner, header: Header) -> Iterator[None]:
    """Replace the server's error with a clearer one, if the cause is another load or memory."""
    try:
        yield
    except ConnectError:
        raise
    except DatabaseError as error:
        if is_finished(runner, header) is not False:
            raise _conflict(header) from error
        if "OutOfMemory" in (error.code or ""):
            raise DatabaseError(
                f"the server has too little memory to load {header.name!r}; raise its "
                "server.memory.heap.max_size, or use the bulk importer",
                error.code,
            ) from error
        raise


def _conflict(header: Header) -> DatabaseError:
    return DatabaseError(
        f"another load or a drop of {header.name!r} ran at the same time, so this load stopped; "
        "run one at a time for each name"
    )


def _batches_by_stage(layout: Layout) -> dict[str, list[Batch]]:
    """The batches of nodes, then of relationships. Those of one stage can be sent in any order."""
    nodes = [
        Batch("write_nodes", len(part), partial(_node_parameters, label, part))
        for label, table in layout.nodes.items()
        for part in _split(table)
    ]
    parents = [
        Batch("write_parents", len(part), part.to_pydict) for part in _split(layout.parents, 8)
    ]
    step = max(1, BATCH_BYTES // (8 * (len(layout.header.mpts) + 8)))
    count = layout.header.n_edges
    edges = [
        Batch(
            "write_edges",
            min(step, count - start),
            partial(_edge_parameters, layout, start, start + step),
        )
        for start in range(0, count, step)
    ]
    return {"writing nodes": nodes, "writing relationships": parents + edges}


def _split(table: pa.Table, weight: int = 1) -> list[pa.Table]:
    """Slice a table into batches, counting each of its bytes `weight` times."""
    step = max(1, BATCH_BYTES * len(table) // max(1, table.nbytes * weight))
    return [table.slice(start, step) for start in range(0, len(table), step)]


def _node_parameters(label: str, table: pa.Table) -> Parameters:
    return {"label": label, "nodes": _maps(table)}


def _edge_parameters(layout: Layout, start: int, stop: int) -> Parameters:
    """Each point is listed once in `rows`, so that the server looks it up only once."""
    ends, properties = layout.edges.part(start, stop)
    rows, positions = np.unique(ends.ravel(), return_inverse=True)
    return {
        "rows": rows.tolist(),
        "starts": positions[0::2].tolist(),
        "ends": positions[1::2].tolist(),
        "properties": _maps(properties),
    }


class _ShortReprList(list[dict[str, Any]]):
    """A list with a short repr.

    The driver takes the repr of every parameter for its log, even when logging is off. Formatting
    all the floats would take longer than the rest of the client's work in a load.
    """

    def __repr__(self) -> str:
        return f"<{len(self)} maps>"


def _maps(table: pa.Table) -> list[dict[str, Any]]:
    """A table's rows as dictionaries."""
    rows = zip(*map(_values, table.columns), strict=True)
    return _ShortReprList(map(dict, map(zip, repeat(table.column_names), rows)))


def _values(column: pa.ChunkedArray) -> list[Any]:
    """A column as a list. Going through NumPy is several times faster than `to_pylist`."""
    kind = column.type
    if pa.types.is_large_list(kind):
        items = _values(pc.list_flatten(column))
        ends = np.cumsum(pc.list_value_length(column).fill_null(0).to_numpy()).tolist()
        return [items[start:stop] or None for start, stop in pairwise([0, *ends])]
    is_numbers = (pa.types.is_integer(kind) or pa.types.is_floating(kind)) and not column.null_count
    values: list[Any] = column.to_numpy().tolist() if is_numbers else column.to_pylist()
    return values
