"""The clusterings that `Graph.choose` compares: one for each mpts, size and method of selection.

On large data they are selected from the hierarchies restricted to a sample of the points, so that
the cost of a candidate does not grow with n.

A cluster's *persistence* is the mean, over its points, of the logarithm of the density at which the
point leaves the condensed tree over the density at the cluster's birth. Density is taken as eps to
the power -d, where d is the intrinsic dimension. So persistence means the same in every dimension.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.workers import Workers
from rnggraph.graphs.forest import SpanningTree, find
from rnggraph.hierarchy.condense import Clusters, condense
from rnggraph.hierarchy.contents import Contents
from rnggraph.hierarchy.labels import NOISE
from rnggraph.hierarchy.select import METHODS, SelectionRule, selected_clusters

_MPTS = (2, 4, 8, 16)
_POINTS_IN_HIERARCHY = 20_000
_POINTS_COMPARED = 2_000
_MAX_LOG_RATIO = 5.0  # A cluster that is born at an infinite eps has an infinite ratio.


class Candidate(NamedTuple):
    """A flat clustering of the sample, with K >= 2 clusters.

    Attributes:
        mpts: The hierarchy that it was selected from.
        rule: How it was selected.
        labels: From 0 to K - 1, or -1, for each of the locations at which candidates are compared.
        share: (K,) the fraction of all points that each cluster holds.
        persistence: (K,) that of each cluster.
        significance: (K,) how far the persistence is above that of a chance cluster of its size.
    """

    mpts: int
    rule: SelectionRule
    labels: Indices
    share: Floats
    persistence: Floats
    significance: Floats


class _Sample(NamedTuple):
    """S of the locations.

    Attributes:
        location: (S,) which they are.
        weight: (S,) how many points of the whole data each stands for.
        least_eps: (S,) the eps below which a location counts as no denser.
        compared: The positions, among the S, at which candidates are compared.
        dimension: The intrinsic dimension of the data.
    """

    location: Counts
    weight: Counts
    least_eps: Floats
    compared: Counts
    dimension: float


def list_candidates(contents: Contents, workers: Workers) -> tuple[list[Candidate], Counts]:
    """The candidates, and how many times each entry of their `labels` counts."""
    multiplicity = contents.locations.multiplicity
    every_mpts = sorted({min(mpts, len(contents.trees)) for mpts in _MPTS})
    # Core distances put the locations in an order that does not depend on that of the rows.
    order = np.argsort(sum(contents.core[mpts - 1] for mpts in every_mpts))
    total = int(multiplicity.sum())
    step = -(-total // _POINTS_IN_HIERARCHY)
    weight = multiplicity[order]
    if len(order) > _POINTS_IN_HIERARCHY:
        weight = _systematic_sample(weight, step) * step
    location, weight = order[weight > 0], weight[weight > 0]
    drawn = _systematic_sample(weight, -(-total // _POINTS_COMPARED))
    least_eps = _least_eps(contents)[location]
    # In small data the 16th neighbour is often in another cluster, which lowers the estimate. But
    # many duplicates suggest rounding, which ties the distances of the nearest few.
    reach = max(3 if total < 20 else 4, total // 25) if len(order) > 0.95 * total else _MPTS[-1]
    dimension = _intrinsic_dimension(contents, location, min(every_mpts[-1], reach))
    sample = _Sample(location, weight, least_eps, np.flatnonzero(drawn), dimension)

    smallest = 2 if total < 9 else min(5 * step, max(3, total // 8))
    steps = int(2 * np.log2(max(1, total / 2.5 / smallest)))
    sizes = sorted({round(smallest * 2 ** (i / 2)) for i in range(steps + 1)})
    task = partial(_candidates_of_one_mpts, contents, sample, sizes)
    found = workers.map("choosing", task, every_mpts)
    return [candidate for some in found for candidate in some], drawn[sample.compared]


def _systematic_sample(weight: Counts, step: int) -> Counts:
    """How many points are drawn from each location, if every `step`-th point is."""
    return np.diff((np.cumsum(weight) + step // 2) // step, prepend=0)


def _least_eps(contents: Contents) -> Floats:
    """(L,) the distance from each location to the nearest other, if there are duplicates.

    Duplicates are infinitely dense, but most come from rounding and are no cluster. The exception
    is a location that holds over 5% of all points, and either five points or a fifth of all.
    """
    multiplicity = contents.locations.multiplicity
    if multiplicity.max() == 1:
        return np.zeros(len(multiplicity))
    nearest, tree = np.full(len(multiplicity), np.inf), contents.trees[0]
    np.minimum.at(nearest, tree.a, tree.weight)
    np.minimum.at(nearest, tree.b, tree.weight)
    total = multiplicity.sum()
    is_cluster = (multiplicity > total / 20) & (multiplicity >= min(5, total / 5))
    return np.where((multiplicity == 1) | is_cluster, 0.0, nearest)


def _intrinsic_dimension(contents: Contents, location: Counts, mpts: int) -> float:
    """Estimate it from how the core distances grow up to `mpts`. It is 2 if they do not."""
    low = min(mpts, max(2, mpts // 4))
    near, far = contents.core[low - 1][location], contents.core[mpts - 1][location]
    usable = (near > 0) & np.isfinite(far)
    growth = (np.log(far[usable]) - np.log(near[usable])).sum()
    # In d dimensions, the logarithm of the distance grows by 1 / (k d) from neighbour k to k + 1.
    expected = usable.sum() * sum(1 / k for k in range(low - 1, mpts - 1))
    return max(1.0, float(expected / growth)) if growth > 0 else 2.0


def _candidates_of_one_mpts(
    contents: Contents, sample: _Sample, sizes: list[int], mpts: int
) -> list[Candidate]:
    tree = restricted(contents.trees[mpts - 1], sample.location)
    core = contents.core[mpts - 1][sample.location]
    # Duplicates are not independent evidence, so mpts is counted in locations.
    neighbours = max(2.0, mpts / contents.locations.multiplicity[sample.location].mean())
    found = []
    for size in sizes:
        clusters = condense(tree, core, sample.weight, size)
        if len(clusters.parent) > 1:
            rules = (SelectionRule(size, method) for method in METHODS)
            found += [_candidate(sample, clusters, mpts, neighbours, rule) for rule in rules]
    return found


def _candidate(
    sample: _Sample, clusters: Clusters, mpts: int, neighbours: float, rule: SelectionRule
) -> Candidate:
    selected = selected_clusters(clusters, rule)
    member = np.flatnonzero(selected != NOISE)
    cluster, weight = selected[member], sample.weight[member]
    eps = np.maximum(clusters.location_eps[member], sample.least_eps[member])
    with np.errstate(all="ignore"):
        log_ratio = sample.dimension * np.log(clusters.birth_eps[cluster] / eps)
    locations = np.bincount(cluster)
    used = np.flatnonzero(locations)
    size = np.bincount(cluster, weight)[used]
    persistence = np.bincount(cluster, weight * np.fmin(log_ratio, _MAX_LOG_RATIO))[used] / size
    # A density that is estimated from k neighbours has a relative error of 1 / √k. The persistence
    # of chance clusters, measured on uniform points, is about 1.2 / d times that error. It is more
    # along a line, where any one gap separates two clusters.
    chance = max(1.2 / sample.dimension, 2 / sample.dimension**2)
    excess = persistence * np.sqrt(neighbours) - chance
    compared = selected[sample.compared]
    labels = np.where(compared == NOISE, NOISE, np.searchsorted(used, compared)).astype(np.int32)
    share = size / sample.weight.sum()
    return Candidate(mpts, rule, labels, share, persistence, excess * np.sqrt(locations[used]))


def restricted(tree: SpanningTree, location: Counts) -> SpanningTree:
    """A tree of S of the locations, in which every two are connected from the same eps as before.

    Its vertex i is `location[i]`.
    """
    count = len(tree.weight) + 1
    member = np.full(count, -1, np.int32)
    member[location] = np.arange(len(location))
    a, b = np.empty((2, len(location) - 1), np.int32)
    smaller = SpanningTree(a, b, np.empty(len(a)))
    _restrict(tree, np.arange(count, dtype=np.int32), member, smaller)
    return smaller


@kernel
def _restrict(tree: SpanningTree, parent: Indices, member: Indices, smaller: SpanningTree) -> None:
    """Add the edges by rising weight, and keep those that join two components of the sample.

    `member` holds, at the root of each component, one of its sampled locations or else -1.
    """
    used = 0
    for edge in range(len(tree.weight)):
        a, b = find(parent, tree.a[edge]), find(parent, tree.b[edge])
        if member[a] >= 0 and member[b] >= 0:
            smaller.a[used], smaller.b[used] = member[a], member[b]
            smaller.weight[used] = tree.weight[edge]
            used += 1
        if member[a] > member[b]:
            parent[b] = a
        else:
            parent[a] = b
