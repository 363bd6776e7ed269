"""The check of labels that a user gives, which may come from any method of clustering."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Indices
from rnggraph.errors import InputError
from rnggraph.hierarchy.labels import NOISE
from rnggraph.neighbors.locations import Locations

_HOW_TO_LABEL = "give a whole number for each row, and -1 for noise"


class Labelling(NamedTuple):
    """A user's K clusters of a graph's n rows. Every cluster has a row that is not missing.

    Attributes:
        cluster: (n,) each row's cluster, from 0 to K - 1; -1 for noise and for a missing row.
        label: (K,) the user's label for each cluster, in rising order.
    """

    cluster: Indices
    label: Counts


def labelling(labels: Any, locations: Locations) -> Labelling:
    """Check labels for a graph's rows: an array, or an object with `.labels`."""
    given = label_array(labels, len(locations.of_row), "the graph")
    member = (given >= 0) & (locations.of_row >= 0)
    cluster = np.full(len(given), NOISE, np.int32)
    label, cluster[member] = np.unique(given[member], return_inverse=True)
    if len(empty := np.setdiff1d(given[(given >= 0) & ~member], label)):
        raise InputError(
            f"every row with the label {empty[0]:.0f} has a missing value or a weight of 0; "
            "label those rows -1"
        )
    if len(label) and int(label[-1]) >= 2**63:
        raise InputError(f"labels has {label[-1]}, which is too large; number the clusters from 0")
    return Labelling(cluster, label.astype(np.int64))


def label_array(
    labels: Any, rows: int | None = None, owner: str = "", name: str = "labels"
) -> NDArray[Any]:
    """(rows,) whole numbers, in the type that they were given in. `owner` names whose rows."""
    if np.ma.is_masked(labels):
        raise InputError(f"{name} has masked entries; {_HOW_TO_LABEL}")
    if hasattr(labels, "labels_"):
        raise InputError(f"{name} is an estimator; give its labels_")
    try:
        given = np.asarray(getattr(labels, "labels", labels))
        given = np.array(given.tolist()) if given.dtype == object else given
    except ValueError as error:
        raise InputError(f"{name} is not an array ({error}); {_HOW_TO_LABEL}") from None
    if not given.ndim and rows is None:
        raise InputError(f"{name} is a {type(labels).__name__}; give the labels of a clustering")
    if given.ndim != 1 or rows not in (None, len(given)):
        several = given.ndim == 2 and rows in (None, len(given))
        remedy = "choose one of its columns" if several else _HOW_TO_LABEL
        expected = "" if rows is None else f", but {owner} has {rows:,} rows"
        raise InputError(f"{name} has the shape {given.shape}{expected}; {remedy}")
    if given.dtype.kind not in "biuf":
        raise InputError(
            f"{name} holds text, or other things that are not numbers; {_HOW_TO_LABEL}"
        )
    if given.dtype.kind == "f" and (wrong := np.isinf(given) | (given != np.floor(given))).any():
        row = int(wrong.argmax())
        raise InputError(f"{name} has {given[row]} at row position {row}; {_HOW_TO_LABEL}")
    return given
