"""The header of a load: its RngGraph node, which has the graph's settings, sizes and state.

The header's `finished` property gives the state of the load:

- false: it is being written, or its writer was interrupted.
- true: it is complete, and is the graph that its name refers to.
- absent: it is *abandoned*, which means that it was dropped or replaced and is being removed.

A name has at most one load in each of the first two states.
"""

from dataclasses import asdict, dataclass, fields
from typing import Any, get_origin

from rnggraph.errors import InputError
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.statements import loader

FORMAT = 1
LONGEST_NAME = 255

# The names in a header's `requires` that this release knows.
_ADDITIONS = frozenset(
    {"approximate", "infinite_weights", "metric_params", "sample_weight", "scaling", "sparse"}
)

Properties = dict[str, Any]


@dataclass(frozen=True)
class Header:
    """A stored graph's settings and sizes. Each field is a property of its RngGraph node.

    Attributes:
        load: A random token that identifies the load. Its other nodes have it as `rng_load`.
        requires: The additions to the format that a release must know to read this graph.
        mpts: The values that have weights, an MST and clusters in the database, ascending.
        n_nodes: How many nodes the load wrote, not counting the header.
        checksum: A hash of everything that `StoredGraph.read` takes from those nodes and edges.
        link_mpts: The values for which the points have IN_CLUSTER relationships, ascending.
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
    link_mpts: tuple[int, ...] = ()

    @property
    def approximate(self) -> bool:
        """Whether the graph was built from approximate neighbour lists."""
        return "approximate" in self.requires

    def properties(self) -> Properties:
        """The node's properties. Empty lists are left out, as the bulk importer leaves them out."""
        given = {key: value for key, value in asdict(self).items() if value not in (None, ())}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in given.items()}


def checked_name(name: object) -> str:
    """Validate a graph's name, which may be any text of up to `LONGEST_NAME` characters."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a graph's name must be text that is not blank, not {name!r}")
    if len(name) > LONGEST_NAME:
        raise InputError(f"the graph's name has {len(name):,} characters; keep to {LONGEST_NAME}")
    if not is_valid_unicode(name):
        raise InputError(f"the graph's name {name!r} is not valid Unicode; give another")
    return name


def is_valid_unicode(text: str) -> bool:
    """False for text with a lone surrogate, which Bolt cannot send because it uses UTF-8."""
    return text.encode(errors="replace").decode() == text


def loads(runner: Runner, name: str | None = None) -> list[Properties]:
    """The header properties of every load with this name, or of all loads if it is None."""
    return [record["header"] for record in runner.read(loader("list_loads"), name=name)]


def set_header(runner: Runner, load: str, /, **properties: object) -> None:
    """Set some properties of a load's header. None removes one."""
    runner.write(loader("set_header"), load=load, properties=properties)


def is_finished(runner: Runner, header: Header) -> bool | None:
    """A load's `finished` property now. None if the load is abandoned or already removed."""
    states = {stored["load"]: stored.get("finished") for stored in loads(runner, header.name)}
    return states.get(header.load)


def is_complete(stored: Properties) -> bool:
    """Whether a load is finished, and the user's own statements also find all of it."""
    return bool(stored.get("finished")) and not {"needs_names", "moves_from"} & stored.keys()


def finished_load(runner: Runner, name: str) -> Properties:
    """The header properties of the finished load with this name. Raises if there is none."""
    found = loads(runner, checked_name(name))
    for stored in found:
        if stored.get("finished"):
            return stored
    if found:
        raise DatabaseError(
            f"the graph {name!r} is unfinished: its load or removal is running or was interrupted; "
            "wait for it, write the graph again, or drop it"
        )
    raise no_such_graph(runner, name)


def no_such_graph(runner: Runner, name: str) -> DatabaseError:
    """The error for a name that has no load. It lists the names that have one."""
    names = [repr(stored["name"]) for stored in loads(runner) if stored.get("finished")]
    listed = ", ".join(names[:10]) + (", ..." if names[10:] else "")
    remedy = f"it has {listed}" if names else "write one first"
    return DatabaseError(f"the database has no graph named {name!r}; {remedy}")


def parsed(stored: Properties) -> Header:
    """Validate a header's properties. Any that this release does not know are ignored."""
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
    """Refuse a load in a format that only a later release knows.

    Such a load is not removed either, because this release might not find all of its parts.
    """
    version = stored.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise needs_newer(stored["name"], f"format version {version} (this reads {FORMAT})")
    if unknown := set(stored.get("requires", ())) - _ADDITIONS:
        raise needs_newer(stored["name"], ", ".join(map(repr, sorted(unknown))))


def needs_newer(name: str, what: str) -> DatabaseError:
    """The error for a graph that uses a feature which this release does not know."""
    return DatabaseError(
        f"the stored graph {name!r} needs a newer rnggraph, for {what}; upgrade rnggraph"
    )


def damaged(name: str, reason: str) -> DatabaseError:
    """The error for a graph that has been edited since it was written."""
    return DatabaseError(
        f"the stored graph {name!r} was changed after its load: {reason}; "
        "write it again with replace=True (--replace)"
    )
