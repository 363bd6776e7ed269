"""The graph of changed data, from what is still true of the old graph.

Only the neighbour lists that are new, or that lost an entry, are searched. New locations are merged
into the others. If points were only added, the RNG's long edges are those old edges that survive,
and the edges at new locations. A removal can empty the lune of any pair, so after one the long
edges are all searched for again. So are those of the core graph, which cost little.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Counts, Edges, Flags, Floats, Floats32, Indices, join_edges
from rnggraph._runtime.jit import kernel
from rnggraph._runtime.simd import AHEAD, WIDTH, broadcast, first_lane, load, prefetch, vector_table
from rnggraph._runtime.workers import Workers, row_blocks
from rnggraph.graphs.approximate import are_long_edges, lists_of_only, pair_distances
from rnggraph.graphs.candidates import CandidateSearch, search_context, with_queries
from rnggraph.graphs.core_sg import core_sg_of_lists
from rnggraph.graphs.edges import (
    TIES,
    EdgeLimit,
    EdgeList,
    ListedEdges,
    LocationGraph,
    as_edges,
    grown,
    list_width,
)
from rnggraph.graphs.lune import empty_lunes, in_lune, index_cores, neighbour_in_lune
from rnggraph.graphs.rng import long_edges_from, rng_of_lists
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    UNSPLIT_SIZE,
    QueryBlock,
    Stack,
    add_margin,
    is_quantised,
    lanes_used,
    leaf_rdists,
    load_members,
    min_rdists_to_children,
    new_block,
    new_stack,
    packed_batches,
    push_children,
    push_root,
)
from rnggraph.neighbors.distances import Space, distance, to_rdists
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, build_kdtree, range_in_nodes
from rnggraph.neighbors.lists import Neighbours, core_distances, in_list, insert_neighbour
from rnggraph.neighbors.locations import Locations
from rnggraph.neighbors.space import check_resolution
from rnggraph.neighbors.tree_search import TreeSearch

# Beyond these shares of the locations, searching them all is as quick.
_MOST_NEW, _MOST_LISTS = 0.1, 0.4
# In so few dimensions, this many lists are found sooner by a search than from the old edges.
_FEW_DIMENSIONS, _MANY_LISTS = 3, 200_000
_EDGES_PER_TASK = 4096
_SAMPLE_SIZE = 2048


class OldGraph(NamedTuple):
    """The graph before the change. `core` is its core distances for kmax."""

    kind: str
    kmax: int
    core: Floats
    locations: Locations
    edges: Callable[[], EdgeList]


class _Known(NamedTuple):
    """The old graph, with the numbers of the L locations after the change.

    Attributes:
        lists: The old neighbour lists. One that is not known in full ends at an infinite distance.
            If no location is gone, each holds all that is strictly within its old core distance.
        core: (L,) the old core distances, or -1 for a new location.
        edges: At least the old edges that are not in those lists. An end that is gone is -1.
    """

    lists: Neighbours
    core: Floats
    edges: Edges


def updated_graph(
    old: OldGraph, number: Indices, search: TreeSearch, multiplicity: Counts, workers: Workers
) -> LocationGraph | None:
    """The graph of the locations in `search`, or None if a rebuild would be as quick.

    `number` is the new number of each old location, or -1 for one that is gone.
    """
    k, count, kept = list_width(old.kmax), len(search), int(np.count_nonzero(number >= 0))
    gone, is_rng = len(number) - kept, old.kind == "rng"
    if kept <= k or count - kept > _MOST_NEW * count or gone * k > _MOST_LISTS * count:
        return None
    if not is_rng and old.kmax < k:  # The core graph keeps too little of each list.
        return None
    parts = old.edges.parts() if isinstance(old.edges, ListedEdges) else None
    if parts is None and search.space.points.shape[1] <= _FEW_DIMENSIONS and count > _MANY_LISTS:
        return None
    known = _known(old, parts, number, count, k)
    if not _has_same_distances(search.space, known):
        return None
    lists, ties = _updated_lists(known, search, workers, keep_ties=is_rng)
    core = core_distances(lists, multiplicity, old.kmax, workers)
    if not is_rng:
        return core_sg_of_lists(search, lists, core, workers)
    if gone or ((core[-1] > known.core) & (known.core >= 0)).any():
        return rng_of_lists(search, lists, core, workers)
    return LocationGraph(lists, core, _after_adding(known, search, lists, core[-1], ties, workers))


def _known(
    old: OldGraph,
    parts: tuple[Neighbours, Floats, Edges] | None,
    number: Indices,
    count: int,
    k: int,
) -> _Known:
    """Take the old lists from `parts` if the graph still holds them, or else from its edges."""
    source, kept = np.full(count, -1, np.int32), np.flatnonzero(number >= 0)
    source[number[kept]] = kept
    core = np.where(source >= 0, old.core[source], -1.0)
    if parts is not None and parts[0].location.shape[1] == k:
        (location, length), _, (a, b, long) = parts
        lists = Neighbours(location.take(source, axis=0), length.take(source, axis=0))
        _renumber(lists, number, core)
        return _Known(lists, core, Edges(number[a], number[b], long))
    ends, length = old.edges()
    of_row = np.append(number, np.int32(-1))[old.locations.of_row]
    edges = Edges(of_row[ends[:, 0]], of_row[ends[:, 1]], length)
    edges = edges.take((edges.a != edges.b) & (np.minimum(edges.a, edges.b) >= 0))
    lists = lists_of_only(np.arange(count, dtype=np.int32), k)
    _insert(lists, core, edges)
    return _Known(
        lists, core, edges.take(edges.distance >= np.maximum(core[edges.a], core[edges.b]))
    )


@kernel
def _renumber(lists: Neighbours, number: Indices, core: Floats) -> None:
    """Give the entries their new numbers. Empty each list that is new, or that lost an entry."""
    for a in range(len(core)):
        location, is_known = lists.location[a], core[a] >= 0
        for position in range(len(location)):
            location[position] = number[location[position]]
            is_known &= location[position] >= 0
        for position in range(0 if is_known else len(location)):
            location[position], lists.distance[a, position] = a, np.inf if position else 0.0


def _has_same_distances(space: Space, known: _Known) -> bool:
    """Whether a sample has the distances that were stored. Another machine's sines may differ."""
    location, length = known.lists
    nearest = Edges(location[:, 0], location[:, 1], length[:, 1])
    parts = nearest, known.edges
    sample = join_edges([x.take(slice(None, None, 1 + len(x.a) // _SAMPLE_SIZE)) for x in parts])
    a, b, stored = sample.take((np.minimum(sample.a, sample.b) >= 0) & (sample.distance < np.inf))
    return np.array_equal(pair_distances(space, a, b, 0, len(a)), stored)


# The neighbour lists


def _updated_lists(
    known: _Known, search: TreeSearch, workers: Workers, *, keep_ties: bool
) -> tuple[Neighbours, Edges]:
    """Every location's list, and if wanted, the new locations that tie with a list's last entry."""
    space, tree, k = search.space, search.tree, known.lists.location.shape[1]
    stale = np.isinf(known.lists.distance[:, -1])
    if stale.mean() > _MOST_LISTS:
        lists, stale = search.nearest(k, workers), np.ones_like(stale)
    else:
        lists = Neighbours(known.lists.location.copy(), known.lists.distance.copy())
        task = partial(search.search_members, k, False)
        batches = packed_batches(stale)
        for found, _ in workers.map("neighbours", task, batches):
            rows = found.location[:, 0]
            lists.location[rows], lists.distance[rows] = found

    last = lists.distance[:, -1].copy()
    rdist = to_rdists(space, last)
    node_max = range_in_nodes(tree, rdist.view(np.int32))[:, 1].copy().view(np.float32)
    radii = _ListRadii(last if keep_ties else np.nextafter(last, 0), rdist, node_max)
    batches = packed_batches(known.core < 0)
    radius, ties = np.where(stale, -1.0, last), []
    for pairs in workers.map(None, partial(_entering, space, tree, radii), batches):
        _insert(lists, radius, pairs)
        # The last entry comes nearer as more are inserted, so these are all the ties, and more.
        ties.append(pairs.take(keep_ties & (pairs.distance <= lists.distance[pairs.a, -1])))
    check_resolution(space, lists, search.columns)
    return lists, join_edges(ties)


class _ListRadii(NamedTuple):
    """How far each list reaches: (L,) distances, the same reduced, and (nodes,) their largest."""

    distance: Floats
    rdist: Floats32
    node_max: Floats32


def _entering(space: Space, tree: KDTree, radii: _ListRadii, batch: Indices) -> Edges:
    """The pairs (a, b) in which b is a member of the batch, and is within the radius of a."""
    memory = new_block(space), new_stack(tree), vector_table(LEAF_SIZE + 8)
    return as_edges(_reverse_search(space, tree, radii, batch, *memory))


@kernel
def _reverse_search(
    space: Space,
    tree: KDTree,
    radii: _ListRadii,
    batch: Indices,
    block: QueryBlock,
    stack: Stack,
    table: Floats32,
) -> Floats:
    """A traversal that skips each node that is beyond the largest radius in it."""
    pairs, count = np.empty((256, 3)), 0
    for members in batch:
        for lane in range(WIDTH):
            block.members[lane] = members[lane]
        load_members(space, block, 0.0)
        unsplit_size = UNSPLIT_SIZE if is_quantised(block) else LEAF_SIZE
        top, used = push_root(stack), (1 << lanes_used(members)) - 1
        while top:
            top -= 1
            node = stack.node[top]
            if not load(stack.min_rdist, top) <= add_margin(block, broadcast(radii.node_max[node])):
                continue
            start, stop, left = tree.start[node], tree.stop[node], tree.left[node]
            if stop - start > unsplit_size:
                min_rdists = min_rdists_to_children(space, tree, block, left)
                top = push_children(stack, top, left, min_rdists, broadcast(MAX_RDIST))
                continue
            if count + WIDTH * (stop - start) > len(pairs):
                pairs = grown(pairs, count, WIDTH * (stop - start))
            for first in range(start, stop, LEAF_SIZE):
                leaf_rdists(space, block, first, min(first + LEAF_SIZE, stop), table, 0)
                for a in range(first, min(first + LEAF_SIZE, stop)):
                    bound = add_margin(block, broadcast(radii.rdist[a]))
                    mask = used & (load(table, a - first) <= bound)
                    while mask:
                        b, mask = members[first_lane(mask)], mask & mask - 1
                        length = distance(space, a, b)
                        pairs[count, 0], pairs[count, 1], pairs[count, 2] = a, b, length
                        count += a != b and length <= radii.distance[a]
    return pairs[:count]


@kernel
def _insert(lists: Neighbours, radius: Floats, pairs: Edges) -> None:
    """Insert each end of a pair into the other's list, if it is within that one's (L,) radius."""
    k = lists.location.shape[1]
    for i in range(len(pairs.a)):
        later = pairs.b[min(i + AHEAD, len(pairs.a) - 1)]
        prefetch(radius, later)
        prefetch(lists.location, later * k)
        prefetch(lists.distance, later * k)
        prefetch(lists.distance, later * k + k - 1)
        for a, b in ((pairs.a[i], pairs.b[i]), (pairs.b[i], pairs.a[i])):
            if pairs.distance[i] <= radius[a]:
                insert_neighbour(lists.location[a], lists.distance[a], k, b, pairs.distance[i])


# The long edges of the RNG, when points were only added


def _after_adding(
    known: _Known,
    search: TreeSearch,
    lists: Neighbours,
    core: Floats,
    ties: Edges,
    workers: Workers,
) -> Edges:
    """The long edges: old ones that survive, and those with a new end (Lemma 9).

    `core` is the (L,) new core distances, of which none has risen.
    """
    space, tree, is_new = search.space, search.tree, known.core < 0
    old = _unlisted(lists, core, [known.edges, as_edges(_left_lists(known, lists, core))])
    starts = np.append(0, np.bincount(old.b, minlength=len(core)).cumsum())
    old = old.take(_clear_of_old(space, known, core, old, starts))
    if not is_new.any():
        return old
    context = with_queries(search_context(space, tree, lists, core), is_new)
    task = partial(long_edges_from, CandidateSearch(context, workers.threads))
    batches = workers.map("graph", task, packed_batches(is_new))
    found = EdgeLimit(len(core), TIES).collect(batches)
    new = _unlisted(lists, core, [found, ties.take(ties.distance == core[ties.a])])
    return join_edges([old.take(_clear_of_new(space, core, is_new, old, workers)), new])


def _unlisted(lists: Neighbours, core: Floats, parts: list[Edges]) -> Edges:
    """The distinct pairs that are no k-NN edges, sorted by b, which has the larger core."""
    pairs = join_edges(parts)
    a, b, length = pairs.take(are_long_edges(lists, core, pairs))
    swap = (core[a] > core[b]) | ((core[a] == core[b]) & (a > b))
    a, b = np.where(swap, b, a), np.where(swap, a, b)
    return Edges(a, b, length).take(np.unique(b.astype(np.int64) << 32 | a, return_index=True)[1])


@kernel
def _left_lists(known: _Known, lists: Neighbours, core: Floats) -> Floats:
    """The old k-NN edges that are no longer so in the list that held them."""
    pairs, count, k = np.empty((256, 3)), 0, lists.location.shape[1]
    for a in range(len(core)):
        if count + k > len(pairs):
            pairs = grown(pairs, count, k)
        for position in range(k - 1, 0, -1):
            b, length = known.lists.location[a, position], known.lists.distance[a, position]
            if length < core[a]:
                break
            if length <= known.core[a] and not in_list(lists, core, a, b, length):
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = a, b, length
                count += 1
    return pairs[:count]


@kernel
def _clear_of_old(space: Space, known: _Known, core: Floats, edges: Edges, starts: Counts) -> Flags:
    """Which old edges have no old location in their lunes now (Lemma 10).

    The edges with the end b are those from `starts[b]` to `starts[b + 1]`.
    """
    clear, lists, k = np.ones(len(edges.a), np.bool_), known.lists, known.lists.location.shape[1]
    for i in range(len(clear)):
        length = edges.distance[i]
        for end, other in ((edges.a[i], edges.b[i]), (edges.b[i], edges.a[i])):
            if clear[i] and core[edges.b[i]] < length <= known.core[end]:
                clear[i] = not neighbour_in_lune(space, lists, core, k, end, other, length)
    for c in range(len(core)):
        for position in range(1, k if core[c] < known.core[c] else 0):
            b = lists.location[c, position]
            for i in range(starts[b], starts[b + 1]):
                length = edges.distance[i]
                if clear[i] and max(core[b], core[c]) < length <= known.core[c]:
                    clear[i] = not in_lune(space, core, c, edges.a[i], b, length)
    return clear


def _clear_of_new(
    space: Space, core: Floats, is_new: Flags, edges: Edges, workers: Workers
) -> Flags:
    """Which old edges have no new location in their lunes, by a search of a tree of those alone.

    The lune test takes the tree and the ends from one space, so the ends follow the tree's points.
    """
    new = np.flatnonzero(is_new)
    tree, order, _ = build_kdtree(space.points[new], workers)
    tested = edges.distance > core[edges.b]  # The others have no lune (Lemma 1).
    a, b, length = edges.take(tested)
    rows = np.concatenate([new[order], np.arange(len(core))])
    quantised = space.quantised
    if quantised.step:
        quantised = quantised._replace(
            pairs=np.vstack([quantised.pairs[new[order]], quantised.pairs])
        )
    space = space._replace(points=space.points.take(rows, axis=0), quantised=quantised)
    task = partial(empty_lunes, space, tree, index_cores(space, tree, core[rows]))
    moved = Edges(a + len(new), b + len(new), length)
    shares = [moved.take(slice(*block)) for block in row_blocks(len(a), _EDGES_PER_TASK)]
    clear = ~tested
    clear[tested] = np.concatenate([np.empty(0, np.bool_), *workers.map(None, task, shares)])
    return clear
