"""Which of the user's nodes to cluster, and reading them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from neo4j import Record
from neo4j.graph import Node

from rnggraph.errors import InputError
from rnggraph.neo4j.errors import DatabaseError
from rnggraph.neo4j.node_table import Found, NodeTable
from rnggraph.neo4j.session import Runner
from rnggraph.neo4j.statements import escaped

_WRITE_REFUSED = "Neo.ClientError.Statement.AccessMode"


class NodeSource:
    """Nodes chosen by a label or by a query. The arguments are those of `Database.build`."""

    def __init__(
        self,
        label: str | None,
        query: str | None,
        parameters: Mapping[str, Any] | None,
        properties: str | Iterable[str],
        id_property: str | None,
        sample_weight: str | None = None,
    ) -> None:
        if (label is None) == (query is None):
            raise InputError("choose the nodes with either a label or a query")
        if parameters is not None and (query is None or not isinstance(parameters, Mapping)):
            raise InputError("parameters must map names to values, and are only for a query")
        several = isinstance(properties, Iterable) and not isinstance(properties, str)
        self._properties = [
            _text("a property", p) for p in (properties if several else [properties])
        ]
        if not self._properties or len(set(self._properties)) < len(self._properties):
            raise InputError("properties must name at least one property, and none twice")
        self._id_property = None if id_property is None else _text("id_property", id_property)
        self.weight_property = (
            None if sample_weight is None else _text("sample_weight", sample_weight)
        )
        self._label = None if label is None else _text("label", label)
        self._query = None if query is None else _text("query", query)
        self._parameters = dict(parameters or {})

    def read(self, runner: Runner) -> NodeTable:
        """The nodes' values, from one transaction in which the server refuses any write."""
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

        def found(records: Iterable[Record]) -> Iterator[Found]:
            for element, values in records:
                yield Found(element, dict(zip(keys, values, strict=True)), {})

        nodes = runner.scan(statement, lambda records: self._table(found(records)), {"keys": keys})
        if not nodes.elements:
            raise InputError(f"no node has the label {label!r}; check its spelling and its case")
        return nodes

    def _read_query(self, runner: Runner, query: str) -> NodeTable:
        try:
            nodes = runner.scan(
                query, lambda records: self._table(_returned(records)), self._parameters
            )
        except DatabaseError as error:
            if error.code != _WRITE_REFUSED:
                raise
            raise InputError(
                "the query writes, and may only read; nothing was changed. Run that part first"
            ) from None
        if not nodes.elements:
            raise InputError("the query returns no node; try it in Browser or cypher-shell")
        return nodes

    def _table(self, nodes: Iterable[Found]) -> NodeTable:
        return NodeTable(nodes, self._properties, self._id_property, self.weight_property)


def _returned(records: Iterable[Record]) -> Iterator[Found]:
    """The first column of a user's query is the node, and any other stands in for a property."""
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
        yield Found(node.element_id, node, dict(others))


def _text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be text that is not empty, not {value!r}")
    return value
