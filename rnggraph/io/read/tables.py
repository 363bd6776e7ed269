"""From a table to points: which columns are the coordinates, the ids and the attributes."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.arrow import blank_cells, from_numpy, is_text, to_floats
from rnggraph._runtime.column_names import find_column, find_columns, listing, unique_names
from rnggraph._runtime.limits import check_dense
from rnggraph.errors import DataWarning, InputError
from rnggraph.io.read.ids import checked_ids
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.placeholders import blank_placeholders
from rnggraph.io.read.points import Points, no_rows
from rnggraph.io.read.source import Request, Source
from rnggraph.io.read.suspects import warn_of_row_numbers, warn_of_totals
from rnggraph.io.read.texts import TextColumns
from rnggraph.io.read.weights import column_weights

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
        weights = column_weights(cells, names[weight_at], source.place)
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
    ids = checked_ids(table.column(id_at), names[id_at], source.place)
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
            f"column {name!r} has a list of {lengths[row]:.0f} numbers in {source.place(row)}, "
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
