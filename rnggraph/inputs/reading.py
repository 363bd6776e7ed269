"""The one way in: any supported input, brought to `Points`."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rnggraph.errors import InputError
from rnggraph.inputs.files import read_file
from rnggraph.inputs.frames import frame_source
from rnggraph.inputs.matrices import matrix_points
from rnggraph.inputs.options import ReadOptions
from rnggraph.inputs.points import Points
from rnggraph.inputs.source import Column, Request, Source
from rnggraph.inputs.tables import table_points
from rnggraph.inputs.weights import given_weights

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
    points = _read(data, request, options)
    if sample_weight is None or weight_column is not None:
        return points
    return replace(points, weights=given_weights(sample_weight, len(points.ids)))


def _read(data: Any, request: Request, options: ReadOptions) -> Points:
    is_path = isinstance(data, str | os.PathLike)
    if not is_path and not callable(getattr(data, "read", None)):
        return _points(data, request, options)
    try:
        return _points(read_file(data, request, options), request, options)
    except InputError as error:
        name = os.fsdecode(data) if is_path else getattr(data, "name", None)
        if isinstance(name, str):
            error.args = (f"{name}: {error}",)
        raise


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
    return wanted
