"""The one way in: any supported input, brought to `Points`."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from rnggraph._runtime.column_names import Column
from rnggraph.errors import InputError, LimitError
from rnggraph.io.read.files import read_file
from rnggraph.io.read.frames import frame_source
from rnggraph.io.read.matrices import matrix_points
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.points import Points
from rnggraph.io.read.source import Request, Source
from rnggraph.io.read.tables import table_points
from rnggraph.io.read.weights import given_weights

_DETECT = ReadOptions()


def read_points(
    data: Any,
    *,
    columns: Iterable[Column] | Column | None = None,
    id_column: Column | None = None,
    sample_weight: Any = None,
    precomputed: bool = False,
    options: ReadOptions = _DETECT,
) -> Points:
    """Bring an array, a table, a path or an open file to `Points`. The data is never changed.

    Args:
        data: The input, with a row for each point.
        columns: The coordinate columns, by name or position. By default, all the numeric ones.
        id_column: The column, or the pandas index, that names the rows.
        sample_weight: A whole number for each row, or the name of a column of them. That column
            stays among the attributes, and is a coordinate only if `columns` names it.
        precomputed: Whether the coordinates are a matrix of distances.
        options: Whatever about a file is not to be detected.
    """
    if not isinstance(options, ReadOptions):
        raise InputError(f"read must be a ReadOptions, not {options!r}")
    weight_column = sample_weight if isinstance(sample_weight, str) else None
    request = Request(_column_list(columns), id_column, precomputed, weight_column)
    with _reading(data):
        points = _points(
            read_file(data, request, options) if _is_file(data) else data, request, options
        )
    if sample_weight is None or weight_column is not None:
        return points
    return replace(points, weights=given_weights(sample_weight, len(points.ids)))


def read_verbatim(file: Any, request: Request, options: ReadOptions) -> Source | NDArray[Any]:
    """A file's table with each cell as it was typed. `read_points` takes it in the file's place."""
    with _reading(file):
        data = read_file(file, request._replace(verbatim=True), options)
    return replace(data, file_name=_file_name(file)) if isinstance(data, Source) else data


@contextmanager
def _reading(data: Any) -> Iterator[None]:
    """Make whatever goes wrong name the file."""
    name = _file_name(data)
    try:
        yield
    except (InputError, LimitError) as error:
        if name:
            error.args = (f"{name}: {error}",)
        raise
    except MemoryError:
        raise LimitError(
            f"reading {name or 'the data'} ran out of memory; use fewer rows or columns"
        ) from None


def _is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) or callable(getattr(data, "read", None))


def _file_name(data: Any) -> str | None:
    if isinstance(data, Source):
        return data.file_name
    if isinstance(data, str | os.PathLike):
        return os.fsdecode(data)
    name = getattr(data, "name", None) if _is_file(data) else None
    return name if isinstance(name, str) else None


def _points(data: Any, request: Request, options: ReadOptions) -> Points:
    source = data if isinstance(data, Source) else frame_source(data)
    if source is None:
        return matrix_points(data, request, options)
    return table_points(source, request, options)


def _column_list(columns: Iterable[Column] | Column | None) -> list[Column] | None:
    if columns is None:
        return None
    if isinstance(columns, str) or not isinstance(columns, Iterable):
        return [columns]
    if not (wanted := list(columns)):
        raise InputError("columns is empty; name at least one, or leave it out to use them all")
    if any(isinstance(column, bool) for column in wanted):
        raise InputError("columns holds True or False; give names or positions, not a mask")
    return wanted
