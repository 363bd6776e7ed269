"""Warnings about columns and rows that are used, but may not be meant as data."""

import re
import warnings

import numpy as np

from rnggraph._runtime.arrays import Floats
from rnggraph.errors import DataWarning
from rnggraph.io.read.source import Source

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
