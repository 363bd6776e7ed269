"""Placing new points that have coordinates, by two walks of a tree of the training points."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rnggraph.arrays import Flags, Floats, Indices
from rnggraph.contents import Contents
from rnggraph.hierarchy.numbering import NOISE
from rnggraph.prediction.anchors import Anchors, core_of_new
from rnggraph.prediction.conventions import as_measured
from rnggraph.prediction.walk import NewPoints, first_anchors
from rnggraph.space.embedding import embed, scaled_space
from rnggraph.space.packets import packet_batches
from rnggraph.space.tree import build_tree
from rnggraph.threads import Workers

_NORMS = {"manhattan": 1.0, "chebyshev": np.inf}
_NEIGHBOURS_AT_ONCE = 2**22


class TreeIndex:
    """The locations of a graph that was built from coordinates."""

    def __init__(self, contents: Contents, workers: Workers) -> None:
        assert contents.coordinates is not None
        self._metric, self._columns = contents.metric, contents.columns
        self._scaling = contents.scaling
        vectors = self._embed(contents.coordinates[contents.locations.first_row])[0]
        # A space holds 0 for a constant column, so a new point's value counts from the constant.
        self._origin = np.where((vectors == vectors[0]).all(axis=0), vectors[0], 0.0)
        space = scaled_space(vectors, self._metric, self._columns)
        self._tree, self._order, points = build_tree(space.points, workers)
        self._space = space._replace(points=points)
        self._multiplicity = contents.locations.multiplicity[self._order]
        # As anchors, these make a plain search for neighbours, labelled with their own numbers.
        own = np.arange(len(points), dtype=np.int32)
        self._locations = Anchors(own, np.zeros(len(own)), np.full(len(own), np.inf))

    def placer(self, anchors: Anchors, mpts: int) -> Callable[[Floats, Workers], Indices]:
        """A function from (q, d) coordinates to their (q,) labels."""
        return partial(self._place, Anchors._make(field[self._order] for field in anchors), mpts)

    def _place(self, anchors: Anchors, mpts: int, X: Floats, workers: Workers) -> Indices:
        vectors, usable = self._embed(X)
        with np.errstate(over="ignore", invalid="ignore"):
            points = (vectors - self._origin) / self._space.unit
            rows = np.flatnonzero(usable & self._near(points))
        labels = np.full(len(X), NOISE, np.int32)
        size = max(1024, _NEIGHBOURS_AT_ONCE // mpts)
        for start in range(0, len(rows), size):
            block = rows[start : start + size]
            labels[block] = self._labels(anchors, mpts, points[block], workers)
        return labels

    def _near(self, points: Floats) -> Flags:
        """The others are beyond every reach, and their measures might overflow."""
        (low, high), norm = self._tree.corners[:2], _NORMS.get(self._metric, 2.0)
        gaps = np.linalg.norm(points - np.clip(points, low, high), norm, axis=1)
        near: Flags = gaps <= 2 * np.linalg.norm(high - low, norm)
        return near

    def _labels(self, anchors: Anchors, mpts: int, points: Floats, workers: Workers) -> Indices:
        own_tree, order, points = build_tree(points, workers)  # Only to pack near points together.
        new = NewPoints(self._space._replace(points=points), np.zeros(len(points)))
        batches = packet_batches(new.space, own_tree)
        search = partial(first_anchors, self._space, self._tree)
        nearest = search(self._locations, new, batches, min(mpts, len(self._order)), workers)
        core = core_of_new(nearest.distance, self._multiplicity[nearest.label], mpts)
        labels = np.empty(len(points), np.int32)
        labels[order] = search(anchors, new._replace(core=core), batches, 1, workers).label[:, 0]
        return labels

    def _embed(self, coordinates: Floats) -> tuple[Floats, Flags]:
        return embed(
            as_measured(coordinates, self._scaling), self._metric, self._columns, warn=False
        )
