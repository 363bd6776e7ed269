"""Creating the indexes and the constraint that all stored graphs share."""

import re
import time
import warnings
from functools import cache
from itertools import count

from rnggraph._runtime.workers import Progress, Workers
from rnggraph.errors import DataWarning
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Properties, check_format, checked_name, loads, no_such_graph
from rnggraph.neo4j.statements import loader

_POLL_SECONDS = 0.05


def ensure_schema(runner: Runner) -> None:
    """Create what is absent, and wait until all of it can be used."""
    states = _states(runner)
    for name, statement in _statements().items():
        if name not in states:
            _create(runner, statement)
            states[name] = "POPULATING"
    while "POPULATING" in states.values():
        time.sleep(_POLL_SECONDS)
        states = _states(runner)
    for name, state in states.items():
        if state != "ONLINE":
            raise DatabaseError(f"Neo4j could not fill the index {name}; drop it and try again")


def _create(runner: Runner, statement: str) -> None:
    try:
        runner.write(statement)
    except DatabaseError as error:
        # IF NOT EXISTS does not cover another client that creates it at the same moment.
        if not (error.code or "").endswith("AlreadyExists"):
            raise


def _states(runner: Runner) -> dict[str, str]:
    return {index["name"]: index["state"] for index in runner.read(loader("index_states"))}


@cache
def _statements() -> dict[str, str]:
    """Each statement, by the name of what it creates."""
    text = re.sub(r"//.*", "", loader("schema"))
    found = re.finditer(r"CYPHER 5\s+CREATE [A-Z ]+ (rnggraph_\w+)[^;]*", text)
    return {statement[1]: statement[0] for statement in found}


# MERGED neo4j.readying:
# What a finished graph may still lack. Whoever opens it next completes it.


_NAMED_PER_BATCH = 10_000


def make_ready(runner: Runner, stored: Properties) -> None:
    """Index a graph from the bulk importer, and set `graph` on the nodes of a very large one."""
    if not (stored.get("needs_indexes") or stored.get("needs_names")):
        return
    ensure_schema(runner)
    if stored.get("needs_names"):
        # The displaced loads go first, so that two never have the name at once.
        for other in loads(runner, stored["name"]):
            if "finished" not in other:
                _name_nodes(runner, other["load"])
        _name_nodes(runner, stored["load"])
    runner.write(loader("mark_ready"), load=stored["load"])


def _name_nodes(runner: Runner, load: str) -> None:
    for start in count(0, _NAMED_PER_BATCH):
        [(found,)] = runner.write(
            loader("name_nodes"), load=load, start=start, stop=start + _NAMED_PER_BATCH
        )
        if not found:
            return


# MERGED neo4j.removing:
# Taking loads out of the database, in small transactions and by their tokens alone.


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
