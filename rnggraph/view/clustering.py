"""The flat clustering that a picture shows, computed for every mpts and cached for each graph.

Even a picture of one mpts needs the labels of all of them, both to choose its colours and to
suggest an mpts. The cache means that only the first picture of a graph waits for those labels.
"""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from rnggraph._runtime.arguments import check_eps
from rnggraph._runtime.arrays import Indices
from rnggraph._runtime.workers import Progress
from rnggraph.analysis.selections import LabelGroups, groups_of_every_mpts
from rnggraph.analysis.suggestion import first_choice
from rnggraph.api.choice import Choice
from rnggraph.api.graph import Graph, contents_of, workers_of
from rnggraph.errors import DataWarning, InputError
from rnggraph.hierarchy.select import SelectionRule

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")

_CACHED_RESULTS = 4


def check_graph(graph: object) -> None:
    """Raise an error unless `graph` is a graph in memory. Every picture starts with this check."""
    if not isinstance(graph, Graph):
        raise InputError(
            f"a picture takes a graph, not a {type(graph).__name__}; get one from rnggraph.build, "
            "rnggraph.load, the graph_ of a fitted MultiHDBSCAN, or the read() of a graph in Neo4j"
        )


@dataclass(frozen=True)
class Clustering:
    """How to turn any hierarchy into flat clusters: cut it at `eps`, or else select by `method`."""

    min_cluster_size: int = 5
    method: str = "eom"
    eps: float | None = None

    def __post_init__(self) -> None:
        rule = SelectionRule(self.min_cluster_size, self.method)
        object.__setattr__(self, "min_cluster_size", rule.min_cluster_size)
        if self.eps is not None:
            object.__setattr__(self, "eps", check_eps(self.eps))

    def labels(self, graph: Graph, mpts: int) -> Indices:
        """(L,) the label of each location. Clusters under `min_cluster_size` count as noise."""
        locations = contents_of(graph).locations
        if self.eps is None:
            selected = graph.labels(self.min_cluster_size, mpts, method=self.method)
            return selected.take(locations.first_row)
        labels = graph.hierarchy(mpts).cut(self.eps).take(locations.first_row)
        sizes = np.bincount(labels + 1, locations.multiplicity)[1:]
        # Labels run by falling size, so the small clusters have the last ones.
        labels[labels >= np.count_nonzero(sizes >= self.min_cluster_size)] = -1
        return labels


def quiet_choice(graph: Graph, progress: Progress | None = None) -> Choice:
    """`Graph.choose` with no warning, for a caller that itself says if nothing is stable."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return graph.choose(progress=progress)


def cache_per_graph(compute: Callable[[Graph, Key], Result]) -> Callable[[Graph, Key], Result]:
    """Cache a function's latest results for each graph, until that graph is garbage collected."""
    results: WeakKeyDictionary[Graph, dict[Key, Result]] = WeakKeyDictionary()

    @wraps(compute)
    def cached(graph: Graph, key: Key) -> Result:
        known = results.get(graph, {})
        if key not in known:  # Make a new dict, as another thread may be reading the old one.
            items = [*known.items(), (key, compute(graph, key))]
            known = results[graph] = dict(items[-_CACHED_RESULTS:])
        return known[key]

    return cached


@cache_per_graph
def label_groups(graph: Graph, clustering: Clustering) -> LabelGroups:
    """The labels of every mpts, stored once for each group of locations with the same labels."""
    label = partial(clustering.labels, graph)
    return groups_of_every_mpts(contents_of(graph), label, workers_of(graph))


@cache_per_graph
def suggested_mpts(graph: Graph, min_cluster_size: int) -> int:
    """The mpts that `Graph.suggest` ranks first."""
    return first_choice(label_groups(graph, Clustering(min_cluster_size)), workers_of(graph))
