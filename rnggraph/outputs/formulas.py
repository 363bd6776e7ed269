"""Keeping text that a spreadsheet would run as a formula from being one."""

import warnings

import pyarrow as pa
import pyarrow.compute as pc

from rnggraph.errors import DataWarning
from rnggraph.inputs.buffers import from_texts

_FORMULA = r"^[=+\-@]"
_NUMBER = r"^[+-](\d+([.,]\d+|['\x{2019}\p{Zs}]\d{3})*\.?|[.,]\d+)([eE][+-]?\d+)? *$"


def guard_formulas(table: pa.Table) -> pa.Table:
    """Put an apostrophe before each name and `large_string` cell that a spreadsheet would run.

    One warning counts them all.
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
    """Which cells are formulas, or None if none is."""
    if not pa.types.is_large_string(cells.type):
        return None
    formulas = pc.and_not(
        pc.match_substring_regex(cells, _FORMULA), pc.match_substring_regex(cells, _NUMBER)
    )
    return formulas if pc.any(formulas).as_py() else None
