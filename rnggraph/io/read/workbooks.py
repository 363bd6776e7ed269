"""Reading one sheet of an Excel or OpenDocument workbook as a table.

This module is imported only when a file is a workbook, so that other files do not load calamine.
"""

import io
import warnings
from itertools import dropwhile
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rnggraph._runtime.column_names import listing
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.in_memory import column_of, text_of
from rnggraph.io.read.layout import drop_empty_columns, find_layout, table_rows
from rnggraph.io.read.numerals import has_number
from rnggraph.io.read.options import ReadOptions, option_hint
from rnggraph.io.read.records import Record, take_sample
from rnggraph.io.read.source import Request, Source

Grid = list[list[Any]]  # The values of a sheet's cells, row by row.


def workbook_source(content: bytes, request: Request, options: ReadOptions) -> Source:
    """Read the sheet that the options name, or else the first visible sheet that has numbers."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grid = (
            _default_sheet(book) if options.sheet is None else _requested_sheet(book, options.sheet)
        )
    except BaseException as error:
        # A damaged workbook can make calamine's Rust code panic. That exception cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"this is not a workbook that can be read ({error}); save it again with no password"
        ) from None
    # The layout is found from the cells as text, but the columns are made from their values.
    omitted = set(options.omit or ())
    records = [
        Record(line, [text_of(value) or "" for value in row])
        for line, row in enumerate(grid, 1)
        if line not in omitted
    ]
    top = dropwhile(lambda record: not record.filled(), records)
    layout = find_layout(take_sample(top), options, request)
    lines = [row.line for row in table_rows(records, layout, warn=True)]
    columns = [
        column_of([grid[line - 1][j] for line in lines], options.decimal)
        for j in range(len(layout.names))
    ]
    return Source(
        drop_empty_columns(pa.Table.from_arrays(columns, layout.names), layout),
        typed=False,
        describe_row=lambda row: f"row {lines[row]} of the sheet",
    )


def _requested_sheet(book: CalamineWorkbook, wanted: str | int) -> Grid:
    names = book.sheet_names
    by_name = {name.strip().casefold(): name for name in names}
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    key = str(wanted).strip().casefold()
    name = (by_position if isinstance(wanted, int) else by_position | by_name).get(key)
    if name is None:
        raise InputError(f"there is no sheet {wanted!r}; the sheets are {listing(names)}")
    return _read_sheet(book, name)


def _default_sheet(book: CalamineWorkbook) -> Grid:
    grids = {
        sheet.name: _read_sheet(book, sheet.name)
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    }
    tables = [name for name, grid in grids.items() if _has_numbers(grid)]
    if len(tables) > 1:
        warnings.warn(
            f"the sheets {listing(tables)} hold numbers, and the first is read; choose one with "
            f"{option_hint('sheet', tables[1])}",
            DataWarning,
            stacklevel=2,
        )
    return grids[tables[0]] if tables else max(grids.values(), key=len, default=[])


def _has_numbers(grid: Grid) -> bool:
    return sum(has_number(map(str, row)) for row in grid[:200]) > 1


def _read_sheet(book: CalamineWorkbook, name: str) -> Grid:
    """A sheet's cells. Empty rows at the top are put back, so that rows keep their numbers."""
    sheet = book.get_sheet_by_name(name)
    rows = [list(map(_cell_value, row)) for row in sheet.to_python()]
    return [[None] * sheet.width for _ in range(sheet.start[0] if sheet.start else 0)] + rows


def _cell_value(value: object) -> object:
    """A workbook stores every number as a float, but shows 7.0 as 7, so that becomes an int."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return None if value == "" else value
