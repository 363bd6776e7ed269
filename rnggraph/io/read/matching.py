"""Reading new points, whose columns must match those that a graph was built from."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rnggraph._runtime.column_names import default_names, listing
from rnggraph._runtime.sparse import Matrix
from rnggraph.errors import InputError
from rnggraph.io.read.in_memory import frame_source
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.reading import read_points, read_verbatim
from rnggraph.io.read.source import Request, Source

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
    if not isinstance(options, ReadOptions):
        raise InputError(f"read must be a ReadOptions, not {options!r}")
    if isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None)):
        data = read_verbatim(data, Request(None, None, False), options)
    source = data if isinstance(data, Source) else frame_source(data)
    if source is not None:
        data, names = source, source.table.column_names
    elif getattr(data, "ndim", None) == 2:
        names = default_names(data.shape[1])
    else:  # Such as a list, whose shape is checked as it is read.
        names = read_points(data, categories=bool(categories), options=options).columns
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
    if rows.shape[1] != len(columns):
        raise InputError(
            f"data has {rows.shape[1]:,} coordinate column(s), but the graph has {len(columns):,}: "
            f"{listing(columns, 5)}; give a row of those for each point"
        )
    for name, words in points.categories.items():
        position = {word: i for i, word in enumerate(categories[name])}
        codes = np.array([*(position.get(word, -1) for word in words), np.nan])
        column = points.coordinates[:, points.columns.index(name)]
        column[:] = codes[np.nan_to_num(column, nan=-1).astype(np.intp)]
    return rows


def _are_unnamed(names: Sequence[str]) -> bool:
    return list(names) == default_names(len(names))
