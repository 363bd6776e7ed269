"""The rows of an updated graph: those that are kept, and then the new ones."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Flags, Floats
from rnggraph._runtime.arrow import blank_cells, from_flags, from_texts, is_text
from rnggraph._runtime.limits import check_dense
from rnggraph._runtime.sparse import SparseRows, sparse_rows
from rnggraph._runtime.warning import warn_user
from rnggraph.errors import InputError
from rnggraph.io.read.in_memory import text_of
from rnggraph.io.read.matching import recode
from rnggraph.io.read.source import Points
from rnggraph.io.read.tables import given_weights


def joined(old: Points, kept: Flags, new: Points | None) -> Points:
    """The `kept` rows of `old`, followed by `new`, which `read_more` has matched to its columns."""
    rows = np.flatnonzero(kept)
    ids, attributes = old.ids[rows], old.attributes
    if attributes.num_columns:
        attributes = attributes.filter(from_flags(kept))
    weights = None if old.weights is None else old.weights[rows]
    sparse = old.sparse and old.sparse.take(rows)
    if new is not None:
        ids = np.concatenate([ids, _new_ids(old, ids, new.ids)])
        names = attributes.column_names
        columns = map(_joined_column, names, attributes.columns, new.attributes.columns)
        attributes = pa.Table.from_arrays(list(columns), names)
        if new.weights is not None:
            first = np.ones(len(rows), np.int64) if weights is None else weights
            weights = given_weights(np.concatenate([first, new.weights]), len(ids))
        sparse = sparse and _stacked(sparse, new.sparse or sparse_rows(new.coordinates))
    coordinates = np.empty((len(ids), 0)) if sparse else _coordinates(old, rows, new)
    return replace(
        old,
        coordinates=coordinates,
        ids=ids,
        attributes=attributes,
        weights=weights,
        sparse=sparse,
        categories={
            name: _words(coordinates[:, old.columns.index(name)], len(rows), words, new, name)
            for name, words in old.categories.items()
        },
    )


def _coordinates(old: Points, rows: Counts, new: Points | None) -> Floats:
    shape = len(rows) + (0 if new is None else len(new.ids)), len(old.columns)
    check_dense(shape)
    coordinates = np.empty(shape)
    old.coordinates.take(rows, axis=0, out=coordinates[: len(rows)], mode="clip")
    if new is not None:
        coordinates[len(rows) :] = new.coordinates
    return coordinates


def _words(column: Floats, kept: int, words: list[str], new: Points | None, name: str) -> list[str]:
    """The sorted words that a joined column still uses. It is overwritten with their positions."""
    if new is not None:
        if not new.categories[name] and np.isfinite(column[kept:]).any():
            raise InputError(f"column {name!r} of add holds numbers; give words, as the graph has")
        column[kept:] += len(words)
        words = words + new.categories[name]
    used = sorted({words[int(code)] for code in np.unique(column[np.isfinite(column)])})
    recode(column, words, used)
    return used


def _stacked(first: SparseRows, second: SparseRows) -> SparseRows:
    return SparseRows(
        np.concatenate([first.starts, first.starts[-1] + second.starts[1:]]),
        np.concatenate([first.columns, second.columns]),
        np.concatenate([first.values, second.values]),
        first.width,
    )


def _new_ids(old: Points, kept: NDArray[Any], given: NDArray[Any]) -> NDArray[Any]:
    """The new rows' ids, of the same type as the old. As in a question, 17 and "17" are one id."""
    if old.id_column is None:
        return np.asarray(old.ids.max() + 1 + given)
    if old.ids.dtype == object:
        given = np.array(list(map(str, given.tolist())), object)
        taken = set(given.tolist()).intersection(kept.tolist())
    else:
        given = np.array(list(map(_integer_id, given.tolist())), np.int64)
        taken = set(kept[np.isin(kept, given)].tolist())
    if taken:
        first = next(id_ for id_ in given.tolist() if id_ in taken)
        more = f" (and {len(taken) - 1:,} more of those in add)" if len(taken) > 1 else ""
        raise InputError(
            f"the graph already has the id {first!r}{more}; give each new row its own id, or "
            "to replace a row, name its id in remove (--remove) too"
        )
    return given


def _integer_id(id_: int | str) -> int:
    try:
        if str(number := int(np.int64(int(id_)))) == str(id_):
            return number
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"add has the id {id_!r}, but the graph's ids are 64-bit integers; change it, or build "
        "the graph again with ids that are text"
    )


def _joined_column(name: str, first: pa.ChunkedArray, second: pa.ChunkedArray) -> pa.ChunkedArray:
    """One attribute, in a type that holds both parts. That is text if there is no other."""
    if is_text(second.type):
        with suppress(pa.ArrowException):
            second = second.cast(first.type)
    parts = [first, second]
    if first.type != second.type:
        for i in (1, 0):  # A part with no values has no type of its own.
            if blank_cells(parts[i]).all():
                parts[i] = pa.nulls(len(parts[i]))
                break
    try:
        tables = [pa.table({"": part}) for part in parts]
        return pa.concat_tables(tables, promote_options="permissive").column(0)
    except pa.ArrowException:
        if not is_text(first.type):
            warn_user(
                f"column {name!r} of add holds {second.type} values that do not fit the graph's "
                f"{first.type}, so the whole column is now text; to keep its type, correct them"
            )
        return from_texts([text_of(value) for part in parts for value in part.to_pylist()])
