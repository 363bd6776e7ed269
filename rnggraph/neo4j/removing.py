"""Taking loads out of the database, in small transactions and by their tokens alone."""

import warnings

from rnggraph._runtime.workers import Progress, Workers
from rnggraph.errors import DataWarning
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Properties, check_format, checked_name, loads, no_such_graph
from rnggraph.neo4j.schema import ensure_schema
from rnggraph.neo4j.session import Runner
from rnggraph.neo4j.statements import loader

_ROWS = 2_000
_PROPERTIES = 150_000
_NODES = 2_000


def drop_graph(runner: Runner, name: str, progress: Progress | None = None) -> None:
    """Remove every load of this name, finished or not."""
    if not (found := loads(runner, checked_name(name))):
        raise no_such_graph(runner, name)
    for stored in found:
        check_format(stored)
    ensure_schema(runner)
    for stored in found:
        runner.write(loader("abandon_load"), load=stored["load"], even_if_finished=True)
    for stored in found:
        _remove(runner, stored, progress)


def remove_unless_finished(runner: Runner, stored: Properties, progress: Progress | None) -> None:
    """Remove one load. If a process is still writing it, that process fails at its next batch."""
    check_format(stored)
    if _step(runner, "abandon_load", stored, even_if_finished=False):
        _remove(runner, stored, progress)


def _remove(runner: Runner, stored: Properties, progress: Progress | None) -> None:
    report = Workers(progress=progress).report
    n_points, n_nodes = stored.get("n_points", 0), stored.get("n_nodes", 0)
    limit = max(1, _PROPERTIES // (len(stored.get("mpts", ())) + 2))
    for start in range(0, n_points, _ROWS):
        report("removing edges", start, n_points)
        rows = {"start": start, "stop": start + _ROWS}
        while _step(runner, "remove_edges", stored, limit=limit, **rows).get("removed") == limit:
            pass
    report("removing edges", n_points, n_points)
    removed = kept = 0
    while (step := _step(runner, "remove_nodes", stored, limit=_NODES)).get("removed"):
        report("removing nodes", min(removed, n_nodes), n_nodes)
        removed, kept = removed + step["removed"], kept + step["kept"]
    kept += _step(runner, "remove_header", stored).get("kept", 0)
    report("removing nodes", n_nodes, n_nodes)
    if kept:
        warnings.warn(
            f"{kept:,} of the nodes of {stored['name']!r} hold relationships that its load did not "
            "write, so they were kept, as :RngRemnant; DETACH DELETE those once you can spare them",
            DataWarning,
            stacklevel=4,
        )


def _step(runner: Runner, statement: str, stored: Properties, **parameters: object) -> Properties:
    """A statement's one record, or nothing if another process has removed the load already."""
    try:
        records = runner.write(loader(statement), load=stored["load"], **parameters)
    except DatabaseError as error:
        if error.code != "Neo.ClientError.Statement.EntityNotFound":
            raise
        return {}
    return dict(records[0]) if records else {}
