"""Which flat clustering a picture shows."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from rnggraph._runtime.arguments import check_eps
from rnggraph._runtime.arrays import Indices
from rnggraph.analysis.selections import LabelGroups, groups_of_every_mpts
from rnggraph.analysis.suggestion import first_choice
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.hierarchy.select import SelectionRule

# MERGED view.remembering:
# Keeping what takes a pass over every mpts, so that only a graph's first picture waits for it.


Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")

_KEPT = 4


def per_graph(compute: Callable[[Graph, Key], Result]) -> Callable[[Graph, Key], Result]:
    """Keep the latest few results for as long as their graph lives."""
    results: WeakKeyDictionary[Graph, dict[Key, Result]] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(graph: Graph, key: Key) -> Result:
        known = results.get(graph, {})
        if key not in known:  # A new dict, as another thread may be reading the old one.
            known = results[graph] = dict([*known.items(), (key, compute(graph, key))][-_KEPT:])
        return known[key]

    return remembered


@dataclass(frozen=True)
class Clustering:
    """A way to get clusters from any mpts: selection by `method`, or else a cut at `eps`."""

    min_cluster_size: int = 5
    method: str = "eom"
    eps: float | None = None

    def __post_init__(self) -> None:
        rule = SelectionRule(self.min_cluster_size, self.method)
        object.__setattr__(self, "min_cluster_size", rule.min_cluster_size)
        if self.eps is not None:
            object.__setattr__(self, "eps", check_eps(self.eps))

    def labels(self, graph: Graph, mpts: int) -> Indices:
        """(L,) the graph's label for each location. A cut's small clusters are noise."""
        locations = graph._contents.locations
        if self.eps is None:
            return graph.labels(self.min_cluster_size, mpts, method=self.method).take(
                locations.first_row
            )
        labels = graph.hierarchy(mpts).cut(self.eps).take(locations.first_row)
        sizes = np.bincount(labels + 1, locations.multiplicity)[1:]
        labels[labels >= np.count_nonzero(sizes >= self.min_cluster_size)] = -1
        return labels


@per_graph
def clustered_cells(graph: Graph, clustering: Clustering) -> LabelGroups:
    """The labels of every mpts: the one pass from which all pictures take theirs."""
    return groups_of_every_mpts(
        graph._contents, partial(clustering.labels, graph), graph._workers()
    )


@per_graph
def suggested_mpts(graph: Graph, min_cluster_size: int) -> int:
    """The first of `Graph.suggest`."""
    return first_choice(clustered_cells(graph, Clustering(min_cluster_size)), graph._workers())


# MERGED view.checking:
# The check that every picture starts with.


def check_graph(graph: object) -> None:
    """Refuse what is not a graph in memory, such as its data or one of its hierarchies."""
    if not isinstance(graph, Graph):
        raise InputError(
            f"a picture takes a graph, not a {type(graph).__name__}; get one from rnggraph.build, "
            "rnggraph.load, the graph_ of a fitted MultiHDBSCAN, or the read() of a graph in Neo4j"
        )
