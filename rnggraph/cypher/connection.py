"""`CypherConnection`: a graph in a private, temporary LadybugDB database."""

import ctypes
import os
import re
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arguments import check_min_cluster_size, check_mpts_list
from rnggraph._runtime.column_names import find_column
from rnggraph._runtime.pickling import exported_by
from rnggraph.cypher import cache
from rnggraph.cypher.engine import Engine, import_ladybug, type_name
from rnggraph.cypher.properties import Storable
from rnggraph.cypher.tables import REVISION, GraphTables, needed_by, property_table, without_text
from rnggraph.errors import InputError
from rnggraph.hierarchy.contents import Contents
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_table
from rnggraph.version import __version__

# Each connection's temporary folder, and the process that made it.
_folders: dict[Path, int] = {}


@exported_by("rnggraph")
class CypherConnection:
    """A graph in an embedded database, to which you can add your own nodes and relationships.

    Get one from `Graph.cypher_connection`. What you add or change lasts until the connection is
    closed, and is seen by no other. Threads may share it, and take turns.

    Examples:
        >>> import rnggraph
        >>> g = rnggraph.build([[0], [1], [2], [10], [11], [12]], kmax=3)
        >>> with g.cypher_connection(mpts=2, min_cluster_size=3) as db:
        ...     db.add_nodes("Buyer", {"name": ["Ann", "Bo"]}, key="name")
        ...     sales = {"who": ["Ann", "Bo"], "shop": [0, 2], "price": [5, 7]}
        ...     db.add_relationships("BOUGHT", sales, ("Buyer", "who"), ("Point", "shop"))
        ...     db.cypher(
        ...         "MATCH ()-[b:BOUGHT]->()-[:IN_CLUSTER]->(c) RETURN c.label, sum(b.price) AS sum"
        ...     ).to_pylist()
        [{'c.label': 0, 'sum': 12}]
    """

    def __init__(
        self,
        graph: Storable,
        contents: Contents,
        threads: int,
        mpts: int | Iterable[int] | None = None,
        min_cluster_size: int = 5,
        read_only: bool = False,
    ) -> None:
        size = check_min_cluster_size(min_cluster_size)
        if not (chosen := sorted(set(check_mpts_list(mpts, graph.kmax)))):
            raise InputError("mpts is empty; give at least one value, or None for all of them")
        versions = (__version__, REVISION, import_ladybug().__version__)
        self._tables = GraphTables(graph, contents.locations.of_row, chosen, size)
        self._threads, self._read_only = threads, read_only
        self._lock, self._process = threading.Lock(), os.getpid()

        folder = Path(tempfile.mkdtemp(prefix="rnggraph-cypher-"))
        _folders[folder] = self._process
        # A list, so that the finaliser can close the engine without keeping the connection alive.
        self._open: list[Engine] = []
        self._finalise = weakref.finalize(self, _discard, folder, self._open)
        self._file = folder / "graph"
        # None once the user may have changed the database, which must then not be cached.
        self._cached: Path | None = None
        if contents.saved_checksum is not None:
            self._cached = cache.entry(contents.saved_checksum, chosen, size, versions)
        if self._cached is not None:
            cache.restore(self._cached, self._file)
        # Opening a file to write to it takes longer.
        self._loaded = self._engine(read_only=True).tables() if self._file.exists() else set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Delete the database, with all that was added to it."""
        with self._lock:
            self._finalise()

    def cypher(self, query: str, /, **parameters: Any) -> pa.Table:
        """Run a query, as `Graph.cypher` does. Here it may also change the database.

        Args:
            query: Cypher, in LadybugDB's dialect.
            **parameters: The value of each `$name` in the query.

        Returns:
            A table with a column for each item of `RETURN`.
        """
        if not isinstance(query, str):
            raise InputError(f"the query must be text, not {type(query).__name__}")
        # LadybugDB would take a missing parameter as null, and find nothing.
        for name in re.findall(r"\$(\w+)", re.sub(r"`[^`]*`", "", without_text(query))):
            if name not in parameters:
                raise InputError(f"the query uses ${name}; give it a value, as in {name}=1")
        with self._engine_for(query) as engine:
            return engine.run(query, {name: _plain(x) for name, x in parameters.items()})

    def add_nodes(
        self, label: str, data: Any, key: str, *, read: ReadOptions | None = None
    ) -> None:
        """Add a node for each row of a table. Its columns become properties.

        Args:
            label: A new label for the nodes.
            data: A data frame, an Arrow table, a dictionary of columns, or a file as in `build`.
            key: The column that identifies a node. Its values must be present and distinct.
            read: As in `build`.
        """
        _check_name(label)
        columns = read_table(data, [key], read)
        key = _key_column(columns, key)
        table = property_table({key: columns[key]} | columns)
        with self._engine_for("") as engine:
            engine.add_nodes(label, table)

    def add_relationships(
        self,
        name: str,
        data: Any,
        start: tuple[str, str],
        end: tuple[str, str],
        *,
        read: ReadOptions | None = None,
    ) -> None:
        """Add a relationship for each row of a table. Its other columns become properties.

        Args:
            name: A new type for the relationships.
            data: As in `add_nodes`.
            start: The label of the nodes that they start at, and the column that holds those nodes'
                keys, such as `("Point", "shop")`. The key of a `Point` is its id.
            end: The same for the nodes that they end at.
            read: As in `build`.
        """
        _check_name(name)
        for pair in (start, end):
            if not isinstance(pair, tuple | list) or [*map(type, pair)] != [str, str]:
                raise InputError(f"start and end must each be (label, column), not {pair!r}")
        columns = read_table(data, [start[1], end[1]], read)
        keys = [_key_column(columns, column) for _, column in (start, end)]
        # LadybugDB would fill a property named `from` or `to` with the key of that end.
        others = {key: columns[key] for key in columns if key not in keys}
        table = property_table(others, reserved=("from", "to"))
        with self._engine_for("") as engine:
            ends = [
                _as_keys(columns[key], key, label, engine)
                for key, (label, _) in zip(keys, (start, end), strict=True)
            ]
            table = pa.table([*ends, *table.columns], ["start", "end", *table.column_names])
            engine.add_relationships(name, start[0], end[0], table)

    @contextmanager
    def _engine_for(self, query: str) -> Iterator[Engine]:
        """The engine, for this thread alone, with the graph's tables that the query may use."""
        if os.getpid() != self._process:  # The engine's threads do not survive a fork.
            raise InputError("this connection was opened before a fork; open one in this process")
        with self._lock:
            if not self._finalise.alive:
                raise InputError("this connection is closed; open another")
            self._load(query)
            if not self._read_only:
                self._cached = None
            yield self._engine(self._read_only)

    def _load(self, query: str) -> None:
        missing = [name for name in needed_by(query) if name.lower() not in self._loaded]
        for name in missing:
            self._tables.load(name, self._engine(read_only=False))
            self._loaded.add(name.lower())
        if missing and self._cached is not None:
            self._open.pop().close()
            cache.store(self._file, self._cached)

    def _engine(self, read_only: bool) -> Engine:
        if self._open and self._open[0].read_only != read_only:
            self._open.pop().close()
        if not self._open:
            self._open.append(Engine(self._file, self._threads, read_only))
        return self._open[0]


def load_for(connection: CypherConnection, query: str) -> None:
    """Load what a query needs before any table is added, while it can still be cached."""
    connection._load(query)  # noqa: SLF001


def remove_folders() -> None:
    """Delete the files of every connection. Call it just before exiting."""
    for folder in list(_folders):
        _discard(folder, [])


def _discard(folder: Path, engines: list[Engine]) -> None:
    if _folders.pop(folder, None) == os.getpid():
        while engines:
            engines.pop().close()
        shutil.rmtree(folder, ignore_errors=True)
    else:
        # After a fork, freeing an engine would wait for ever for threads that do not exist here.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(engines))


def _plain(value: Any) -> Any:
    """A parameter without NumPy's types, which LadybugDB refuses."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range | set):
        return list(map(_plain, value))
    return {key: _plain(x) for key, x in value.items()} if isinstance(value, dict) else value


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"a label or a type must be some text, not {name!r}")
    if name.lower() in map(str.lower, needed_by("--")):
        raise InputError(f"the graph already has a table named {name}; choose another name")


def _key_column(columns: dict[str, pa.ChunkedArray], wanted: str) -> str:
    name = list(columns)[find_column(list(columns), wanted)]
    if empty := columns[name].null_count:
        raise InputError(f"the column {name!r} has no value in {empty:,} rows; remove those rows")
    return name


def _as_keys(column: pa.ChunkedArray, name: str, label: str, engine: Engine) -> pa.ChunkedArray:
    """A column in the type of the keys of `label`. A file does not say whether 17 is text."""
    column, kind = property_table({name: column}).column(0), engine.key_type(label)
    if type_name(column.type) == kind:
        return column
    try:
        return column.cast({"STRING": pa.large_string(), "INT64": pa.int64()}[kind])
    except (KeyError, pa.ArrowException):
        raise InputError(
            f"the column {name!r} cannot hold keys of {label}, which are of type {kind}; "
            "check that start and end name the right columns"
        ) from None
