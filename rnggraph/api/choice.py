"""The result of `Graph.choose` and `cluster`. The rule itself is in analysis/choosing.py."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rnggraph._runtime.arrays import Floats, Indices
from rnggraph._runtime.pickling import exported_by
from rnggraph._runtime.warning import warn_user
from rnggraph._runtime.workers import Workers
from rnggraph.analysis.choosing import Chosen, stable_clusterings
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE, label_rows, to_rows

if TYPE_CHECKING:
    from rnggraph.api.graph import Graph


@exported_by("rnggraph")
@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """A flat clustering whose parameters were chosen from the data, by `cluster` or `Graph.choose`.

    Where no clustering is stable, every label is -1, and the three parameters are None.

    Attributes:
        labels: (n,) each row's cluster, numbered from 0 by falling size, or -1 for noise. They are
            those of `graph.labels(min_cluster_size, mpts, method=method)`.
        confidence: (n,) from 0 to 1, how firmly each row belongs to its cluster, as in
            `Selection.probabilities`. Noise has 0.
        mpts: The mpts that was chosen.
        min_cluster_size: The size that was chosen.
        method: "eom" (excess of mass) or "leaf".
        n_clusters: The number of clusters.
        score: From 0 to 1, the evidence for it. It is high if other settings agree with it, and
            its clusters are distinct and hold most of the points.
        alternatives: Up to three other stable clusterings, best first, which differ clearly from
            this one and from each other. They have no alternatives of their own.
        graph: The graph that holds the hierarchies.

    Examples:
        >>> import rnggraph
        >>> choice = rnggraph.cluster([[x] for x in [*range(20), *range(100, 120)]])
        >>> choice.n_clusters, choice.alternatives
        (2, ())
    """

    labels: Indices
    confidence: Floats
    mpts: int | None
    min_cluster_size: int | None
    method: str | None
    n_clusters: int
    score: float
    alternatives: tuple["Choice", ...]
    graph: "Graph"

    def __repr__(self) -> str:
        if self.n_clusters == 0:
            return f"<Choice: no stable clusters in {len(self.labels):,} points>"
        return (
            f"<Choice: {self.n_clusters:,} clusters, "
            f"{np.count_nonzero(self.labels == NOISE):,} of {len(self.labels):,} points noise; "
            f"mpts {self.mpts}, min_cluster_size {self.min_cluster_size}, {self.method}; "
            f"score {self.score:.2f}>"
        )


def choose(graph: "Graph", contents: Contents, n_clusters: int | None, workers: Workers) -> Choice:
    """`Graph.choose`. The caller has checked `n_clusters`."""
    found = stable_clusterings(contents, n_clusters, workers)
    if not found:
        warn_user(
            "no clustering of these points is stable, so every label is -1; to see clusters that "
            "may be due to chance, give min_cluster_size and mpts yourself, as in Graph.labels"
        )
        noise = np.full(graph.n_points, NOISE, np.int32)
        return Choice(noise, np.zeros(len(noise)), None, None, None, 0, 0.0, (), graph)
    best, *others = (_for_rows(graph, contents, chosen) for chosen in found)
    return replace(best, alternatives=tuple(others))


def _for_rows(graph: "Graph", contents: Contents, chosen: Chosen) -> Choice:
    labels = np.empty(graph.n_points, np.int32)
    clusters = label_rows(chosen.cluster, int(chosen.cluster.max()) + 1, contents.locations, labels)
    return Choice(
        labels=labels,
        confidence=to_rows(chosen.confidence, contents.locations, missing=0.0),
        mpts=chosen.mpts,
        min_cluster_size=chosen.rule.min_cluster_size,
        method=chosen.rule.method,
        n_clusters=len(clusters),
        score=chosen.score,
        alternatives=(),
        graph=graph,
    )
