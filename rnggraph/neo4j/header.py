"""The RngGraph node: what one load of a graph is, and whether this release can read it."""

from dataclasses import asdict, dataclass, fields
from typing import Any, get_origin

from rnggraph.errors import InputError
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.statements import loader

FORMAT = 1
LONGEST_NAME = 255

# The names in a header's `requires` that this release knows.
_ADDITIONS = frozenset({"sample_weight", "scaling"})

Properties = dict[str, Any]


@dataclass(frozen=True)
class Header:
    """A stored graph's settings and sizes. Each is a property of its RngGraph node.

    Attributes:
        load: A random token, which everything that the load wrote carries as `rng_load`.
        requires: Additions to the format that a reader must know. Others it may pass over.
        mpts: The values that have weights, trees and clusters in the database, rising.
        n_nodes: How many nodes the load wrote, besides the header.
        checksum: Of all that is read back into memory.
    """

    name: str
    load: str
    format: int
    requires: tuple[str, ...]
    written_by: str
    metric: str
    kind: str
    kmax: int
    mpts: tuple[int, ...]
    min_cluster_size: int
    n_points: int
    n_edges: int
    n_nodes: int
    text_ids: bool
    id_column: str | None
    columns: tuple[str, ...]
    checksum: str

    def properties(self) -> Properties:
        """As the node holds them. An empty list is left out, as the bulk importer would drop it."""
        given = {key: value for key, value in asdict(self).items() if value not in (None, ())}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in given.items()}


def checked_name(name: object) -> str:
    """A graph's name is any text of a modest length."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a graph's name must be text that is not blank, not {name!r}")
    if len(name) > LONGEST_NAME:
        raise InputError(f"the graph's name has {len(name):,} characters; keep to {LONGEST_NAME}")
    if name.encode(errors="replace").decode() != name:
        raise InputError(f"the graph's name {name!r} is not valid Unicode; give another")
    return name


def loads(runner: Runner, name: str | None = None) -> list[Properties]:
    """The headers of one name, or of all. `finished` is true, false, or absent if abandoned."""
    return [record["header"] for record in runner.read(loader("list_loads"), name=name)]


def finished_load(runner: Runner, name: str) -> Properties:
    """The header of the graph of this name."""
    found = loads(runner, checked_name(name))
    for stored in found:
        if stored.get("finished"):
            return stored
    if found:
        raise DatabaseError(
            f"the graph {name!r} is unfinished: its load or removal is running or was cut off; "
            "wait for it, write the graph again, or drop it"
        )
    raise no_such_graph(runner, name)


def no_such_graph(runner: Runner, name: str) -> DatabaseError:
    """The error for a name that nothing is stored under."""
    names = [repr(stored["name"]) for stored in loads(runner) if stored.get("finished")]
    held = ", ".join(names[:10]) + (", ..." if names[10:] else "")
    remedy = f"it has {held}" if names else "write one first"
    return DatabaseError(f"the database has no graph named {name!r}; {remedy}")


def parsed(stored: Properties) -> Header:
    """Check a node's properties. Those that this release does not know are passed over."""
    check_format(stored)
    values: Properties = {}
    for field in fields(Header):
        is_list = get_origin(field.type) is tuple
        value = stored.get(field.name, [] if is_list and field.name != "mpts" else None)
        kind: Any = list if is_list else field.type
        if not isinstance(value, kind):
            raise damaged(stored["name"], f"its header's {field.name} is {value!r}")
        values[field.name] = tuple(value) if is_list else value
    return Header(**values)


def check_format(stored: Properties) -> None:
    """Refuse what a later release wrote. Removing it could leave behind what we do not know of."""
    version = stored.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise needs_newer(stored["name"], f"format version {version} (this reads {FORMAT})")
    if unknown := set(stored.get("requires", ())) - _ADDITIONS:
        raise needs_newer(stored["name"], ", ".join(map(repr, sorted(unknown))))


def needs_newer(name: str, what: str) -> DatabaseError:
    """The error for a graph that has something which this release does not know."""
    return DatabaseError(
        f"the stored graph {name!r} needs a newer rnggraph, for {what}; upgrade rnggraph"
    )


def damaged(name: str, reason: str) -> DatabaseError:
    """The error for a graph that is no longer as it was written."""
    return DatabaseError(
        f"the stored graph {name!r} was changed after its load: {reason}; "
        "write it again with replace=True (--replace)"
    )
