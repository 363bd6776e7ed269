"""From a table to `Points`: choosing and checking the coordinates, ids, weights and attributes."""

import re
import warnings
from collections.abc import Sequence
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
from rnggraph.io.read.numerals import classify_cells
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.source import DescribeRow, Points, Request, Source, no_rows_error, row_number
from rnggraph.io.read.text_columns import TextColumns

# The weights add up to less than this, so that any sum of them is exact in float64 and in int64.
_WEIGHT_LIMIT = 2**53
_BLOCK_CELLS = 1 << 18
# With fewer rows than this, a coordinate may be a permutation of the row numbers by chance.
_MIN_SHUFFLED_ROWS = 20

_ID_NAME = re.compile(r"(?i:(^|[_ .])(id|index|row)$|^unnamed: 0$)|[a-z]I[dD]$")
_TOTAL_LABEL = re.compile(r"(?i)\s*((grand )?totals?|sum|mean|average):?\s*")
_ID_HINT = "give each row its own id, or leave out --id (id_column) to number the rows"
_WEIGHT_HINT = "give a whole number for each row, or the name of a column"


def table_points(source: Source, request: Request, options: ReadOptions) -> Points:
    """Divide a table's columns into coordinates, ids, weights and attributes."""
    source = replace(source, table=_with_plain_types(_with_requested_index(source, request)))
    table = source.table
    names = unique_names(table.column_names)
    id_position = None
    if request.id_column is not None:
        id_position = find_column(table.column_names, request.id_column)
    used = None if request.columns is None else find_columns(table.column_names, request.columns)
    if not table.num_rows:
        raise no_rows_error()
    others = [j for j in range(len(names)) if j != id_position or j in (used or ())]
    types = table.schema.types
    texts = TextColumns(source, names, [j for j in others if is_text(types[j])], options)

    weight_position, weights = None, None
    if request.weight_column is not None:
        j = weight_position = find_column(table.column_names, request.weight_column)
        column = texts.coordinates(j) if j in texts else table.column(j)
        weights = _column_weights(column, names[j], source.describe_row)
    if isinstance(request.categories, bool):
        worded = {j for j in others if request.categories and j in texts and texts.is_category(j)}
    else:
        worded = {j for j in others if j in texts and names[j] in request.categories}
    if used is None:
        candidates = [j for j in others if j != weight_position]
        used = _default_coordinates(table, names, candidates, texts, worded)
        if request.precomputed:
            used = _with_missing_points(table, used, candidates, texts)

    numbers: list[tuple[str, pa.ChunkedArray]] = []
    category_at: dict[int, int] = {}
    for j in used:
        if j in worded:  # Filled in below, so that no code is taken for a missing value's marker.
            category_at[len(numbers)], column = j, from_numpy(np.full(table.num_rows, np.nan))
        else:
            column = texts.coordinates(j) if j in texts else table.column(j)
        numbers += _scalar_columns(names[j], column, source.describe_row)
    coordinates = _stack_columns([column for _, column in numbers], table.num_rows)
    if options.missing:
        decimal = options.decimal or ("," if source.semicolons else ".")
        _set_missing_to_nan(coordinates, [x.type for _, x in numbers], options.missing, decimal)
    columns = tuple(name for name, _ in numbers)
    if request.columns is None and not request.precomputed and len(columns) > 1:
        _warn_of_row_numbers(coordinates, columns)
    if not source.typed:
        _warn_of_totals_row(table)
    categories = {}
    for position, j in category_at.items():
        categories[names[j]], coordinates[:, position] = texts.categories(j)

    rest = sorted(set(others) - set(used))
    attributes = pa.Table.from_arrays(
        [texts.attribute(j) if j in texts else table.column(j) for j in rest],
        [names[j] for j in rest],
    )
    if id_position is None:
        rows = np.arange(table.num_rows, dtype=np.int64)
        return Points(
            coordinates, rows, columns, attributes, weights=weights, categories=categories
        )
    ids = _checked_ids(table.column(id_position), names[id_position], source.describe_row)
    return Points(
        coordinates, ids, columns, attributes, names[id_position], weights, categories=categories
    )


def table_attributes(
    source: Source, request: Request, options: ReadOptions
) -> dict[str, pa.ChunkedArray]:
    """Every column of a table, as an attribute."""
    source = replace(source, table=_with_plain_types(_with_requested_index(source, request)))
    table, names = source.table, unique_names(source.table.column_names)
    worded = [j for j, kind in enumerate(table.schema.types) if is_text(kind)]
    texts = TextColumns(source, names, worded, options)
    return {
        name: texts.attribute(j) if j in texts else table.column(j) for j, name in enumerate(names)
    }


def _with_requested_index(source: Source, request: Request) -> pa.Table:
    """Append each level of the index that the caller has named, unless a column has that name."""
    table = source.table
    if source.index is None:
        return table
    wanted = {str(name).strip().casefold() for name in request.names()}
    wanted -= {name.strip().casefold() for name in table.column_names}
    for name, labels in zip(source.index.column_names, source.index.columns, strict=True):
        if name.strip().casefold() in wanted:
            table = table.append_column(name, labels)
    return table


def _with_plain_types(table: pa.Table) -> pa.Table:
    """Convert categories to their values, string views to strings, and tensors to lists."""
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


# Coordinates


def _default_coordinates(
    table: pa.Table, names: list[str], candidates: list[int], texts: TextColumns, worded: set[int]
) -> list[int]:
    """The positions of the columns to cluster on, when the caller has named none."""
    types = table.schema.types
    used = [
        j
        for j in candidates
        if j in worded
        or (
            (texts.is_numeric(j) if j in texts else _is_numeric(types[j]) or _is_vector(types[j]))
            and table.column(j).null_count < table.num_rows
        )
    ]
    # pandas and R write their row labels as a first column with no name.
    header = table.column_names
    if used[:1] == [0] and len(used) > 1 and not header[0].strip() and header[1].strip():
        warnings.warn(
            "the first column has no name and looks like a row number, so it is not used; "
            f"take it as the ids with --id {names[0]}, or name it in --columns",
            DataWarning,
            stacklevel=2,
        )
        del used[0]
    for j in used.copy() if any(map(str.strip, header)) else ():
        if not header[j].strip() and blank_cells(table.column(j)).mean() > 0.5:
            warnings.warn(
                f"column {names[j]!r} has no name and is mostly empty, so it is taken for notes "
                "beside the table; to cluster on it, name it in --columns",
                DataWarning,
                stacklevel=2,
            )
            used.remove(j)
    if not used:
        raise InputError(
            f"there is no numeric column to cluster on among {listing(names)}; name the columns "
            "with --columns, and for a text file check --delimiter and --header; to cluster on "
            "categories, choose the metric gower"
        )
    return used


def _with_missing_points(
    table: pa.Table, used: list[int], candidates: list[int], texts: TextColumns
) -> list[int]:
    """Add a distance matrix's empty columns, which are missing points, if that makes it square."""
    empty = [
        j
        for j in candidates
        if (texts.is_empty(j) if j in texts else table.column(j).null_count == table.num_rows)
    ]
    return sorted(used + empty) if len(used + empty) == table.num_rows else used


def _is_numeric(kind: pa.DataType) -> bool:
    tests = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_decimal
    return any(test(kind) for test in tests)


def _is_vector(kind: pa.DataType) -> bool:
    tests = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(test(kind) for test in tests) and _is_numeric(kind.value_type)


def _scalar_columns(
    name: str, column: pa.ChunkedArray, describe_row: DescribeRow
) -> list[tuple[str, pa.ChunkedArray]]:
    """A column of numbers with its name, or a named column for each component of a vector."""
    if pa.types.is_decimal(column.type):
        # Arrow's direct cast does not always give the nearest float. Parsing the text does.
        return [(name, column.cast(pa.string()).cast(pa.float64()))]
    if _is_numeric(column.type) or pa.types.is_null(column.type):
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
            f"column {name!r} has a list of {lengths[row]:.0f} numbers in {describe_row(row)}, "
            f"and its longest has {longest}; make them equal, or leave it out with --columns"
        )
    check_dense((len(column), longest))
    components = np.full((len(column), longest), np.nan)
    components[lengths == longest] = to_floats(pc.list_flatten(column)).reshape(-1, longest)
    kind = pa.float32() if column.type.value_type == pa.float32() else pa.float64()
    return [(f"{name}[{j}]", from_numpy(components[:, j]).cast(kind)) for j in range(longest)]


def _stack_columns(columns: list[pa.ChunkedArray], n: int) -> Floats:
    """The (n, d) matrix. It is filled in blocks of rows, so that the writes stay in the cache."""
    check_dense((n, len(columns)))
    matrix = np.empty((n, len(columns)))
    step = max(256, _BLOCK_CELLS // len(columns))
    blocks = pa.Table.from_arrays(columns, [""] * len(columns)).to_batches(step)
    # `to_tensor` takes no booleans, and may choose too narrow a type for other mixtures of types.
    direct = all(column.type in (pa.float64(), pa.int64()) for column in columns)
    floats = pa.schema([("", pa.float64())] * len(columns))

    def fill(block: pa.RecordBatch, end: int) -> None:
        if len(block):
            block = block if direct else block.cast(floats, safe=False)
            matrix[end - len(block) : end] = block.to_tensor(null_to_nan=True, row_major=False)

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        list(pool.map(fill, blocks, accumulate(map(len, blocks))))
    return matrix


def _set_missing_to_nan(
    coordinates: Floats, types: Sequence[pa.DataType], markers: Sequence[str], decimal: str
) -> None:
    """Write NaN over each coordinate that equals a marker of missing values, such as -999.

    Comparing text is not enough: Parquet has none, and a CSV may have -999.00. The markers are
    rounded to each column's type, because -999.9 is a different value in float32.
    """
    values = classify_cells(from_texts(markers), frozenset()).values(decimal)
    for column, kind in zip(coordinates.T, types, strict=True):
        width = kind.byte_width if pa.types.is_floating(kind) else 8
        with np.errstate(over="ignore"):
            column[np.isin(column, values.astype(f"f{width}"))] = np.nan


def _warn_of_row_numbers(coordinates: Floats, names: tuple[str, ...]) -> None:
    """Warn of each coordinate that numbers the rows, or has an id's name and distinct values."""
    whole = (coordinates[:16] == np.round(coordinates[:16])).all(axis=0)
    for j in np.flatnonzero(whole if len(coordinates) >= 4 else []):
        values = coordinates[:, j]
        if _are_row_numbers(values) or (_ID_NAME.search(names[j]) and _are_distinct(values)):
            warnings.warn(
                f"column {names[j]!r} looks like a row number, but is used as a coordinate; "
                "take it as the ids with --id (id_column), or leave it out with --columns",
                DataWarning,
                stacklevel=2,
            )


def _are_row_numbers(values: Floats) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..., in any order if there are many."""
    n, head = len(values), values[:4096]
    if not (head.min() >= 0 and head.max() <= n and _are_distinct(head)):
        return False
    ordered = np.sort(values) if n >= _MIN_SHUFFLED_ROWS else values
    return ordered[0] in (0, 1) and np.array_equal(ordered, ordered[0] + np.arange(n))


def _are_distinct(values: Floats) -> bool:
    return len(np.unique(values)) == len(values)


def _warn_of_totals_row(table: pa.Table) -> None:
    label = table.column(0)[table.num_rows - 1].as_py()
    if isinstance(label, str) and _TOTAL_LABEL.fullmatch(label):
        warnings.warn(
            f"the last row, {label!r}, looks like a sum of the others but is used as a point; "
            "if it is a sum, remove it, or leave it out with --omit LINE",
            DataWarning,
            stacklevel=2,
        )


# Ids


def _checked_ids(column: pa.ChunkedArray, name: str, describe_row: DescribeRow) -> NDArray[Any]:
    """(n,) unique ids: int64 if the column is numeric and whole, and otherwise objects of str."""
    if pa.types.is_signed_integer(column.type) and not column.null_count:
        numbers = to_numpy(column, np.int64).copy()
        if len(column.unique()) == len(column):
            return numbers
    if pa.types.is_nested(column.type):
        raise InputError(f"the id column {name!r} holds {column.type}; ids are text or integers")
    ids = _integers_or_texts(column.to_pylist())
    first_rows: dict[object, int] = {}
    for row, value in enumerate(ids):
        if isinstance(value, str) and not value.strip():
            raise InputError(f"the id column {name!r} is empty in {describe_row(row)}; {_ID_HINT}")
        if (first := first_rows.setdefault(value, row)) != row:
            raise InputError(
                f"the id {value!r} is repeated in column {name!r}, in {describe_row(first)} and "
                f"{describe_row(row)}; {_ID_HINT}"
            )
    return np.array(ids, object if ids and isinstance(ids[0], str) else np.int64)


def _integers_or_texts(values: list[Any]) -> list[int] | list[str]:
    if all(map(_is_exact_integer, values)):
        return [int(value) for value in values]
    texts = list(map(_id_text, values))
    # If every id is padded, the padding only aligns the file's columns.
    trimmed = [text.strip() for text in texts]
    return trimmed if all(map(str.__ne__, texts, trimmed)) else texts


def _is_exact_integer(value: object) -> bool:
    if type(value) is float:
        return value.is_integer() and abs(value) <= 2**53
    return type(value) is int and -(2**63) <= value < 2**63


def _id_text(value: object) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


# Sample weights: how many points each row stands for


def given_weights(values: Any, rows: int) -> Counts:
    """(rows,) checked weights from a sequence of numbers. Any pandas index is ignored."""
    try:
        array = np.ma.asarray(values if isinstance(values, np.ndarray) else np.asarray(values))
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        numbers = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"sample_weight cannot be read as numbers ({error}); {_WEIGHT_HINT}"
        ) from None
    if numbers.shape != (rows,):
        raise InputError(
            f"sample_weight has the shape {numbers.shape}, but the data has {rows:,} rows; "
            f"{_WEIGHT_HINT}"
        )
    return _checked_weights(numbers, "sample_weight", row_number)


def _column_weights(column: pa.ChunkedArray, name: str, describe_row: DescribeRow) -> Counts:
    kind, called = column.type, f"the weight column {name!r}"
    if not (_is_numeric(kind) or pa.types.is_null(kind)):
        raise InputError(f"{called} holds {kind}, not numbers; convert it, or name another")
    if pa.types.is_decimal(kind):
        column = column.cast(pa.string())  # Arrow's direct cast can make a whole number inexact.
    return _checked_weights(to_floats(column), called, describe_row)


def _checked_weights(numbers: Floats, called: str, describe_row: DescribeRow) -> Counts:
    wrong = ~(np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers)))
    if wrong.any():
        row = int(wrong.argmax())
        weight = float(numbers[row])
        value = "no value" if np.isnan(weight) else repr(weight).removesuffix(".0")
        remedy = "multiply the weights up and round them" if 0 < weight < np.inf else ""
        raise InputError(
            f"{called} has {value} in {describe_row(row)}, but a weight says how many times its "
            f"row counts, so it is a whole number from 0; {remedy or 'give 0 to leave a row out'}"
        )
    if np.minimum(numbers, _WEIGHT_LIMIT).sum() >= _WEIGHT_LIMIT:
        raise LimitError(
            f"{called} adds up to more than the limit of {_WEIGHT_LIMIT - 1:,} points; "
            "divide the weights down and round them"
        )
    return numbers.astype(np.int64)
