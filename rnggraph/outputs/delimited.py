"""Arrow tables as CSV or TSV: UTF-8, with a header, and unquoted wherever no cell needs quotes."""

import csv
import io
import json
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rnggraph.inputs.buffers import from_texts
from rnggraph.outputs.formulas import guard_formulas


def write_delimited(
    table: pa.Table, stream: IO[bytes], *, delimiter: str = ",", formula_guard: bool = True
) -> None:
    """Write a table of any column types. Lists and records become JSON, and raw bytes hex."""
    table = pa.Table.from_arrays(
        [numbers_or_text(cells) for cells in table.columns], table.column_names
    )
    if formula_guard:
        table = guard_formulas(table)
    # Arrow quotes all text or none, and the header always, which gets in the way of cut and awk.
    quoted = any(_needs_quotes(cells, delimiter) for cells in table.columns)
    stream.write(_header(table.column_names, delimiter))
    options = pyarrow.csv.WriteOptions(
        include_header=False, delimiter=delimiter, quoting_style="needed" if quoted else "none"
    )
    pyarrow.csv.write_csv(table, stream, options)


def _header(names: list[str], delimiter: str) -> bytes:
    line = io.StringIO()
    # The default line ending, \r\n, is what makes the writer quote a name that holds either.
    csv.writer(line, delimiter=delimiter).writerow(names)
    return line.getvalue().removesuffix("\r\n").encode() + b"\n"


def numbers_or_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Numbers as they are, and all else as `large_string`."""
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return cells
    if pa.types.is_duration(cells.type):  # Arrow would write the count alone.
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
