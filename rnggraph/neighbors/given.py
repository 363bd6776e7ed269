"""The pairs that a user gives, as neighbour lists or as an incomplete matrix, and their checks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats, Indices
from rnggraph._runtime.sparse import SparseRows
from rnggraph._runtime.warning import warn_user
from rnggraph.errors import InputError
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.space import LARGEST_DISTANCE, SMALLEST_DISTANCE

GAP = -1
# A distance from a float32 dot product can be below 0, by this fraction of the largest distance.
_ROUNDING = 1e-3
_MATRIX_ROUNDING = 1e-6  # As for a dense matrix.


class GivenLists(NamedTuple):
    """The `neighbors` argument of `build`. A list may be in any order, and may repeat an entry.

    Attributes:
        indices: (n, k) row positions, or `GAP`.
        distances: (n, k) their distances, if they were given.
    """

    indices: Indices
    distances: NDArray[Any] | None


def given_lists(neighbors: Any, rows: int | None) -> GivenLists:
    """Check the shapes and the indices. `rows` is that of the data, or None if there is no data."""
    # UMAP's `nearest_neighbors` returns its search index as a third item.
    if not isinstance(neighbors, tuple | list) or len(neighbors) not in (2, 3):
        raise InputError(
            f"neighbors must be a pair of arrays, but it is of type {type(neighbors).__name__}; "
            "give (indices, distances), or (indices, None)"
        )
    indices = _array("indices", neighbors[0], "iu")
    if rows is not None and len(indices) != rows:
        raise InputError(
            f"the indices of neighbors have {len(indices):,} rows, but the data has {rows:,}; "
            "give a list for every row, and fill that of a missing row with -1"
        )
    _refuse(
        "indices",
        indices,
        (indices < GAP) | (indices >= len(indices)),
        f"but it must be a row position from 0 to {len(indices) - 1}, or -1 for a gap",
    )
    distances = None if neighbors[1] is None else _array("distances", neighbors[1], "iuf")
    if distances is None and rows is None:
        raise InputError("data is None, so neighbors needs distances; give them, or give the data")
    if distances is not None and distances.shape != indices.shape:
        raise InputError(
            f"the distances of neighbors have shape {distances.shape}, but its indices have shape "
            f"{indices.shape}; give one distance for each index"
        )
    return GivenLists(indices.astype(np.int32), distances)


def _array(name: str, given: Any, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(
            f"the rows of the {name} of neighbors differ in length; "
            "make them equal, with the index -1 for a gap"
        ) from None
    if array.ndim != 2 or not array.size:
        raise InputError(
            f"the {name} of neighbors have shape {array.shape}; "
            "give an (n, k) array, with a row for each point"
        )
    if array.dtype.kind not in kinds:
        raise InputError(
            f"entry [0, 0] of the {name} of neighbors is {array.item(0)!r}, but it must be "
            f"{'a number' if 'f' in kinds else 'an integer'}; convert the array with astype, or "
            "check that the order is (indices, distances), as faiss and scikit-learn return the "
            "distances first"
        )
    return array


def _refuse(name: str, values: NDArray[Any], wrong: Flags, fault: str) -> None:
    if wrong.any():
        i, j = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(f"entry [{i}, {j}] of the {name} of neighbors is {values[i, j]}, {fault}")


def check_length(lists: GivenLists, weights: Counts | None, kmax: int) -> None:
    """Refuse a kmax that no list reaches. Some lists may fall short of it."""
    indices = lists.indices
    is_other = (indices != GAP) & (indices != np.arange(len(indices))[:, None])
    if weights is None:
        longest = 1 + is_other.sum(axis=1).max()
    else:
        longest = (weights + (weights[indices] * is_other).sum(axis=1)).max()
    if longest < kmax:
        raise InputError(
            f"kmax is {kmax}, but the longest list of neighbors holds {longest:,} points, "
            f"counting the point itself; lower kmax to {longest:,}, or find more neighbours"
        )


def check_distances(lists: GivenLists, locations: Locations, *, are_used: bool) -> None:
    """Check the distances, except those of gaps and missing rows, where libraries put anything."""
    indices, distances = lists
    if distances is None:
        return
    usable = np.append(locations.of_row >= 0, False)  # The extra entry is that of a gap.
    counts = usable[:-1, None] & usable[indices]

    def refuse(wrong: Flags, fault: str) -> None:
        remedy = "" if are_used else "; give None instead, as the data has coordinates"
        _refuse("distances", distances, wrong & counts, fault + remedy)

    refuse(~np.isfinite(distances), "but a distance must be finite, unless its index is -1")
    largest = float(distances.max(where=counts, initial=0))
    refuse(distances < -_ROUNDING * largest, "but a distance cannot be negative")
    if are_used:
        is_self = indices == np.arange(len(indices))[:, None]
        refuse(
            is_self & (distances > largest / 2),
            "but that is the distance of a point to itself; are these similarities?",
        )
        low, high = np.float64(SMALLEST_DISTANCE), np.float64(LARGEST_DISTANCE)
        refuse(
            (distances > high) | ((distances > 0) & (distances < low)),
            f"but distances must lie between {low:g} and {high:g}; rescale them",
        )


def listed_pairs(indices: Indices, locations: Locations) -> tuple[Indices, Indices]:
    """The ends a < b of each distinct pair of locations in (n, k) lists of rows, sorted."""
    keys = _pair_keys(_owners(indices), indices, locations)
    keys.sort()
    return _ends(keys[_is_first(keys)])


def listed_edges(indices: Indices, distances: NDArray[Any], locations: Locations) -> Edges:
    """`listed_pairs` with their distances. A pair that is listed twice gets the smaller."""
    keys = _pair_keys(_owners(indices), indices, locations)
    order = np.lexsort((distances.ravel(), keys))
    first = order[_is_first(keys[order])]
    distance: Floats = np.maximum(distances.ravel()[first], 0, dtype=np.float64)
    return Edges(*_ends(keys[first]), distance + 0.0)  # The sum turns -0.0 into 0.0.


def stored_edges(matrix: SparseRows, locations: Locations) -> Edges:
    """The pairs of locations that have a finite entry in a sparse matrix, on either side of it."""
    usable = locations.of_row >= 0
    matrix = matrix.where(
        usable[matrix.rows()] & usable[matrix.columns] & (matrix.values != np.inf)
    )
    rows, columns, values = matrix.rows(), matrix.columns, matrix.values

    def refuse(wrong: Flags, fault: str) -> None:
        if wrong.any():
            at = wrong.argmax()
            raise InputError(
                f"entry [{rows[at]}, {columns[at]}] of the matrix is {values[at]:.10g}, {fault}"
            )

    refuse(np.isnan(values), "but a distance must be a number; leave the entry out for no edge")
    noise = _MATRIX_ROUNDING * values.max(initial=0)
    refuse(values < -_MATRIX_ROUNDING * noise, "but a distance cannot be negative")
    refuse(
        (rows == columns) & (values > noise),
        "but the diagonal must be 0; are these similarities, or from mode='connectivity'?",
    )
    refuse(
        (values > LARGEST_DISTANCE) | ((values > 0) & (values < SMALLEST_DISTANCE)),
        f"but distances must lie between {SMALLEST_DISTANCE:g} and {LARGEST_DISTANCE:g}; "
        "rescale them",
    )
    keys = _pair_keys(rows, columns, locations)
    order = np.lexsort((values, keys))
    keys, lengths = keys[order], np.maximum(values[order], 0) + 0.0  # The sum turns -0.0 into 0.0.
    is_first = _is_first(keys)
    uneven = (keys >= 0) & ~is_first & (np.diff(lengths, prepend=0) > _ROUNDING * (lengths + noise))
    if uneven.any():
        larger, smaller = order[uneven.argmax()], order[uneven.argmax() - 1]
        refuse(
            np.arange(len(values)) == larger,
            f"but entry [{rows[smaller]}, {columns[smaller]}] is {values[smaller]:.10g}; "
            "a pair that is stored twice must have one distance",
        )
    if len(values) and (values == 1).all():
        warn_user(
            "every stored distance is 1; if the matrix is from scikit-learn's kneighbors_graph or "
            "radius_neighbors_graph, give that function mode='distance'"
        )
    return Edges(*_ends(keys[is_first]), lengths[is_first])


def finite_edges(matrix: Floats) -> Edges:
    """The pairs a < b that have a finite entry in a symmetric (L, L) matrix."""
    is_edge = np.triu(matrix < np.inf, 1)
    own = np.arange(len(matrix), dtype=np.int32)
    a, b = own.repeat(is_edge.sum(axis=1)), np.broadcast_to(own, matrix.shape)[is_edge]
    return Edges(a, b, matrix[is_edge])


def _owners(indices: Indices) -> Indices:
    return np.arange(len(indices), dtype=np.int32)[:, None]


def _pair_keys(rows: Indices, others: Indices, locations: Locations) -> Counts:
    """Each entry's two locations in one integer, or -1 unless it joins two locations. It is 1-D."""
    own, other = locations.of_row[rows], np.append(locations.of_row, np.int32(GAP))[others]
    keys: Counts = np.minimum(own, other, dtype=np.int64)
    keys <<= 32
    keys |= np.maximum(own, other)
    keys[(keys < 0) | (own == other)] = -1
    return keys.ravel()


def _is_first(sorted_keys: Counts) -> Flags:
    is_first: Flags = sorted_keys >= 0
    is_first[1:] &= sorted_keys[1:] != sorted_keys[:-1]
    return is_first


def _ends(keys: Counts) -> tuple[Indices, Indices]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)
