"""The steps of `Graph.update`: check the request, join the rows, and find their graph."""

from functools import partial
from typing import Any

import numpy as np

from rnggraph._runtime.arrays import Flags, Indices
from rnggraph._runtime.workers import Workers
from rnggraph.api.build import exact_contents
from rnggraph.api.sparse import in_best_form
from rnggraph.errors import InputError
from rnggraph.graphs.edges import LocationGraph
from rnggraph.graphs.update import OldGraph, updated_graph
from rnggraph.hierarchy.contents import Contents
from rnggraph.io.read.joining import joined
from rnggraph.io.read.matching import read_more
from rnggraph.io.read.options import ReadOptions
from rnggraph.io.read.source import Points
from rnggraph.neighbors.lists import NeighbourSearch
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.tree_search import TreeSearch


def update(
    old: Contents,
    add: Any,
    removed: Indices,
    sample_weight: Any,
    read: ReadOptions | None,
    workers: Workers,
) -> Contents:
    """The graph of the old rows, without those at the positions `removed`, and then of `add`."""
    check_updatable(old)
    kept, before = _kept_rows(old, removed), _points(old)
    if add is None and sample_weight is not None:
        raise InputError("sample_weight holds the weights of new rows; give those rows as add")
    options = ReadOptions() if read is None else read
    new = None if add is None else read_more(add, before, sample_weight, options)
    if new is None and kept.all():
        return old
    if new is not None and new.weights is None and old.sample_weight is not None:
        raise InputError(
            "the graph's rows have weights, so the new rows need them too; give sample_weight "
            "(--weight), as a whole number for each new row or the name of their column"
        )
    params = dict(old.metric_params or {})
    if old.metric == "gower":  # A position could be mistaken for the name of another column.
        params["categorical"] = [old.columns[j] for j in params["categorical"]]
    points, kind = in_best_form(
        joined(before, kept, new), old.metric, params, None, old.kind, approximate=False
    )
    shortcut, kmax = partial(_from_old_graph, old, kept, workers), len(old.trees)
    return exact_contents(points, old.metric, params, old.scaling, kind, kmax, workers, shortcut)


def check_updatable(contents: Contents) -> None:
    """Refuse a graph from which the distances to new rows, or the exact graph, cannot be found."""
    if contents.approximate:
        raise InputError(
            "an approximate graph cannot be updated, as its neighbour lists came from another "
            "library's search; build it again from all the rows"
        )
    if METRICS[contents.metric].precomputed:
        raise InputError(
            "a graph built from a precomputed matrix cannot be updated, as it does not keep the "
            "matrix; build it again from the new matrix"
        )
    contents.require_function("an update")


def _from_old_graph(
    old: Contents, kept: Flags, workers: Workers, search: NeighbourSearch, locations: Locations
) -> LocationGraph | None:
    """The new graph, from what is still true of the old one; None where a rebuild is as quick."""
    # Sparse rows sum their distances in another order, so their last bits may differ.
    if not isinstance(search, TreeSearch) or old.kind not in ("rng", "core") or old.sparse:
        return None
    number = np.full(len(old.locations.first_row) + 1, -1, np.int32)  # The last maps -1 to -1.
    number[old.locations.of_row[kept]] = locations.of_row[: np.count_nonzero(kept)]
    before = OldGraph(old.kind, len(old.trees), old.core[-1], old.locations, old.edge_list)
    return updated_graph(before, number[:-1], search, locations.multiplicity, workers)


def _kept_rows(old: Contents, removed: Indices) -> Flags:
    times = np.bincount(removed, minlength=len(old.ids))
    if times.max() > 1:
        raise InputError(
            f"the id {old.ids.item(times.argmax())!r} is repeated in remove; give it once"
        )
    return np.asarray(times == 0)


def _points(old: Contents) -> Points:
    return Points(
        np.empty((len(old.ids), 0)) if old.coordinates is None else old.coordinates,
        old.ids,
        old.columns,
        old.attributes,
        old.id_column,
        old.sample_weight,
        old.sparse,
        categories=old.categories(),
    )
