"""Writing an Arrow table as CSV, TSV, Parquet or JSON.

CSV and TSV are UTF-8 with a header. Text is quoted only if some cell needs quotes. A spreadsheet
runs a cell that starts with `=`, `+`, `-` or `@` as a formula, so such a cell gets a leading
apostrophe unless it is a number.
"""

import csv
import gzip
import io
import json
import math
import os
import warnings
from pathlib import PurePath
from typing import IO, cast

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rnggraph._runtime.arrow import from_texts
from rnggraph._runtime.imports import lazy_import
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.write.files import Destination, check_writable, open_output

_PARQUET = (".parquet", ".pq")
_TSV = (".tsv", ".tsv.gz")
# These suffixes are refused, because a CSV file with such a name would not open as expected.
_OTHER_FORMATS = (
    *(".arrow", ".feather", ".json", ".jsonl", ".ndjson", ".npy", ".npz", ".ods", ".xls", ".xlsx"),
    *(".bz2", ".xz", ".zip", ".zst"),
)

_FORMULA = r"^[=+\-@]"
# A signed number, with any of the usual decimal marks and thousands separators.
_NUMBER = r"^[+-](\d+([.,]\d+|['\x{2019}\p{Zs}]\d{3})*\.?|[.,]\d+)([eE][+-]?\d+)? *$"

_JSON_BATCH_ROWS = 1 << 14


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
            with lazy_import():  # It is slow to load, and most runs write CSV.
                import pyarrow.parquet as pq
            pq.write_table(table, stream)
        elif name.endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0) as compressed:
                text = cast(IO[bytes], compressed)
                _write_delimited(table, text, delimiter=delimiter, formula_guard=formula_guard)
        else:
            _write_delimited(table, stream, delimiter=delimiter, formula_guard=formula_guard)


def check_table_destination(destination: Destination, *, source: Destination | None = None) -> None:
    """Raise `InputError` if `write_table` cannot write here, or if this is the input `source`."""
    check_writable(destination, source=source)
    _checked_name(destination)


def keeps_types(destination: Destination) -> bool:
    """Whether the destination is Parquet, which keeps the types of the columns."""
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


def _write_delimited(
    table: pa.Table, stream: IO[bytes], *, delimiter: str = ",", formula_guard: bool = True
) -> None:
    """Write a table of any column types. Lists and records become JSON, and raw bytes hex."""
    table = pa.Table.from_arrays(
        [numbers_or_text(cells) for cells in table.columns], table.column_names
    )
    if formula_guard:
        table = _guard_formulas(table)
    # Needless quotes get in the way of cut and awk. Arrow quotes either all text or none, and it
    # always quotes the header, so the header is written separately.
    quoted = any(_needs_quotes(cells, delimiter) for cells in table.columns)
    stream.write(_header(table.column_names, delimiter))
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter=delimiter, quoting_style="needed" if quoted else "none"
    )
    pyarrow.csv.write_csv(table, stream, options)


def _header(names: list[str], delimiter: str) -> bytes:
    line = io.StringIO()
    # With its default line ending, \r\n, the writer quotes a name that contains \r or \n.
    csv.writer(line, delimiter=delimiter).writerow(names)
    return line.getvalue().removesuffix("\r\n").encode() + b"\n"


def numbers_or_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a numeric column unchanged, and any other converted to `large_string`."""
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    if pa.types.is_duration(cells.type):  # Arrow would leave out the unit.
        counts = cells.cast(pa.int64()).to_pylist()
        return from_texts([None if x is None else f"{x}{cells.type.unit}" for x in counts])
    try:
        return cells.cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return from_texts([_text(cell) for cell in cells.to_pylist()])


def _text(cell: object) -> str | None:
    if cell is None:
        return None
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=_text)
    return cell.hex() if isinstance(cell, bytes) else str(cell)


def _needs_quotes(cells: pa.ChunkedArray, delimiter: str) -> bool:
    if not pa.types.is_large_string(cells.type):
        return False
    return bool(pc.any(pc.match_substring_regex(cells, f'["\r\n{delimiter}]')).as_py())


def _guard_formulas(table: pa.Table) -> pa.Table:
    """Put an apostrophe before each name and `large_string` cell that a spreadsheet would run.

    One warning says how many were changed.
    """
    header = from_texts(table.column_names)
    guarded, count, example = [], 0, ""
    for cells in [header, *table.columns]:
        formulas = find_formulas(cells)
        if formulas is None:
            guarded.append(cells)
            continue
        found = cells.filter(formulas)
        count, example = count + len(found), example or found[0].as_py()
        guarded.append(pc.if_else(formulas, pc.utf8_replace_slice(cells, 0, 0, "'"), cells))
    if count:
        warnings.warn(
            f"put an apostrophe before {count:,} {'cell' if count == 1 else 'cells'} that a "
            f"spreadsheet would run as a formula, such as {example[:40]!r}; to keep the text as "
            "it is, write Parquet or pass --no-formula-guard",
            DataWarning,
            stacklevel=2,
        )
    return pa.Table.from_arrays(guarded[1:], names=guarded[0].to_pylist())


def find_formulas(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """A mask of the cells that a spreadsheet would run as formulas, or None if there are none."""
    if not pa.types.is_large_string(cells.type):
        return None
    formulas = pc.and_not(
        pc.match_substring_regex(cells, _FORMULA), pc.match_substring_regex(cells, _NUMBER)
    )
    return formulas if pc.any(formulas).as_py() else None


def write_json(table: pa.Table, stream: IO[bytes]) -> None:
    """Write a table as a JSON list, with one record on each line. A date becomes text.

    JSON has neither NaN nor infinity, so NaN is written as null and infinity as a string.
    """
    stream.write(b"[")
    separator = "\n"
    for batch in table.to_batches(_JSON_BATCH_ROWS):
        for row in batch.to_pylist():
            stream.write((separator + json.dumps(_json_value(row), default=str)).encode())
            separator = ",\n"
    stream.write(b"\n]\n")


def _json_value(cell: object) -> object:
    if isinstance(cell, dict):
        return {name: _json_value(value) for name, value in cell.items()}
    if isinstance(cell, list):
        return list(map(_json_value, cell))
    if not isinstance(cell, float) or math.isfinite(cell):
        return cell
    # Infinity must not be null, which jq and JavaScript treat as smaller than a distance.
    return None if math.isnan(cell) else json.dumps(cell)
