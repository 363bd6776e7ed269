"""From a table to points: which columns are the coordinates, the ids and the attributes."""

import re
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Floats
from rnggraph._runtime.arrow import (
    blank_cells,
    from_numpy,
    from_texts,
    is_text,
    to_floats,
    to_numpy,
)
from rnggraph._runtime.column_names import find_column, find_columns, listing, unique_names
from rnggraph._runtime.limits import check_dense
from rnggraph.errors import DataWarning, InputError, LimitError
from rnggraph.io.read.numerals import survey
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.source import Points, Request, Source, no_rows
from rnggraph.io.read.text_columns import TextColumns

# MERGED io.read.ids:
# The id column: whole numbers or text, each there once.


_REMEDY = "give each row its own id, or leave out --id (id_column) to number the rows"


def checked_ids(
    column: pa.ChunkedArray, name: str, describe_row: Callable[[int], str]
) -> NDArray[Any]:
    """(n,) int64 where the column holds whole numbers as numbers, and otherwise objects of str."""
    if pa.types.is_signed_integer(column.type) and not column.null_count:
        numbers = to_numpy(column, np.int64).copy()
        if len(column.unique()) == len(column):
            return numbers
    if pa.types.is_nested(column.type):
        raise InputError(f"the id column {name!r} holds {column.type}; ids are text or integers")
    ids = _plain(column.to_pylist())
    first_rows: dict[object, int] = {}
    for row, value in enumerate(ids):
        if isinstance(value, str) and not value.strip():
            raise InputError(f"the id column {name!r} is empty in {describe_row(row)}; {_REMEDY}")
        if (first := first_rows.setdefault(value, row)) != row:
            raise InputError(
                f"the id {value!r} is repeated in column {name!r}, in {describe_row(first)} and "
                f"{describe_row(row)}; {_REMEDY}"
            )
    return np.array(ids, object if ids and isinstance(ids[0], str) else np.int64)


def _plain(values: list[Any]) -> list[int] | list[str]:
    if all(map(_is_whole, values)):
        return [int(value) for value in values]
    texts = list(map(_text, values))
    # Padding on every id belongs to the file's layout, not to the ids.
    trimmed = [text.strip() for text in texts]
    return trimmed if all(map(str.__ne__, texts, trimmed)) else texts


def _is_whole(value: object) -> bool:
    if type(value) is float:
        return value.is_integer() and abs(value) <= 2**53
    return type(value) is int and -(2**63) <= value < 2**63


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


# MERGED io.read.weights:
# Sample weights: how many points each row stands for.


WEIGHT_LIMIT = 2**53
"""All weights add up to less, so that any sum of them is exact in float64 and in int64."""

_FORMS = "give a whole number for each row, or the name of a column"


def given_weights(values: Any, rows: int) -> Counts:
    """(rows,) weights from any sequence of numbers, taken by position."""
    try:
        array = np.ma.asarray(values if isinstance(values, np.ndarray) else np.asarray(values))
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        numbers = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"sample_weight cannot be read as numbers ({error}); {_FORMS}") from None
    if numbers.shape != (rows,):
        raise InputError(
            f"sample_weight has the shape {numbers.shape}, but the data has {rows:,} rows; {_FORMS}"
        )
    return _whole(numbers, "sample_weight", lambda row: f"row {row + 1}")


def column_weights(
    column: pa.ChunkedArray, name: str, describe_row: Callable[[int], str]
) -> Counts:
    """Weights from a column of the input. `place` says where a user finds a row."""
    kind, called = column.type, f"the weight column {name!r}"
    if pa.types.is_decimal(kind):
        column = column.cast(pa.string())  # Arrow's direct cast can miss a whole number.
    elif not any(
        test(kind)
        for test in (
            pa.types.is_integer,
            pa.types.is_floating,
            pa.types.is_boolean,
            pa.types.is_null,
        )
    ):
        raise InputError(f"{called} holds {kind}, not numbers; convert it, or name another")
    return _whole(to_floats(column), called, describe_row)


def _whole(numbers: Floats, called: str, describe_row: Callable[[int], str]) -> Counts:
    wrong = ~(np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers)))
    if wrong.any():
        row = int(wrong.argmax())
        value = (
            "no value" if np.isnan(numbers[row]) else repr(float(numbers[row])).removesuffix(".0")
        )
        remedy = "multiply the weights up and round them" if 0 < numbers[row] < np.inf else ""
        raise InputError(
            f"{called} has {value} in {describe_row(row)}, but a weight says how many times its row "
            f"counts, so it is a whole number from 0; {remedy or 'give 0 to leave a row out'}"
        )
    if np.minimum(numbers, WEIGHT_LIMIT).sum() >= WEIGHT_LIMIT:
        raise LimitError(
            f"{called} adds up to more than the limit of {WEIGHT_LIMIT - 1:,} points; "
            "divide the weights down and round them"
        )
    return numbers.astype(np.int64)


# MERGED io.read.suspects:
# Warnings about columns and rows that are used, but may not be meant as data.


_ID_NAME = re.compile(r"(?i:(^|[_ .])(id|index|row)$|^unnamed: 0$)|[a-z]I[dD]$")
_SUMMARY = re.compile(r"(?i)\s*((grand )?totals?|sum|mean|average):?\s*")
# Fewer small integers than this may well be all different by chance.
_LEAST_SHUFFLED = 20


def warn_of_row_numbers(coordinates: Floats, names: tuple[str, ...]) -> None:
    """Warn of each column that counts the rows, or is called an id and could be one."""
    whole = (coordinates[:16] == np.round(coordinates[:16])).all(axis=0)
    for at in np.flatnonzero(whole if len(coordinates) >= 4 else []):
        values = coordinates[:, at]
        if _counts_rows(values) or (_ID_NAME.search(names[at]) and _are_distinct(values)):
            warnings.warn(
                f"column {names[at]!r} looks like a row number, but is used as a coordinate; "
                "take it as the ids with --id (id_column), or leave it out with --columns",
                DataWarning,
                stacklevel=2,
            )


def warn_of_totals(source: Source) -> None:
    """Warn of a last row that is labelled as a summary."""
    last = source.table.num_rows - 1
    label = source.table.column(0)[last].as_py()
    if isinstance(label, str) and _SUMMARY.fullmatch(label):
        warnings.warn(
            f"the last row, {label!r}, looks like a sum of the others but is used as a point; "
            "if it is one, remove it, or leave it out with --omit LINE",
            DataWarning,
            stacklevel=2,
        )


def _counts_rows(values: Floats) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., even after the rows were sorted."""
    n, head = len(values), values[:4096]
    if not (head.min() >= 0 and head.max() <= n and _are_distinct(head)):
        return False
    ordered = np.sort(values) if n >= _LEAST_SHUFFLED else values
    return ordered[0] in (0, 1) and np.array_equal(ordered, ordered[0] + np.arange(n))


def _are_distinct(values: Floats) -> bool:
    return len(np.unique(values)) == len(values)


# MERGED io.read.placeholders:
# Numbers such as -999 that a user has said to mean a missing value.


def blank_placeholders(
    coordinates: Floats, kinds: Sequence[pa.DataType], markers: Sequence[str], decimal: str
) -> None:
    """Put NaN in each cell of (n, d) coordinates whose value is that of a marker.

    Text alone cannot tell: a workbook or Parquet has none, and a CSV may have -999.00 for -999.
    `kinds` are the columns' types, since a narrow float holds -999.9 only as nearly as it can.
    """
    values = survey(from_texts(markers), frozenset()).values(decimal)
    for column, kind in zip(coordinates.T, kinds, strict=True):
        width = kind.byte_width if pa.types.is_floating(kind) else 8
        with np.errstate(over="ignore"):
            column[np.isin(column, values.astype(f"f{width}"))] = np.nan


_BLOCK_CELLS = 1 << 18


def table_points(source: Source, request: Request, options: ReadOptions) -> Points:
    """Give each column of the table its part."""
    source = replace(source, table=_decoded(_with_index(source, request)))
    table = source.table
    names = unique_names(table.column_names)
    id_at = None
    if request.id_column is not None:
        id_at = find_column(table.column_names, request.id_column)
    used = None if request.columns is None else find_columns(table.column_names, request.columns)
    if not table.num_rows:
        raise no_rows()
    others = [at for at in range(len(names)) if at != id_at or at in (used or ())]
    kinds = table.schema.types
    texts = TextColumns(source, names, [at for at in others if is_text(kinds[at])], options)
    weight_at, weights = None, None
    if request.weight_column is not None:
        weight_at = find_column(table.column_names, request.weight_column)
        cells = texts.coordinates(weight_at) if weight_at in texts else table.column(weight_at)
        weights = column_weights(cells, names[weight_at], source.describe_row)
    if used is None:
        candidates = [at for at in others if at != weight_at]
        used = _numeric_columns(table, names, candidates, texts)
        if request.precomputed:
            used = _with_missing_points(table, used, candidates, texts)

    numbers: list[tuple[str, pa.ChunkedArray]] = []
    for at in used:
        column = texts.coordinates(at) if at in texts else table.column(at)
        numbers += _spread(names[at], column, source)
    coordinates = _side_by_side([column for _, column in numbers], table.num_rows)
    if options.missing:
        decimal = options.decimal or ("," if source.semicolons else ".")
        blank_placeholders(coordinates, [x.type for _, x in numbers], options.missing, decimal)
    columns = tuple(name for name, _ in numbers)
    if request.columns is None and not request.precomputed and len(columns) > 1:
        warn_of_row_numbers(coordinates, columns)
    if not source.typed:
        warn_of_totals(source)

    rest = sorted(set(others) - set(used))
    attributes = pa.Table.from_arrays(
        [texts.attribute(at) if at in texts else table.column(at) for at in rest],
        [names[at] for at in rest],
    )
    if id_at is None:
        rows = np.arange(table.num_rows, dtype=np.int64)
        return Points(coordinates, rows, columns, attributes, weights=weights)
    ids = checked_ids(table.column(id_at), names[id_at], source.describe_row)
    return Points(coordinates, ids, columns, attributes, names[id_at], weights)


def _with_index(source: Source, request: Request) -> pa.Table:
    """The table, with those of its row labels that are asked for and that no column hides."""
    table = source.table
    if source.index is None:
        return table
    wanted = {str(name).strip().casefold() for name in request.names()}
    wanted -= {name.strip().casefold() for name in table.column_names}
    for name, labels in zip(source.index.column_names, source.index.columns, strict=True):
        if name.strip().casefold() in wanted:
            table = table.append_column(name, labels)
    return table


def _decoded(table: pa.Table) -> pa.Table:
    """Categories, string views and tensors as plain columns."""
    columns = []
    for stored in table.columns:
        column = stored
        if pa.types.is_dictionary(column.type):
            kind = column.type.value_type
            kind = pa.large_string() if pa.types.is_string_view(kind) else kind
            parts = [part.dictionary.cast(kind).take(part.indices) for part in column.chunks]
            column = pa.chunked_array(parts, kind)
        elif pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
        elif isinstance(column.type, pa.FixedShapeTensorType):
            column = column.cast(column.type.storage_type)
        columns.append(column)
    return pa.Table.from_arrays(columns, table.column_names)


def _numeric_columns(
    table: pa.Table, names: list[str], candidates: list[int], texts: TextColumns
) -> list[int]:
    kinds = table.schema.types
    used = [
        at
        for at in candidates
        if (texts.is_numeric(at) if at in texts else _is_number(kinds[at]) or _is_vector(kinds[at]))
        and table.column(at).null_count < table.num_rows
    ]
    # pandas and R write their row labels first, under no name.
    headings = table.column_names
    if used[:1] == [0] and len(used) > 1 and not headings[0].strip() and headings[1].strip():
        warnings.warn(
            "the first column has no name and looks like a row number, so it is not used; "
            f"take it as the ids with --id {names[0]}, or name it in --columns",
            DataWarning,
            stacklevel=2,
        )
        del used[0]
    for at in used.copy() if any(map(str.strip, headings)) else ():
        if not headings[at].strip() and blank_cells(table.column(at)).mean() > 0.5:
            warnings.warn(
                f"column {names[at]!r} has no name and is mostly empty, so it is taken for notes "
                "beside the table; to cluster on it, name it in --columns",
                DataWarning,
                stacklevel=2,
            )
            used.remove(at)
    if not used:
        raise InputError(
            f"there is no numeric column to cluster on among {listing(names)}; name the columns "
            "with --columns, and for a text file check --delimiter and --header"
        )
    return used


def _with_missing_points(
    table: pa.Table, used: list[int], candidates: list[int], texts: TextColumns
) -> list[int]:
    """A matrix's columns. That of a missing point has no number, but is needed to square it."""
    empty = [
        at
        for at in candidates
        if (texts.is_empty(at) if at in texts else table.column(at).null_count == table.num_rows)
    ]
    return sorted(used + empty) if len(used + empty) == table.num_rows else used


def _is_number(kind: pa.DataType) -> bool:
    tests = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_decimal
    return any(test(kind) for test in tests)


def _is_vector(kind: pa.DataType) -> bool:
    tests = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(test(kind) for test in tests) and _is_number(kind.value_type)


def _spread(
    name: str, column: pa.ChunkedArray, source: Source
) -> list[tuple[str, pa.ChunkedArray]]:
    """A column of numbers as it is, and one of vectors as a column for each component."""
    if pa.types.is_decimal(column.type):
        # Arrow's direct cast is not always the nearest float; its parser's is.
        return [(name, column.cast(pa.string()).cast(pa.float64()))]
    if _is_number(column.type) or pa.types.is_null(column.type):
        return [(name, column)]
    if not _is_vector(column.type):
        raise InputError(
            f"column {name!r} holds {column.type}, not numbers; convert it, or choose other "
            "columns with --columns"
        )
    lengths = to_floats(pc.list_value_length(column))
    longest = int(np.nan_to_num(lengths).max())
    if (lengths < longest).any() or not longest:
        row = int((lengths < longest).argmax())
        raise InputError(
            f"column {name!r} has a list of {lengths[row]:.0f} numbers in {source.describe_row(row)}, "
            f"and its longest has {longest}; make them equal, or leave it out with --columns"
        )
    check_dense((len(column), longest))
    components = np.full((len(column), longest), np.nan)
    components[lengths == longest] = to_floats(pc.list_flatten(column)).reshape(-1, longest)
    kind = pa.float32() if column.type.value_type == pa.float32() else pa.float64()
    return [(f"{name}[{at}]", from_numpy(components[:, at]).cast(kind)) for at in range(longest)]


def _side_by_side(columns: list[pa.ChunkedArray], n: int) -> Floats:
    """(n, d), filled a block of rows at a time so that the scattered writes stay in the cache."""
    check_dense((n, len(columns)))
    matrix = np.empty((n, len(columns)))
    step = max(256, _BLOCK_CELLS // len(columns))
    blocks = pa.Table.from_arrays(columns, [""] * len(columns)).to_batches(step)
    # A tensor takes no booleans, and the common type of other mixtures may not hold them all.
    direct = all(column.type in (pa.float64(), pa.int64()) for column in columns)
    floats = pa.schema([("", pa.float64())] * len(columns))

    def fill(block: pa.RecordBatch, end: int) -> None:
        if len(block):
            block = block if direct else block.cast(floats, safe=False)
            matrix[end - len(block) : end] = block.to_tensor(null_to_nan=True, row_major=False)

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        list(pool.map(fill, blocks, accumulate(map(len, blocks))))
    return matrix
