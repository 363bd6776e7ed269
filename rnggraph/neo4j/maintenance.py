"""The database's upkeep around a load: creating indexes, completing a load, and removing one.

Each function works in small transactions, and can be run again if it is interrupted. Removal finds
nodes only by the load's token, so it cannot delete a node of the user's.
"""

import re
import time
from functools import cache
from itertools import count

from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Progress, Workers
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import (
    Properties,
    check_format,
    checked_name,
    is_complete,
    loads,
    no_such_graph,
)
from rnggraph.neo4j.statements import loader

_POLL_SECONDS = 0.05


def ensure_schema(runner: Runner) -> None:
    """Create any missing index or constraint of loaders/schema.cypher, and wait for all of them."""
    states = _index_states(runner)
    for name, statement in _schema_statements().items():
        if name not in states:
            _create(runner, statement)
            states[name] = "POPULATING"
    while "POPULATING" in states.values():
        time.sleep(_POLL_SECONDS)
        states = _index_states(runner)
    for name, state in states.items():
        if state != "ONLINE":
            raise DatabaseError(f"Neo4j could not populate the index {name}; drop it and try again")


def _create(runner: Runner, statement: str) -> None:
    try:
        runner.write(statement)
    except DatabaseError as error:
        # IF NOT EXISTS does not cover another client that creates it at the same moment.
        if not (error.code or "").endswith("AlreadyExists"):
            raise


def _index_states(runner: Runner) -> dict[str, str]:
    return {index["name"]: index["state"] for index in runner.read(loader("index_states"))}


@cache
def _schema_statements() -> dict[str, str]:
    """The statements of schema.cypher, keyed by the name of the index that each creates."""
    text = re.sub(r"//.*", "", loader("schema"))
    found = re.finditer(r"CYPHER 5\s+CREATE [A-Z ]+ (rnggraph_\w+)[^;]*", text)
    return {statement[1]: statement[0] for statement in found}


def make_ready(runner: Runner, stored: Properties) -> None:
    """Do whatever a finished load's header says is still to be done.

    A graph from the bulk importer needs Neo4j's indexes. A graph too large to finish in one
    transaction needs the `graph` property set on its points and clusters. A graph that replaced
    another needs what the user had attached to that one's points and clusters.
    """
    if is_complete(stored) and not stored.get("needs_indexes"):
        return
    ensure_schema(runner)
    if stored.get("needs_names"):
        # Replaced loads first, so that the nodes of two loads never have the same `graph`.
        for other in loads(runner, stored["name"]):
            if "finished" not in other:
                _set_graph_property(runner, other["load"])
        _set_graph_property(runner, stored["load"])
    for other in loads(runner, stored["name"]):
        if other["load"] == stored.get("moves_from"):
            _move_attachments(runner, other, stored)
    runner.write(loader("mark_ready"), load=stored["load"])


def _move_attachments(runner: Runner, old: Properties, new: Properties) -> None:
    """Move the user's labels, properties and relationships to the new points and clusters."""
    load, most_clusters = new["load"], new["n_nodes"] - new["n_points"]
    for rows in row_ranges({"n_points": max(old.get("n_points", 0), most_clusters)}):
        runner.write(loader("move_properties"), load=load, **rows)
        while runner.write(loader("move_relationships"), load=load, limit=_MOVED, **rows)[0][0]:
            pass


def row_ranges(stored: Properties) -> list[dict[str, int]]:
    """The parameters `start` and `stop` that divide a load's points among transactions."""
    starts = range(0, stored.get("n_points", 0), _ROWS)
    return [{"start": start, "stop": start + _ROWS} for start in starts]


def _set_graph_property(runner: Runner, load: str) -> None:
    """Set `graph` on the nodes of a finished load, or remove it from an abandoned load's."""
    for start in count(0, _NAMED_PER_BATCH):
        [(found,)] = runner.write(
            loader("name_nodes"), load=load, start=start, stop=start + _NAMED_PER_BATCH
        )
        if not found:
            return


# The most that one transaction handles, which bounds the server's memory.
_NAMED_PER_BATCH = 10_000  # Rows whose points and clusters get the `graph` property.
_ROWS = 2_000  # Points whose relationships are searched.
_MOVED = 10_000  # Relationships of the user's that are moved.
_PROPERTIES = 150_000  # Properties of the edges that are deleted.
_NODES = 2_000  # Nodes that are deleted.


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


def settle_earlier_loads(runner: Runner, name: str, progress: Progress | None) -> None:
    """Complete a name's finished load, and remove its others, even one that is still running."""
    # The finished load first, because it may have things to move from an abandoned one.
    for stored in sorted(loads(runner, name), key=lambda stored: not stored.get("finished")):
        if stored.get("finished"):
            make_ready(runner, stored)
        else:
            remove_unless_finished(runner, stored, progress)


def remove_unless_finished(runner: Runner, stored: Properties, progress: Progress | None) -> None:
    """Remove a load that is not finished. A process still writing it fails at its next batch."""
    check_format(stored)
    if _removal_step(runner, "abandon_load", stored, even_if_finished=False):
        _remove(runner, stored, progress)


def _remove(runner: Runner, stored: Properties, progress: Progress | None) -> None:
    """Delete an abandoned load's edges, then its nodes, then its header."""
    report = Workers(progress=progress).report
    n_points, n_nodes = stored.get("n_points", 0), stored.get("n_nodes", 0)
    limit = max(1, _PROPERTIES // (len(stored.get("mpts", ())) + 2))
    for rows in row_ranges(stored):
        report("removing edges", rows["start"], n_points)
        while (
            _removal_step(runner, "remove_edges", stored, limit=limit, **rows).get("removed")
            == limit
        ):
            pass
    report("removing edges", n_points, n_points)
    removed = kept = 0
    # A point's IN_CLUSTER relationships, of three properties each, are deleted with it.
    limit = min(_NODES, 1 + _PROPERTIES // (1 + 3 * len(stored.get("link_mpts", ()))))
    while (step := _removal_step(runner, "remove_nodes", stored, limit=limit)).get("removed"):
        report("removing nodes", min(removed, n_nodes), n_nodes)
        removed, kept = removed + step["removed"], kept + step["kept"]
    kept += _removal_step(runner, "remove_header", stored).get("kept", 0)
    report("removing nodes", n_nodes, n_nodes)
    if kept:
        warn_user(
            f"{kept:,} of the nodes of {stored['name']!r} have relationships that rnggraph did not "
            "write, so they were kept as :RngRemnant; DETACH DELETE them if you do not need them"
        )


def _removal_step(
    runner: Runner, statement: str, stored: Properties, **parameters: object
) -> Properties:
    """Run a statement, and return its one record, or {} if another process removed the load."""
    try:
        records = runner.write(loader(statement), load=stored["load"], **parameters)
    except DatabaseError as error:
        if error.code != "Neo.ClientError.Statement.EntityNotFound":
            raise
        return {}
    return dict(records[0]) if records else {}
