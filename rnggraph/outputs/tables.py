"""Writing an Arrow table in the format that the file's name asks for."""

import gzip
import os
from pathlib import PurePath
from typing import IO, cast

import pyarrow as pa

from rnggraph.errors import InputError
from rnggraph.outputs.delimited import write_delimited
from rnggraph.outputs.files import Destination, check_writable, open_output

_PARQUET = (".parquet", ".pq")
_TSV = (".tsv", ".tsv.gz")
# CSV under one of these names would be a file that the program it is meant for cannot open.
_OTHER_FORMATS = (
    *(".arrow", ".feather", ".json", ".jsonl", ".ndjson", ".npy", ".npz", ".ods", ".xls", ".xlsx"),
    *(".bz2", ".xz", ".zip", ".zst"),
)


def write_table(table: pa.Table, destination: Destination, *, formula_guard: bool = True) -> None:
    """Write Parquet or TSV if the suffix says so, and otherwise CSV; `.gz` compresses the text.

    Args:
        table: Columns of any types.
        destination: A path, or `-` for standard output.
        formula_guard: Whether text that a spreadsheet would run gets a leading apostrophe.
            Parquet is never changed.
    """
    name = _checked_name(destination)
    delimiter = "\t" if name.endswith(_TSV) else ","
    with open_output(destination) as stream:
        if keeps_types(destination):
            import pyarrow.parquet  # Slow to load, and most runs write CSV.

            pyarrow.parquet.write_table(table, stream)
        elif name.endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) as packed:
                text = cast(IO[bytes], packed)
                write_delimited(table, text, delimiter=delimiter, formula_guard=formula_guard)
        else:
            write_delimited(table, stream, delimiter=delimiter, formula_guard=formula_guard)


def check_table_destination(destination: Destination, *, source: Destination | None = None) -> None:
    """Refuse, before the work, what `write_table` would fail on, and the `source` file itself."""
    check_writable(destination, source=source)
    _checked_name(destination)


def keeps_types(destination: Destination) -> bool:
    """Whether the table will be written with the types of its columns, and not as text."""
    return _checked_name(destination).endswith(_PARQUET)


def _checked_name(destination: Destination) -> str:
    name = PurePath(destination).name.lower()
    inner = name.removesuffix(".gz")
    if inner.endswith(_OTHER_FORMATS) or (inner != name and inner.endswith(_PARQUET)):
        raise InputError(
            f"cannot write {os.fspath(destination)}: tables are not written in that format; "
            "end the name in .csv, .tsv, .csv.gz, .tsv.gz or .parquet"
        )
    return name
