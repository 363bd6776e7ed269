"""Reading new points, whose columns must match those that a graph was built from."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from rnggraph._runtime.arrays import Floats
from rnggraph._runtime.arrow import is_text, unpadded
from rnggraph._runtime.column_names import default_names, find_column, listing, unique_names
from rnggraph._runtime.sparse import Matrix
from rnggraph.errors import InputError
from rnggraph.io.read.in_memory import frame_source
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points, read_verbatim
from rnggraph.io.read.source import NoRowsError, Points, Request, Source

_COMPONENT = re.compile(r"\[\d+\]$")  # The column "v" of vectors gives the coordinates v[0], v[1].


def read_matching(
    data: Any,
    columns: Sequence[str],
    options: ReadOptions,
    categories: Mapping[str, list[str]],
    *,
    keep_sparse: bool = False,
) -> Matrix:
    """(q, d) the given columns of the data: by name, or by position if either side has no names.

    `categories` has the words of the columns that the graph holds as positions among their words.
    """
    data, names = _with_names(data, options, categories)
    known = set(names)
    has_all = known.issuperset(columns)
    if _are_unnamed(columns):
        by_name = has_all and not _are_unnamed(names)
    else:
        by_name = has_all or not _are_unnamed(names)
    wanted = dict.fromkeys(name if name in known else _COMPONENT.sub("", name) for name in columns)
    chosen = wanted if by_name else None
    if not by_name and len(names) == len(columns):
        own_name = dict(zip(columns, names, strict=True))
        categories = {own_name[name]: words for name, words in categories.items()}
    points = read_points(
        data, columns=chosen, categories=categories, keep_sparse=keep_sparse, options=options
    )
    rows = points.sparse or points.coordinates
    _check_width("data", rows.shape[1], columns)
    for name, words in points.categories.items():
        recode(points.coordinates[:, points.columns.index(name)], words, categories[name])
    return rows


def read_more(data: Any, like: Points, sample_weight: Any, options: ReadOptions) -> Points | None:
    """More rows with all the columns of `like`, in its order and under its names; None if empty."""
    try:
        data, names = _with_names(data, options, like.categories)
    except NoRowsError:
        raise InputError("add (--add) is empty; check how it was made, or leave it out") from None
    if not (data.table.num_rows if isinstance(data, Source) else np.shape(data)[0]):
        return None
    known = set(names)
    columns = [name if name in known else _COMPONENT.sub("", name) for name in like.columns]
    columns = list(dict.fromkeys(columns))
    others = [like.id_column] * (like.id_column is not None) + like.attributes.column_names
    by_position = _are_unnamed(names) or (_are_unnamed(columns) and not known.issuperset(columns))
    if by_position and not others and not isinstance(sample_weight, str):
        own = dict(zip(like.columns, unique_names(names), strict=False))
        chosen = names if isinstance(data, Source) else None
    else:
        own = _own_names(data, names, [*columns, *others], sample_weight)
        chosen = [own[name] for name in columns]
    points = read_points(
        data,
        columns=chosen,
        id_column=like.id_column and own[like.id_column],
        sample_weight=sample_weight,
        categories=[own[name] for name in like.categories if name in own],
        keep_sparse=like.sparse is not None,
        options=options,
    )
    _check_width("add", len(points.columns), like.columns)
    attributes = {}
    for name, kind in zip(like.attributes.column_names, like.attributes.schema.types, strict=True):
        attributes[name] = points.attributes[own[name]]
        if is_text(kind) and isinstance(data, Source) and not data.typed:
            # A few cells of a column of text may all look like numbers.
            attributes[name] = unpadded(data.table.column(find_column(names, own[name])).cast(kind))
    return replace(
        points,
        attributes=pa.table(attributes),
        categories={name: points.categories.get(own[name], []) for name in like.categories},
    )


def recode(column: Floats, words: Sequence[str], wanted: Sequence[str]) -> None:
    """Overwrite positions among `words` with positions among `wanted`, or -1 for another word."""
    position = {word: i for i, word in enumerate(wanted)}
    codes = np.array([*(position.get(word, -1) for word in words), np.nan])
    column[:] = codes[np.nan_to_num(column, nan=-1).astype(np.intp)]


def _with_names(
    data: Any, options: ReadOptions, categories: Mapping[str, list[str]]
) -> tuple[Any, Sequence[str]]:
    """The data in a form that can be read again, and the names of its columns."""
    if not isinstance(options, ReadOptions):
        raise InputError(f"read must be a ReadOptions, not {options!r}")
    if isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None)):
        data = read_verbatim(data, Request(None, None, False), options)
    source = data if isinstance(data, Source) else frame_source(data)
    if source is not None:
        return source, source.table.column_names
    if getattr(data, "ndim", None) == 2:
        return data, default_names(data.shape[1])
    # Such as a list, whose shape is checked as it is read.
    return data, read_points(data, categories=bool(categories), options=options).columns


def _own_names(
    data: Any, names: Sequence[str], wanted: Sequence[str], sample_weight: Any
) -> dict[str, str]:
    """What the data calls each wanted column. Refuse data that lacks one, or has any other."""
    index = data.index.column_names if isinstance(data, Source) and data.index else []
    every = unique_names([*names, *(name for name in index if name not in names)])
    own = {}
    for name in wanted:
        with suppress(InputError):
            own[name] = every[find_column(every, name)]
    taken = {*own.values(), sample_weight if isinstance(sample_weight, str) else None}
    lacking = [name for name in wanted if name not in own]
    extra = [name for name in every[: len(names)] if name not in taken]
    if lacking or extra:
        faults = [f"lacks the column(s) {listing(lacking)}"] * bool(lacking)
        faults += [f"has the other column(s) {listing(extra)}"] * bool(extra)
        raise InputError(
            f"add {' and '.join(faults)}; give the columns that the graph was built from: "
            + listing(wanted)
        )
    return own


def _check_width(argument: str, width: int, columns: Sequence[str]) -> None:
    if width != len(columns):
        raise InputError(
            f"{argument} has {width:,} coordinate column(s), but the graph has {len(columns):,}: "
            f"{listing(columns, 5)}; give a row of those for each point"
        )


def _are_unnamed(names: Sequence[str]) -> bool:
    return list(names) == default_names(len(names))
