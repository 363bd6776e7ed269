"""The values of the user's nodes, checked one node at a time and kept as arrays."""

import math
import reprlib
from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from neo4j.spatial import Point, WGS84Point

from rnggraph._runtime.arrow import from_numpy, from_texts
from rnggraph.errors import InputError
from rnggraph.io.read.source import Source


class Found(NamedTuple):
    """A node's elementId, its properties, and the columns that a query gave in their place."""

    element: str
    stored: Mapping[str, Any]
    computed: Mapping[str, Any]

    def value(self, key: str) -> Any:
        """None where the node lacks it."""
        return self.computed[key] if key in self.computed else self.stored.get(key)


class NodeTable:
    """A row for each node.

    Attributes:
        elements: Each node's elementId. Neo4j gives that of a deleted node to a later one.
        mark_key: The property by which such a stranger is told from the node that was read.
        marks: Each node's value of it, or the first entry of that; None if it cannot be compared.
        id_property: The name of the ids, if the nodes have them.
    """

    def __init__(
        self,
        nodes: Iterable[Found],
        properties: Sequence[str],
        id_property: str | None,
        weight_property: str | None = None,
    ) -> None:
        self.elements: list[str] = []
        self.mark_key = id_property or properties[0]
        self.marks: list[object] = []
        self.id_property = id_property
        self._ids: list[Any] = []
        self._properties = properties
        self._columns = {key: _Numbers() for key in filter(None, [*properties, weight_property])}
        for row, node in enumerate(nodes):
            self.elements.append(node.element)
            self.marks.append(_mark(node.stored.get(self.mark_key)))
            if id_property is not None:
                self._ids.append(self._checked_id(node.value(id_property), row))
            for key in self._columns:
                if (value := node.value(key)) is not None:
                    self._add(key, value, row)

    def source(self) -> tuple[Source, list[int], int | None]:
        """The `data`, `columns` and `id_column` for `build`."""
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
        return Source(pa.Table.from_arrays(columns, names), describe_row=self.describe), used, id_at

    def describe(self, row: int) -> str:
        """A node, so that the user can match it."""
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
                f"but {shape} on {self.describe(row)}; make them alike, or leave some nodes out "
                "with a query"
            )
        numbers.rows.append(row)


class _Numbers:
    """One property: the rows that have it, and their numbers end to end."""

    def __init__(self) -> None:
        self.rows: list[int] = []
        self.values = array("d")
        self.shape = ""
        self.suffixes: list[str] = []


def _components(value: Any) -> tuple[str, Sequence[Any]]:
    """What a value looks like, in words, and what should be its numbers."""
    if isinstance(value, Point):
        # Neo4j keeps the longitude first, and haversine takes the latitude first.
        numbers = [value[1], value[0], *value[2:]] if isinstance(value, WGS84Point) else value
        return f"a point with SRID {value.srid}", numbers
    if type(value).__module__ == "neo4j.vector":  # Drivers before 6.0 have no such class.
        value = value.to_native()
    if isinstance(value, list):
        if None in value:  # Only a query's own column can have such a gap.
            value = [math.nan if entry is None else entry for entry in value]
        return f"a list of {len(value):,}", value
    return "one number", [value]


def _suffixes(value: object, count: int) -> list[str]:
    if isinstance(value, WGS84Point):
        return [".latitude", ".longitude", ".height"][:count]
    if isinstance(value, Point):
        return [".x", ".y", ".z"][:count]
    return [""] if isinstance(value, int | float) else [f"[{at}]" for at in range(count)]


def _mark(value: object) -> object:
    first = value[0] if isinstance(value, list) and value else value
    comparable = isinstance(first, int | str) or (isinstance(first, float) and math.isfinite(first))
    return first if comparable else None
