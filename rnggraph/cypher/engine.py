"""One LadybugDB database: running statements so that Ctrl-C stops them, and loading tables."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from rnggraph._runtime.imports import from_extra, lazy_import
from rnggraph.errors import InputError

# LadybugDB reserves this much address space. With its default, a process could open only 15.
_LARGEST_DATABASE = 2**37
_BATCH_ROWS = 2**16

_TYPES = {
    pa.bool_(): "BOOL",
    pa.int64(): "INT64",
    pa.float64(): "DOUBLE",
    pa.large_string(): "STRING",
    pa.date32(): "DATE",
    pa.timestamp("us"): "TIMESTAMP",
    pa.timestamp("us", "+00:00"): "TIMESTAMP_TZ",
    pa.duration("us"): "INTERVAL",
}


def import_ladybug() -> Any:
    """The `ladybug` module, or an error that names the extra."""
    with lazy_import(), from_extra("ladybug", "cypher", "Cypher with no server needs LadybugDB"):
        import ladybug
    return ladybug


class Engine:
    """An open database file. One thread at a time may use it."""

    def __init__(self, file: Path, threads: int, read_only: bool) -> None:
        ladybug = import_ladybug()
        self.read_only = read_only
        self._database = ladybug.Database(
            file, max_num_threads=threads, read_only=read_only, max_db_size=_LARGEST_DATABASE
        )
        self._connection = ladybug.Connection(self._database)
        # By default a path stops at 30 relationships with no warning, and cluster trees are deeper.
        self.run(f"CALL var_length_extend_max_depth={2**16 - 2}")

    def close(self) -> None:
        """Close the database, which leaves all of it in its one file."""
        self._connection.close()
        self._database.close()

    def run(self, statement: str, parameters: Mapping[str, Any] | None = None) -> pa.Table:
        """The result of a statement, or of the last of several."""
        # Python handles Ctrl-C only between bytecodes, so this thread waits while another works.
        with ThreadPoolExecutor(1, thread_name_prefix="rnggraph-cypher") as pool:
            outcome = pool.submit(self._execute, statement, dict(parameters or {}))
            try:
                while not outcome.done():
                    wait([outcome], timeout=0.1)
            finally:
                while not outcome.done():
                    self._connection.interrupt()
                    wait([outcome], timeout=0.05)
        try:
            return outcome.result()
        except RuntimeError as error:
            raise InputError(_message(str(error))) from None

    def tables(self) -> set[str]:
        """The names of the tables, in lower case, as LadybugDB ignores case."""
        return set(self.run("CALL show_tables() RETURN lower(name) AS name")["name"].to_pylist())

    def key_type(self, label: str) -> str:
        """The type of the primary key of a table of nodes."""
        literal = label.replace("\\", "\\\\").replace("'", "\\'")
        keys = self.run(f"CALL table_info('{literal}') WHERE `primary key` RETURN type")
        return str(keys["type"][0])

    def add_nodes(self, label: str, table: pa.Table) -> None:
        """Make a table of nodes. The first column is the key."""
        key = f"PRIMARY KEY ({_quoted(table.column_names[0])})"
        self._add("NODE", label, [*_declarations(table), key], table)

    def add_relationships(self, name: str, start: str, end: str, table: pa.Table) -> None:
        """Make a table of relationships. The first two columns are the keys of their ends."""
        ends = f"FROM {_quoted(start)} TO {_quoted(end)}"
        self._add("REL", name, [ends, *_declarations(table)[2:]], table)

    def _add(self, kind: str, name: str, declarations: Sequence[str], table: pa.Table) -> None:
        self.run(f"CREATE {kind} TABLE {_quoted(name)} ({', '.join(declarations)})")
        # With other names, LadybugDB would try to match the columns by name, not by position.
        rows = table.rename_columns([f"_column{j}" for j in range(table.num_columns)])
        try:
            if len(rows):
                self.run(f"COPY {_quoted(name)} FROM $rows", {"rows": rows.combine_chunks()})
        except BaseException:
            self.run(f"DROP TABLE {_quoted(name)}")
            raise

    def _execute(self, statement: str, parameters: dict[str, Any]) -> pa.Table:
        results = self._connection.execute(statement, parameters)
        with results[-1] if isinstance(results, list) else results as result:
            table = result.get_as_arrow(_BATCH_ROWS)
        for j, field in enumerate(table.schema):
            # A sum of integers has 128 bits, which Arrow shows as a decimal.
            if field.type == pa.decimal128(38, 0):
                with suppress(pa.ArrowInvalid):
                    table = table.set_column(j, field.name, table.column(j).cast(pa.int64()))
        return table


def _declarations(table: pa.Table) -> list[str]:
    return [f"{_quoted(field.name)} {type_name(field.type)}" for field in table.schema]


def type_name(kind: pa.DataType) -> str:
    """LadybugDB's name for an Arrow type."""
    return f"{_TYPES[kind.value_type]}[]" if pa.types.is_large_list(kind) else _TYPES[kind]


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _message(text: str) -> str:
    """LadybugDB's error on one line, without its class or its list of every possible keyword."""
    if "read-only" in text:
        return "this query would change the graph; run it on Graph.cypher_connection() instead"
    if place := re.search(r'\(line: (\d+), offset: (\d+)\)\n"(.*)"\n', text):
        line, offset, source = int(place[1]), int(place[2]), place[3]
        rest = repr(source[offset : offset + 40]) if source[offset:] else "the end of the line"
        return (
            f"syntax error in line {line} of the query, at {rest}; "
            "the manual's Cypher page lists how LadybugDB's dialect differs from Neo4j's"
        )
    return " ".join(re.sub(r"^\w+ exception: ", "", text).split())
