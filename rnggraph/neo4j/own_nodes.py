"""`Database.build`: clustering nodes that the user already has in Neo4j.

`build_from_nodes` has four steps. It reads the nodes that a `NodeSource` selects into a
`NodeTable`, builds the graph in memory, writes it, and links each Point to its node.
"""

import json
import math
import reprlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
from neo4j import Record
from neo4j.graph import Node
from neo4j.spatial import Point, WGS84Point

from rnggraph._runtime.arguments import (
    check_min_cluster_size,
    check_mpts_list,
    one_of,
    whole_number,
)
from rnggraph._runtime.arrays import Counts
from rnggraph._runtime.arrow import from_numpy, from_texts
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Progress
from rnggraph.api.build import KINDS, build
from rnggraph.errors import InputError
from rnggraph.io.read.source import Source
from rnggraph.neighbors.metric_params import resolve_metric
from rnggraph.neighbors.metrics import FUNCTION
from rnggraph.neighbors.scaling import check_scale
from rnggraph.neo4j.client import Runner
from rnggraph.neo4j.cluster_links import checked_link_mpts
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.header import Header, set_header
from rnggraph.neo4j.sizes import Estimate, estimate
from rnggraph.neo4j.statements import escaped, loader
from rnggraph.neo4j.writing import check_name, write_graph

_WRITE_REFUSED = "Neo.ClientError.Statement.AccessMode"

_LINKS_AT_ONCE = 10_000

# The types of a query's parameters that are recorded as ISO 8601 text, under these keys.
_TIMES: dict[str, Any] = {"rng_date": date, "rng_datetime": datetime, "rng_time": time}


def build_from_nodes(
    runner: Runner,
    source: "NodeSource",
    name: str,
    settings: Mapping[str, Any],
    *,
    min_cluster_size: int,
    mpts: int | Iterable[int] | None,
    link_mpts: int | Iterable[int] | None,
    replace: bool,
    progress: Progress | None,
    on_estimate: Callable[[Estimate], object] | None,
) -> Header:
    """Carry out `Database.build`. `settings` are keyword arguments for `rnggraph.build`."""
    # Reading and building can take minutes, so check the arguments first.
    metric, _ = resolve_metric(settings["metric"], settings["metric_params"])
    one_of("graph", settings["graph"], KINDS)
    check_scale(settings["scale"], settings["metric"])
    mpts = check_mpts_list(mpts, whole_number("kmax", settings["kmax"], at_least=1))
    if link_mpts is not None:
        link_mpts = checked_link_mpts(link_mpts, mpts, settings["kmax"])
    check_min_cluster_size(min_cluster_size)
    check_name(runner, name, replace)

    nodes = source.read(runner)
    table, columns, id_column = nodes.source()
    if (keys := nodes.geographic()) and metric not in ("haversine", FUNCTION):
        warn_user(
            f"the property {keys[0]!r} holds WGS-84 points, whose degrees the metric {metric!r} "
            "treats as plain numbers; for kilometres, use metric='haversine' (--metric haversine) "
            "on a 2D point alone"
        )
    parts = {"columns": columns, "id_column": id_column, "sample_weight": source.weight_property}
    graph = build(table, progress=progress, **{**settings, **parts})
    if on_estimate is not None:
        on_estimate(estimate(graph, min_cluster_size, mpts, link_mpts=link_mpts))
    return write_graph(
        runner,
        graph,
        name,
        min_cluster_size=min_cluster_size,
        mpts=mpts,
        link_mpts=link_mpts,
        replace=replace,
        progress=progress,
        before_finish=lambda header: link_nodes(
            runner, header, source, nodes, range(graph.n_points), progress
        ),
    )


class NodeValues(NamedTuple):
    """A node's elementId, its properties, and any columns that a query returned beside it."""

    element: str
    stored: Mapping[str, Any]
    computed: Mapping[str, Any]

    def value(self, key: str) -> Any:
        """The query's column of this name, or else the node's property, or else None."""
        return self.computed[key] if key in self.computed else self.stored.get(key)


class NodeTable:
    """The values of the user's nodes, with a row for each. Each node is validated as it arrives.

    Neo4j reuses the elementId of a deleted node. So the table also keeps one *check value* for each
    node, by which `link_nodes` confirms that an elementId still refers to the node that was read.

    Attributes:
        elements: Each node's elementId.
        check_key: The property that the check values come from.
        check_values: Each node's value of that property, or the first entry if it is a list. None
            if Cypher cannot reliably compare it.
        id_property: The property that holds the ids, if there is one.
    """

    def __init__(
        self,
        nodes: Iterable[NodeValues],
        properties: Sequence[str],
        id_property: str | None,
        weight_property: str | None = None,
    ) -> None:
        self.elements: list[str] = []
        self.check_key = id_property or properties[0]
        self.check_values: list[object] = []
        self.id_property = id_property
        self._ids: list[Any] = []
        self._properties = properties
        self._columns = {
            key: _PropertyValues() for key in filter(None, [*properties, weight_property])
        }
        for row, node in enumerate(nodes):
            self.elements.append(node.element)
            self.check_values.append(_check_value(node.stored.get(self.check_key)))
            if id_property is not None:
                self._ids.append(self._checked_id(node.value(id_property), row))
            for key in self._columns:
                if (value := node.value(key)) is not None:
                    self._add(key, value, row)

    def source(self, rows: Counts | None = None) -> tuple[Source, list[int], int | None]:
        """`data`, `columns` and `id_column` for `rnggraph.build`, of these rows or else all."""
        names: list[str] = []
        columns: list[pa.ChunkedArray] = []
        for key, numbers in self._columns.items():
            if not numbers.rows:
                raise InputError(
                    f"none of the {len(self.elements):,} nodes has the property {key!r}; "
                    "check its spelling and its case"
                )
            block = np.full((len(self.elements), len(numbers.suffixes)), np.nan)
            block[numbers.rows] = np.frombuffer(numbers.values).reshape(len(numbers.rows), -1)
            names += [key + suffix for suffix in numbers.suffixes]
            columns += map(from_numpy, block.T)
        width = sum(len(self._columns[key].suffixes) for key in self._properties)
        used, id_at = list(range(width)), None
        if self.id_property is not None:
            id_at = names.index(self.id_property) if self.id_property in names else len(names)
            names[id_at : id_at + 1] = [self.id_property]
            columns[id_at : id_at + 1] = [self._id_column()]
        table = pa.Table.from_arrays(columns, names)
        if rows is None:
            return Source(table, describe_row=self.describe), used, id_at
        return (
            Source(table.take(rows), describe_row=lambda at: self.describe(rows[at])),
            used,
            id_at,
        )

    def geographic(self) -> list[str]:
        """The properties that hold WGS-84 points."""
        return [key for key in self._properties if ".latitude" in self._columns[key].suffixes]

    def describe(self, row: int) -> str:
        """Identify a node in an error message: by its id if it has one, or else its elementId."""
        if row < len(self._ids):
            return f"the node with {self.id_property} {self._ids[row]!r}"
        return self._by_element(row)

    def _by_element(self, row: int) -> str:
        return f"the node with elementId {self.elements[row]!r}"

    def _checked_id(self, id_: object, row: int) -> object:
        if type(id_) not in (int, str) or not str(id_).strip():
            has = "has none" if id_ is None else f"has {reprlib.repr(id_)}"
            raise InputError(
                f"the id property {self.id_property!r} must be an integer or text, but "
                f"{self.describe(row)} {has}; set it, or leave the node out with a query"
            )
        if row and type(id_) is not type(self._ids[0]):
            raise InputError(
                f"the id property {self.id_property!r} is {self._ids[0]!r} on one node and "
                f"{id_!r} on another; make all of them integers, or all text"
            )
        return id_

    def _id_column(self) -> pa.ChunkedArray:
        ids = self._ids
        first_rows: dict[object, int] = {}
        for row, id_ in enumerate(ids):
            if (first := first_rows.setdefault(id_, row)) != row:
                raise InputError(
                    f"{self._by_element(first)} and {self._by_element(row)} both have "
                    f"{self.id_property} {id_!r}; choose an id property that is unique"
                )
        return from_texts(ids) if isinstance(ids[0], str) else from_numpy(np.array(ids, np.int64))

    def _add(self, key: str, value: object, row: int) -> None:
        """Append one node's value of a property, which must have the same shape on every node."""
        numbers = self._columns[key]
        shape, components = _components(value)
        try:
            numbers.values.extend(components)
        except TypeError:
            components = []
        if not components:
            raise InputError(
                f"the property {key!r} of {self.describe(row)} is {reprlib.repr(value)}, not a "
                "number, a list of numbers or a point; convert it, or leave the node out with a "
                "query"
            )
        if not numbers.rows:
            numbers.shape, numbers.suffixes = shape, _suffixes(value, len(components))
        elif shape != numbers.shape:
            raise InputError(
                f"the property {key!r} is {numbers.shape} on {self.describe(numbers.rows[0])}, "
                f"but {shape} on {self.describe(row)}; give it one shape on every node, or leave "
                "some nodes out with a query"
            )
        numbers.rows.append(row)


class _PropertyValues:
    """The values of one property.

    Attributes:
        rows: The rows that have the property.
        values: Their numbers, concatenated.
        shape: The shape of each value in words, such as "a list of 3".
        suffixes: What each number's column adds to the property's name, such as "[0]" or ".x".
    """

    def __init__(self) -> None:
        self.rows: list[int] = []
        self.values = array("d")
        self.shape = ""
        self.suffixes: list[str] = []


def _components(value: Any) -> tuple[str, Sequence[Any]]:
    """A value's shape in words, and its components, which are not yet known to be numbers."""
    if isinstance(value, Point):
        # Neo4j keeps the longitude first, and haversine takes the latitude first.
        numbers = [value[1], value[0], *value[2:]] if isinstance(value, WGS84Point) else value
        return f"a point with SRID {value.srid}", numbers
    if type(value).__module__ == "neo4j.vector":  # Drivers before 6.0 have no such class.
        value = value.to_native()
    if isinstance(value, list):
        if None in value:  # Only a list that a query computed can contain a null.
            value = [math.nan if entry is None else entry for entry in value]
        return f"a list of {len(value):,}", value
    return "one number", [value]


def _suffixes(value: object, count: int) -> list[str]:
    if isinstance(value, WGS84Point):
        return [".latitude", ".longitude", ".height"][:count]
    if isinstance(value, Point):
        return [".x", ".y", ".z"][:count]
    return [""] if isinstance(value, int | float) else [f"[{at}]" for at in range(count)]


def _check_value(value: object) -> object:
    first = value[0] if isinstance(value, list) and value else value
    comparable = isinstance(first, int | str) or (isinstance(first, float) and math.isfinite(first))
    return first if comparable else None


class NodeSource:
    """Selects nodes by a label or by a query. The arguments are those of `Database.build`."""

    def __init__(
        self,
        label: str | None,
        query: str | None,
        parameters: Mapping[str, Any] | None,
        properties: str | Iterable[str] | None,
        id_property: str | None,
        sample_weight: str | None = None,
    ) -> None:
        if (label is None) == (query is None):
            raise InputError("choose the nodes with either a label or a query")
        if parameters is not None and (query is None or not isinstance(parameters, Mapping)):
            raise InputError("parameters must map names to values, and are only for a query")
        if properties is None:
            raise InputError("give properties (--properties) too: those that hold the coordinates")
        several = isinstance(properties, Iterable) and not isinstance(properties, str)
        self._properties = [
            _checked_text("a property", p) for p in (properties if several else [properties])
        ]
        if not self._properties or len(set(self._properties)) < len(self._properties):
            raise InputError("properties must name at least one property, and none twice")
        self._id_property = (
            None if id_property is None else _checked_text("id_property", id_property)
        )
        self.weight_property = (
            None if sample_weight is None else _checked_text("sample_weight", sample_weight)
        )
        self._label = None if label is None else _checked_text("label", label)
        self._query = None if query is None else _checked_text("query", query)
        self._parameters = dict(parameters or {})

    @classmethod
    def from_json(cls, text: str) -> Self:
        """The inverse of `to_json`."""
        return cls(**json.loads(text, object_hook=_from_json))

    def to_json(self) -> str | None:
        """The arguments, for a load's header. None if JSON cannot hold one of the parameters."""
        arguments = {
            "label": self._label,
            "query": self._query,
            "parameters": self._parameters or None,
            "properties": self._properties,
            "id_property": self._id_property,
            "sample_weight": self.weight_property,
        }
        try:
            text = json.dumps(arguments, default=_to_json)
        except TypeError:
            return None
        # JSON would turn a spatial point or a duration, which are tuples, into a list.
        return None if _has_special_tuple(self._parameters) else text

    def read(self, runner: Runner) -> NodeTable:
        """Read the nodes' values, in one read-only transaction."""
        if self._label is not None:
            return self._read_label(runner, self._label)
        return self._read_query(runner, str(self._query))

    def _read_label(self, runner: Runner, label: str) -> NodeTable:
        keys = [*self._properties, *filter(None, [self.weight_property, self._id_property])]
        order = "" if self._id_property is None else "WITH node ORDER BY node[$keys[-1]] "
        statement = (
            f"CYPHER 5 MATCH (node:{escaped(label)}) WHERE node.rng_load IS NULL {order}"
            "RETURN elementId(node), [key IN $keys | node[key]]"
        )

        def found(records: Iterable[Record]) -> Iterator[NodeValues]:
            for element, values in records:
                yield NodeValues(element, dict(zip(keys, values, strict=True)), {})

        nodes = runner.scan(statement, lambda records: self._table(found(records)), {"keys": keys})
        if not nodes.elements:
            raise InputError(f"no node has the label {label!r}; check its spelling and its case")
        return nodes

    def _read_query(self, runner: Runner, query: str) -> NodeTable:
        try:
            nodes = runner.scan(
                query, lambda records: self._table(_nodes_of_query(records)), self._parameters
            )
        except DatabaseError as error:
            if error.code != _WRITE_REFUSED:
                raise
            raise InputError(
                "the query writes, but may only read; nothing was changed. "
                "Run the part that writes beforehand"
            ) from None
        if not nodes.elements:
            raise InputError("the query returns no node; try it in Browser or cypher-shell")
        return nodes

    def _table(self, nodes: Iterable[NodeValues]) -> NodeTable:
        return NodeTable(nodes, self._properties, self._id_property, self.weight_property)


def _to_json(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if type(value) in _TIMES.values() and isinstance(value, date | time):
        return {f"rng_{type(value).__name__}": value.isoformat()}
    raise TypeError


def _from_json(found: dict[str, Any]) -> object:
    return next((_TIMES[key].fromisoformat(found[key]) for key in found if key in _TIMES), found)


def _has_special_tuple(value: object) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list) or type(value) is tuple:
        return any(map(_has_special_tuple, value))
    return isinstance(value, tuple)


def _nodes_of_query(records: Iterable[Record]) -> Iterator[NodeValues]:
    """Check the records of a user's query, whose first column must be a node, each only once."""
    seen: set[str] = set()
    for row, record in enumerate(records, start=1):
        (column, node), *others = zip(record.keys(), record, strict=True)
        if not isinstance(node, Node):
            raise InputError(
                f"the query's first column, {column!r}, is not a node in row {row}; "
                "return the node itself first, as in RETURN n"
            )
        if "rng_load" in node:
            raise InputError(
                f"row {row} of the query is a node that rnggraph wrote; "
                "leave those out with WHERE n.rng_load IS NULL"
            )
        if node.element_id in seen:
            raise InputError(
                f"the query returns the node with elementId {node.element_id!r} again in row "
                f"{row}; use RETURN DISTINCT"
            )
        seen.add(node.element_id)
        yield NodeValues(node.element_id, node, dict(others))


def _checked_text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be text that is not empty, not {value!r}")
    return value


def link_nodes(
    runner: Runner,
    header: Header,
    source: NodeSource,
    nodes: NodeTable,
    order: Sequence[int],
    progress: Progress | None,
) -> None:
    """Record the source, and link point i to node `order[i]`. Raises if a node has changed."""
    set_header(runner, header.load, source=source.to_json())
    total = len(nodes.elements)
    for start in range(0, total, _LINKS_AT_ONCE):
        rows = range(start, min(start + _LINKS_AT_ONCE, total))
        [(linked,)] = runner.write(
            loader("link_points"),
            load=header.load,
            key=nodes.check_key,
            links=[
                [row, nodes.elements[order[row]], nodes.check_values[order[row]]] for row in rows
            ],
        )
        if lost := set(rows).difference(linked):
            raise DatabaseError(
                f"{nodes.describe(order[min(lost)])} was deleted or changed while the graph was "
                "built, so the graph was not stored; try again"
            )
        if callable(progress):
            progress("linking", rows.stop, total)
