"""A load over Bolt: begin it, send its batches, and finish it in one transaction."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from neo4j import ManagedTransaction, Record

from rnggraph._runtime.workers import Progress, Workers
from rnggraph.api.graph import Graph
from rnggraph.errors import DataWarning
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import ConnectError, DatabaseError
from rnggraph.neo4j.header import Header, Properties, check_format, checked_name, loads
from rnggraph.neo4j.layout import Layout, lay_out
from rnggraph.neo4j.maintenance import ensure_schema, make_ready, remove_unless_finished
from rnggraph.neo4j.statements import loader

# MERGED neo4j.batches:
# A layout cut into the transactions of a load over Bolt.


Parameters = dict[str, Any]

# The server holds a transaction in its heap, at many times the size of the bare values.
BATCH_BYTES = 2**21


class Batch(NamedTuple):
    """One run of a statement in loaders/, which makes `size` nodes or relationships."""

    statement: str
    size: int
    parameters: Callable[[], Parameters]


class _Unprinted(list[dict[str, Any]]):
    """The driver takes the repr of every parameter for its log, even when that is off.

    Printing the floats took longer than all else that the client does in a load.
    """

    def __repr__(self) -> str:
        return f"<{len(self)} maps>"


def stages(layout: Layout) -> dict[str, list[Batch]]:
    """The batches of each stage. Within a stage they may be stored in any order."""
    nodes = [
        Batch("write_nodes", len(part), partial(_nodes, label, part))
        for label, table in layout.nodes.items()
        for part in _parts(table)
    ]
    parents = [
        Batch("write_parents", len(part), part.to_pydict) for part in _parts(layout.parents, 8)
    ]
    step = max(1, BATCH_BYTES // (8 * (len(layout.header.mpts) + 8)))
    count = layout.header.n_edges
    edges = [
        Batch("write_edges", min(step, count - start), partial(_edges, layout, start, start + step))
        for start in range(0, count, step)
    ]
    return {"writing nodes": nodes, "writing relationships": parents + edges}


def _parts(table: pa.Table, weight: int = 1) -> list[pa.Table]:
    step = max(1, BATCH_BYTES * len(table) // max(1, table.nbytes * weight))
    return [table.slice(start, step) for start in range(0, len(table), step)]


def _nodes(label: str, table: pa.Table) -> Parameters:
    return {"label": label, "nodes": _maps(table)}


def _edges(layout: Layout, start: int, stop: int) -> Parameters:
    ends, properties = layout.edges.part(start, stop)
    rows, positions = np.unique(ends.ravel(), return_inverse=True)
    return {
        "rows": rows.tolist(),
        "starts": positions[0::2].tolist(),
        "ends": positions[1::2].tolist(),
        "properties": _maps(properties),
    }


def _maps(table: pa.Table) -> list[dict[str, Any]]:
    rows = zip(*map(_values, table.columns), strict=True)
    return _Unprinted(map(dict, map(zip, repeat(table.column_names), rows)))


def _values(column: pa.ChunkedArray) -> list[Any]:
    """By way of NumPy where it can be, as that is several times faster than `to_pylist`."""
    kind = column.type
    if pa.types.is_large_list(kind):
        items = _values(pc.list_flatten(column))
        ends = np.cumsum(pc.list_value_length(column).fill_null(0).to_numpy()).tolist()
        return [items[start:stop] or None for start, stop in pairwise([0, *ends])]
    is_numbers = (pa.types.is_integer(kind) or pa.types.is_floating(kind)) and not column.null_count
    values: list[Any] = column.to_numpy().tolist() if is_numbers else column.to_pylist()
    return values


# The server commits one batch while the other is encoded, sent and run.
_SENDERS = 2
# Setting `graph` holds at least 1.4 kB of the server's heap for each node, until the commit.
_NAMED_AT_ONCE = 50_000


def write_graph(
    runner: Runner,
    graph: Graph,
    name: str,
    *,
    min_cluster_size: int = 5,
    mpts: int | Iterable[int] | None = None,
    replace: bool = False,
    progress: Progress | None = None,
    before_finish: Callable[[Header], None] | None = None,
) -> Header:
    """`Database.write`. `before_finish` may add to the load while no one can see it yet."""
    check_name(runner, name, replace)
    layout = lay_out(graph, name, min_cluster_size, mpts)
    header = layout.header
    ensure_schema(runner)
    _remove_unfinished(runner, name, progress)
    _begin(runner, header)
    try:
        batches = _send(runner, layout, progress)
        if before_finish is not None:
            before_finish(header)
        finished, displaced = _finish(runner, header, batches, replace)
    except ConnectError:
        raise
    except Exception:
        # What cannot be removed now, the next load or drop of this name removes.
        with suppress(DatabaseError):
            remove_unless_finished(runner, header.properties(), None)
        raise
    _tidy(runner, finished, displaced, progress)
    return header


def check_name(runner: Runner, name: str, replace: bool) -> None:
    """Refuse, before the work, a name that cannot be written to."""
    for stored in loads(runner, checked_name(name)):
        if stored.get("finished") and not replace:
            raise DatabaseError(
                f"the database already has a graph named {name!r}; "
                "choose another name, or pass replace=True (--replace)"
            )
        check_format(stored)


def _remove_unfinished(runner: Runner, name: str, progress: Progress | None) -> None:
    """A killed load looks like a running one, so the later load always wins."""
    for stored in loads(runner, name):
        if not stored.get("finished"):
            remove_unless_finished(runner, stored, progress)


def _begin(runner: Runner, header: Header) -> None:
    try:
        runner.write(loader("begin_load"), header=header.properties())
    except DatabaseError as error:
        if error.code == "Neo.ClientError.Schema.ConstraintValidationFailed":
            raise _overtaken(header) from None
        raise


def _send(runner: Runner, layout: Layout, progress: Progress | None) -> int:
    """Store every batch, and return how many there were."""
    workers, store = Workers(_SENDERS, progress), partial(_store, runner, layout.header)
    sent = 0
    for stage, batches in stages(layout).items():
        sent += len(list(workers.map(stage, store, list(enumerate(batches, sent)))))
    return sent


def _store(runner: Runner, header: Header, numbered: tuple[int, Batch]) -> None:
    number, batch = numbered
    parameters = batch.parameters()

    def write(transaction: ManagedTransaction) -> None:
        run = partial(transaction.run, load=header.load)
        [(made,)] = run(loader(batch.statement), parameters)
        if made != batch.size or not list(run(loader("admit_batch"), batch=number)):
            raise DatabaseError(
                f"nodes of {header.name!r} were changed while it was loading; write it again"
            )

    with _true_cause(runner, header):
        runner.transact(write)


def _finish(runner: Runner, header: Header, batches: int, replace: bool) -> Record:
    """Return the headers of this load and of the one that it displaced, if any."""
    parameters = {"batches": batches, "replace": replace, "most_nodes": _NAMED_AT_ONCE}
    with _true_cause(runner, header):
        records = runner.write(loader("finish_load"), load=header.load, **parameters)
    if not records:
        raise _overtaken(header)
    return records[0]


@contextmanager
def _true_cause(runner: Runner, header: Header) -> Iterator[None]:
    """Say why a step of the load failed, where the server's own error would not."""
    try:
        yield
    except ConnectError:
        raise
    except DatabaseError as error:
        _check_running(runner, header)
        if "OutOfMemory" in (error.code or ""):
            raise DatabaseError(
                f"the server has too little memory to load {header.name!r}; raise its "
                "server.memory.heap.max_size, or use the bulk importer",
                error.code,
            ) from error
        raise


def _tidy(
    runner: Runner, finished: Properties, displaced: Properties | None, progress: Progress | None
) -> None:
    """The load has succeeded, so a fault from here on is only a warning."""
    try:
        make_ready(runner, finished)
        if displaced is not None:
            remove_unless_finished(runner, displaced, progress)
    except DatabaseError as error:
        warnings.warn(
            f"{finished['name']!r} is stored, but tidying up failed ({error}); open it with "
            "db.graph to complete it. Its next write or drop removes any graph that it replaced",
            DataWarning,
            stacklevel=4,
        )


def _check_running(runner: Runner, header: Header) -> None:
    states = {stored["load"]: stored.get("finished") for stored in loads(runner, header.name)}
    if states.get(header.load) is not False:
        raise _overtaken(header)


def _overtaken(header: Header) -> DatabaseError:
    return DatabaseError(
        f"another load or a drop of {header.name!r} ran at the same time, so this load gave way; "
        "run one at a time for each name"
    )
