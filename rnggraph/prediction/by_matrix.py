"""Placing new points that are given by their distances to every training point."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xxhash

from rnggraph.arrays import Flags, Floats, Indices
from rnggraph.errors import InputError
from rnggraph.hierarchy.numbering import NOISE
from rnggraph.prediction.anchors import Anchors, core_of_new
from rnggraph.space.locations import Locations
from rnggraph.threads import Workers

_ENTRIES_AT_ONCE = 2**18
_ROUNDING = 1e-12  # How far below 0 an entry may be, as a share of the largest in its row.


class MatrixIndex:
    """The locations of a graph that was built from a precomputed matrix.

    A build evens out rounding between the two halves of a matrix, which can turn a tie. So the rows
    as they were given are known by their digests, and each stands for its training point.
    """

    def __init__(self, locations: Locations, matrix: Floats) -> None:
        self._locations = locations
        self._location_of = {
            xxhash.xxh3_128_digest(matrix[row].data): int(locations.of_row[row])
            for row in np.flatnonzero(locations.of_row >= 0)
        }

    def placer(self, anchors: Anchors, mpts: int) -> Callable[[Floats, Workers], Indices]:
        """A function from (q, n) distances to (q,) labels."""
        return partial(self._place, anchors, mpts)

    def _place(self, anchors: Anchors, mpts: int, X: Floats, workers: Workers) -> Indices:
        size = max(1, _ENTRIES_AT_ONCE // X.shape[1])
        return np.concatenate(
            workers.over_blocks(None, partial(self._block, anchors, mpts, X), len(X), size)
        )

    def _block(self, anchors: Anchors, mpts: int, X: Floats, start: int, stop: int) -> Indices:
        digests = (xxhash.xxh3_128_digest(row.data) for row in X[start:stop])
        known = np.array([self._location_of.get(digest, -1) for digest in digests])
        labels: Indices = np.where(known >= 0, anchors.label[known], NOISE).astype(np.int32)
        distance = X[start:stop, self._locations.first_row]
        rows = np.flatnonzero((known < 0) & np.isfinite(distance).any(axis=1))
        distance = distance[rows]

        def refuse(wrong: Flags, fault: str) -> None:
            if wrong.any():
                row, location = np.argwhere(wrong)[0]
                raise InputError(
                    f"entry [{start + rows[row]}, {self._locations.first_row[location]}] of the "
                    f"matrix is {distance[row, location]:.10g}, but a distance {fault}"
                )

        refuse(~np.isfinite(distance), "must be finite; a missing row has none that is")
        refuse(distance < -_ROUNDING * distance.max(axis=1, keepdims=True), "cannot be negative")
        labels[rows] = self._labels(anchors, mpts, np.maximum(distance, 0.0))
        return labels

    def _labels(self, anchors: Anchors, mpts: int, distance: Floats) -> Indices:
        k = min(mpts, distance.shape[1])
        near = np.argpartition(distance, k - 1, axis=1)[:, :k]
        near = np.take_along_axis(near, np.take_along_axis(distance, near, 1).argsort(axis=1), 1)
        lengths = np.take_along_axis(distance, near, 1)
        core = core_of_new(lengths, self._locations.multiplicity[near], mpts)
        eps = np.maximum(np.maximum(distance, anchors.entry), core[:, None])
        label = np.where(eps < anchors.reach, anchors.label, NOISE)
        best = np.ones(distance.shape, bool)
        for key in (eps, distance, label):
            best &= key == np.where(best, key, np.inf).min(axis=1, keepdims=True)
        chosen: Indices = label[np.arange(len(label)), best.argmax(axis=1)]
        return chosen
