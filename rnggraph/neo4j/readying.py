"""What a finished graph may still lack. Whoever opens it next completes it."""

from itertools import count

from rnggraph.neo4j.header import Properties, loads
from rnggraph.neo4j.schema import ensure_schema
from rnggraph.neo4j.session import Runner
from rnggraph.neo4j.statements import loader

_ROWS = 10_000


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
    for start in count(0, _ROWS):
        [(found,)] = runner.write(loader("name_nodes"), load=load, start=start, stop=start + _ROWS)
        if not found:
            return
