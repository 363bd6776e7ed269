"""Creating the indexes and the constraint that all stored graphs share."""

import re
import time
from functools import cache

from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.session import Runner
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
