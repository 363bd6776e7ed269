"""The search for candidate edges: the few pairs that may be long edges of the RNG.

A pair is looked for from its end with the larger core distance, which is called b; the other, a,
is its *far end*. For each query block of ends b, the search has three steps:

1. Fill a mutual reachability table, by a traversal of the k-d tree that skips the nodes in a
   witness's pruning region (witnesses.py).
2. Drop each far end that has a nearby location with a lower value (reachability_table.py).
3. Check those pairs in float64, and drop each that has a neighbour of b or a in its lune.

Where the traversal prunes too little, brute force fills the table instead. A table of all locations
makes the full lune test quick, so brute force does that in place of trying the neighbours of a.

With bottleneck bounds (bottleneck.py), the same search finds only the edges that an MST may need,
and `with_bounds` gives another rule for which end is b.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Flags, Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import (
    WIDTH,
    Vector,
    broadcast,
    extract,
    load,
    maximum,
    minimum,
    prefetch,
    store,
    vector_table,
    where_less,
)
from rnggraph._runtime.workers import PerThread
from rnggraph.graphs.bottleneck import BottleneckBounds, bound_between, no_bounds, pair_bound
from rnggraph.graphs.edges import as_edges, grown, is_knn_edge
from rnggraph.graphs.lune import Cores, in_lune, index_cores, neighbour_in_lune
from rnggraph.graphs.reachability_table import (
    SPARE_ROW,
    Radii,
    Ranks,
    ReachabilityTable,
    add_leaf,
    clear_rows,
    count_pairs,
    find_radii,
    keep_local_minima,
    new_table,
    start_table,
)
from rnggraph.graphs.witnesses import (
    NEAR_WITNESSES,
    WitnessCache,
    Witnesses,
    choose_distant_witness,
    forget_block,
    load_box,
    load_distant_witness,
    load_near_witnesses,
    new_witness_cache,
    new_witnesses,
    prune_box,
)
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    UNSPLIT_SIZE,
    QueryBlock,
    Stack,
    add_margin,
    is_quantised,
    leaf_rdists,
    load_members,
    min_rdists_to_children,
    new_block,
    new_stack,
    push_children,
    push_root,
)
from rnggraph.neighbors.brute_force import Tile, block_at, fill_tile, new_tile, traversal_budget
from rnggraph.neighbors.distances import Space, distance, distance_lower_bound, to_rdist
from rnggraph.neighbors.kdtree import KDTree, leaves_in_order
from rnggraph.neighbors.lists import Neighbours

_TRAVERSAL_COST = 1.5  # The time of one row of the table in a traversal, relative to brute force.
# A row of the table takes d + _ROW_COST units of time, and pruning a node takes d * _TEST_COST.
_ROW_COST, _TEST_COST = 30, 200
_HALF_TABLE_ROWS = 4096  # For up to 16 dimensions. In more, pruning matters more than the cache.


class SearchContext(NamedTuple):
    """Everything that the search reads. `bounds` is empty when all edges of the RNG are wanted."""

    space: Space
    tree: KDTree
    neighbours: Neighbours
    cores: Cores
    radii: Radii
    ranks: Ranks
    bounds: BottleneckBounds


class _Leaves(NamedTuple):
    """The tree's leaves in order, for brute force. A traversal has none.

    Attributes:
        node: (leaves,) each one's node.
        start: (leaves,) its first location.
        lowest: (leaves, WIDTH) its lowest value in the current table, for each query.
    """

    node: Indices
    start: Indices
    lowest: Floats32


class _Memory(NamedTuple):
    """One thread's working memory for traversals."""

    block: QueryBlock
    stack: Stack
    witnesses: Witnesses
    table: ReachabilityTable
    cache: WitnessCache
    no_leaves: _Leaves


def search_context(
    space: Space, tree: KDTree, neighbours: Neighbours, core: Floats
) -> SearchContext:
    """A context for the RNG. `core` is the (L,) core distances for kmax."""
    cores = index_cores(space, tree, core)
    radii = find_radii(space, tree, neighbours, cores.rdist)
    ranks = Ranks(cores.rdist, cores.rdist, cores.node_min)
    return SearchContext(space, tree, neighbours, cores, radii, ranks, no_bounds())


def with_bounds(context: SearchContext, bounds: BottleneckBounds) -> SearchContext:
    """A context for an MST. Each pair is found from its end that is later in `bounds.position`."""
    position, first = bounds.position, bounds.node_first
    ranks = Ranks(*(values.astype(np.float32) for values in (position, position - 1, first)))
    return context._replace(ranks=ranks, bounds=bounds)


def with_queries(context: SearchContext, is_query: Flags) -> SearchContext:
    """A context for the RNG's edges at some locations. Any other location can be a far end.

    The search may then miss a pair that is within the core distance of such a far end.
    """
    of, highest, node_min = context.ranks
    ranks = Ranks(np.where(is_query, of, np.float32(-1)), highest, np.full_like(node_min, -1))
    return context._replace(ranks=ranks)


class CandidateSearch:
    """A task that takes the (blocks, WIDTH) members of a batch, and returns its candidate edges."""

    def __init__(self, context: SearchContext, threads: int) -> None:
        self.context = context
        self._memory = PerThread(partial(_new_memory, context, threads))

    def __call__(self, batch: Indices) -> tuple[Edges, Edges]:
        """The candidates that still need the full lune test, and those that have passed it."""
        context, (memory, tile, leaves) = self.context, self._memory.get()
        space = context.space
        budget = traversal_budget(space, _TRAVERSAL_COST if space.points.shape[1] > 16 else 1.0)
        candidates, done = _by_traversal(context, memory, batch, budget)
        confirmed = candidates[:0]
        if done < len(batch):
            confirmed = _by_brute_force(context, tile, memory.table, batch[done:], leaves)
        return as_edges(candidates), as_edges(confirmed)


def _new_memory(context: SearchContext, threads: int) -> tuple[_Memory, Tile, _Leaves]:
    space, tree, nodes = context.space, context.tree, leaves_in_order(context.tree)
    tile, leaves = (
        new_tile(space, threads),
        _Leaves(nodes, tree.start[nodes], vector_table(len(nodes))),
    )
    table, cache = new_table(tile.rdists[0]), new_witness_cache(space, tree)
    no_leaves = _Leaves(nodes[:0], nodes[:0], leaves.lowest)
    memory = _Memory(
        new_block(space), new_stack(tree), new_witnesses(space), table, cache, no_leaves
    )
    return memory, tile, leaves


@kernel
def _by_traversal(
    context: SearchContext, memory: _Memory, batch: Indices, budget_per_block: int
) -> tuple[Floats, int]:
    """Search until the traversal budget runs out. Return the candidates, and the blocks done."""
    edges, count, budget = np.empty((256, 3)), 0, 0
    block, table = memory.block, memory.table
    for position in range(len(batch)):
        for lane in range(WIDTH):
            block.members[lane] = batch[position, lane]
        load_members(context.space, block, 0.0)
        budget += budget_per_block
        visited, far_ends = _fill_table(context, memory, budget)
        budget -= visited
        if budget < 0:
            return edges[:count], position
        pairs = count_pairs(table, far_ends)
        if count + pairs > len(edges):
            edges = grown(edges, count, pairs)
        count = _check_pairs(context, block, table, memory.no_leaves, far_ends, edges, count)
    return edges[:count], len(batch)


@subroutine
def _fill_table(context: SearchContext, memory: _Memory, budget: int) -> tuple[int, int]:
    """Steps 1 and 2 for the loaded block. Count the locations visited, and the far ends left.

    It stops unfinished after visiting more than `budget`. So that the table stays in the
    processor's cache, its second half is emptied whenever it is full. That only costs some pruning.

    A comparison of vectors is true if it holds in any lane, so `min_rdist <= any_rdist` means that
    some query still needs the node.
    """
    space, tree, neighbours, cores, radii, ranks, bounds = context
    block, stack, witnesses, table, cache, _ = memory
    d, skip, any_rdist = len(block.offsets), broadcast(np.inf), broadcast(MAX_RDIST)
    unsplit_size = UNSPLIT_SIZE if is_quantised(block) else 0
    worth_pruning = unsplit_size or _TEST_COST * d // (d + _ROW_COST)
    query_core, max_rank = start_table(space.norm, radii, ranks, block, table)
    query_bounds, beyond_core = _query_bounds(context, block, table), add_margin(block, query_core)
    half, lists = _HALF_TABLE_ROWS * max(1, d // 16), neighbours.location
    visited, rows, far_ends, tested, top = 0, 1, 0, 0, push_root(stack)
    forget_block(witnesses, cache)
    while top and visited <= budget:
        top -= 1
        node, min_rdist = stack.node[top], load(stack.min_rdist, top)
        start, stop, left = tree.start[node], tree.stop[node], tree.left[node]

        min_rdist = where_less(max_rank, broadcast(ranks.node_min[node]), skip, min_rdist)
        bound = any_rdist
        if len(bounds.position) and min_rdist <= any_rdist:
            bound = _bound_for_node(context, block, query_bounds, node)
            least_core = maximum(query_core, broadcast(cores.node_min[node]))
            min_rdist = where_less(bound, maximum(min_rdist, least_core), skip, min_rdist)
        # No witness can prune a node that reaches within a query's core distance.
        may_prune = min_rdist <= any_rdist and not min_rdist <= beyond_core
        if may_prune and stop - start >= worth_pruning:
            min_rdist = _prune_node(context, memory, rows, node, query_core, min_rdist)

        if not min_rdist <= any_rdist:
            continue
        if left >= 0:
            first = second = min_rdist
            if stop - start > unsplit_size:
                first, second = min_rdists_to_children(space, tree, block, left)
            children = maximum(first, min_rdist), maximum(second, min_rdist)
            top = push_children(stack, top, left, children, any_rdist)
        else:
            bound, sizes = where_less(any_rdist, min_rdist, broadcast(-1), bound), (rows, far_ends)
            leaf_rdists(space, block, start, stop, table.mrd, rows)
            far_ends, _ = add_leaf(tree, radii, ranks, block, table, node, sizes, bound)
            rows, visited = rows + stop - start, visited + stop - start
            if rows >= 2 * half:
                tested = far_ends = keep_local_minima(radii, lists, block, table, tested, far_ends)
                clear_rows(table, half, rows)
                rows = half
    far_ends = keep_local_minima(radii, lists, block, table, tested, far_ends)
    clear_rows(table, 1, rows)
    return visited, far_ends


@inline
def _prune_node(
    context: SearchContext,
    memory: _Memory,
    rows: int,
    node: int,
    query_core: Vector,
    min_rdist: Vector,
) -> Vector:
    """Test a node against the witnesses. Return `min_rdist`, infinite where a query can skip it."""
    space, tree, neighbours, cores = context[:4]
    block, _, witnesses, _, _, _ = memory
    max_rdist = load_box(space, tree, block, witnesses, node)
    # The near witnesses cost most in many dimensions, so there the distant one is tried first.
    if is_quantised(block):
        min_rdist = _prune_by_distant(context, memory, rows, node, query_core, min_rdist, max_rdist)
        # There they also hardly ever prune a box that is large for its distance.
        if not min_rdist <= broadcast(MAX_RDIST) or broadcast(16) * min_rdist < max_rdist:
            return min_rdist
    load_near_witnesses(space, neighbours, cores, block, witnesses)
    min_rdist = prune_box(space.norm, witnesses, 0, NEAR_WITNESSES, min_rdist, max_rdist)
    if is_quantised(block):
        return min_rdist
    return _prune_by_distant(context, memory, rows, node, query_core, min_rdist, max_rdist)


@subroutine
def _prune_by_distant(
    context: SearchContext,
    memory: _Memory,
    rows: int,
    node: int,
    query_core: Vector,
    min_rdist: Vector,
    max_rdist: Vector,
) -> Vector:
    """The same with the distant witness alone, once the node's box is loaded."""
    space, tree, _, cores = context[:4]
    block, _, witnesses, table, cache, _ = memory
    # It only helps against a box that is small for its distance.
    if not (min_rdist <= broadcast(MAX_RDIST)) & (max_rdist < broadcast(4) * min_rdist):
        return min_rdist
    c = choose_distant_witness(space, tree, table, cache, rows, node, min_rdist)
    if c < 0:
        return min_rdist
    load_distant_witness(space, cores, block, witnesses, query_core, c)
    return prune_box(space.norm, witnesses, NEAR_WITNESSES, 1, min_rdist, max_rdist)


@inline
def _query_bounds(
    context: SearchContext, block: QueryBlock, table: ReachabilityTable
) -> tuple[int, Vector, float, float]:
    """What `_bound_for_node` needs to know of a block, when there are bottleneck bounds.

    That is the first position of any query, each query's reduced bound from that position, the
    largest of those bounds, and the smallest core distance.
    """
    bounds, first, largest, least_core = context.bounds, 2**31, 0.0, np.inf
    if len(bounds.position):
        for b in block.members:
            first = min(first, bounds.position[b])
            least_core = min(least_core, context.cores.distance[b])
        for lane in range(WIDTH):
            bound = max(bound_between(bounds, first, bounds.position[block.members[lane]]), 0.0)
            table.per_query[SPARE_ROW, lane] = _reduced(context.space, bound)
            largest = max(largest, bound)
    return first, load(table.per_query, SPARE_ROW), largest, least_core


@inline
def _bound_for_node(
    context: SearchContext,
    block: QueryBlock,
    query_bounds: tuple[int, Vector, float, float],
    node: int,
) -> Vector:
    """For each query, the reduced distance above which an MST needs no edge to a node."""
    first, from_first, largest, least_core = query_bounds
    to_first = max(bound_between(context.bounds, context.bounds.node_first[node], first), 0.0)
    if max(to_first, largest) <= least_core:  # Exactly, so that ties are skipped too.
        return broadcast(-1)
    bound = maximum(from_first, broadcast(_reduced(context.space, to_first)))
    return minimum(add_margin(block, bound), broadcast(MAX_RDIST))


@inline
def _reduced(space: Space, bound: float) -> float:
    return to_rdist(space, bound) if bound < np.inf else float(MAX_RDIST)


@subroutine
def _check_pairs(
    context: SearchContext,
    block: QueryBlock,
    table: ReachabilityTable,
    leaves: _Leaves,
    far_ends: int,
    edges: Floats,
    count: int,
) -> int:
    """Check the table's remaining pairs exactly, and append those that pass to `count` edges."""
    space, core, position = context.space, context.cores.distance, context.bounds.position
    for lane in range(WIDTH):
        b, latest = block.members[lane], -1
        if lane and b == block.members[lane - 1]:
            break
        own, size = table.of_lane, 0
        for i in range(np.uint64(far_ends)):
            own[np.uint64(size)] = table.far_end[i]
            size += table.mask[i] >> lane & 1
        for i in range(size):
            a = own[i]
            for j in range(0, space.quantised.pairs.shape[1], WIDTH):
                prefetch(space.quantised.pairs, own[i + 2] * space.quantised.pairs.shape[1] + j)
            if len(position):
                if position[a] >= position[b]:
                    continue
            elif (core[a], a) >= (core[b], b) and context.ranks.of[a] >= 0:
                continue
            # Most pairs fail with a lower bound on their distance, and never need the exact one.
            at_least = distance_lower_bound(space, a, b)
            if len(position) and _is_redundant(context, a, b, at_least, edges, -1):
                continue
            if _has_witness(context, block, table, leaves, lane, a, at_least):
                continue
            length = distance(space, a, b)
            if _is_redundant(context, a, b, length, edges, latest):
                continue
            if length != at_least and _has_witness(context, block, table, leaves, lane, a, length):
                continue
            edges[count, 0], edges[count, 1], edges[count, 2] = a, b, length
            latest, count = count, count + 1
    return count


@subroutine
def _is_redundant(
    context: SearchContext, a: int, b: int, length: float, edges: Floats, latest: int
) -> bool:
    """For the RNG, whether the pair is a k-NN edge. For an MST, whether other edges replace it.

    `latest` is the position of b's last candidate in `edges`, or -1.
    """
    core, bounds = context.cores.distance, context.bounds
    if not len(bounds.position):
        return is_knn_edge(context.neighbours, core, b, a, length)
    if max(length, core[a], core[b]) >= pair_bound(bounds, a, b):
        return True
    if latest < 0:
        return False
    # Kruskal's algorithm would take (other, b) first, and then find a connected to it already.
    other, other_length = int(edges[latest, 0]), edges[latest, 2]
    comes_first = other_length < length or (other_length == length and other < a)
    return bool(comes_first and pair_bound(bounds, a, other) <= length)


@subroutine
def _has_witness(
    context: SearchContext,
    block: QueryBlock,
    table: ReachabilityTable,
    leaves: _Leaves,
    lane: int,
    a: int,
    length: float,
) -> bool:
    """Whether a neighbour of either end is in a pair's lune, or after brute force, any location.

    There, only locations with a lower value than the pair's can be in its lune, and they are few.
    The search goes outwards from a's leaf, as such a location near a is nearly always in the lune.
    """
    space, neighbours, core = context.space, context.neighbours, context.cores.distance
    b, k, count = block.members[lane], neighbours.location.shape[1], len(leaves.start)
    if length <= max(core[a], core[b]):  # Lemma 1.
        return False
    if neighbour_in_lune(space, neighbours, core, k, b, a, length):
        return True
    if count == 0:
        return neighbour_in_lune(space, neighbours, core, k, a, b, length)
    limit = extract(add_margin(block, broadcast(to_rdist(space, length))), lane)
    of_a, above = 0, count
    while above - of_a > 1:
        middle = (of_a + above) // 2
        of_a, above = (middle, above) if leaves.start[middle] <= a else (of_a, middle)
    for turn in range(2 * max(of_a + 1, count - of_a)):
        i = of_a + (turn + 1) // 2 if turn % 2 else of_a - turn // 2
        if 0 <= i < count and leaves.lowest[i, lane] <= limit:
            for c in range(leaves.start[i], context.tree.stop[leaves.node[i]]):
                if table.mrd[c + 1, lane] <= limit and in_lune(space, core, c, a, b, length):
                    return True
    return False


@kernel
def _by_brute_force(
    context: SearchContext, tile: Tile, spare: ReachabilityTable, batch: Indices, leaves: _Leaves
) -> Floats:
    """The edges of a batch that pass the full lune test.

    Each block's table keeps its values in the tile, and borrows its other arrays from `spare`.
    """
    edges, count, lists = np.empty((256, 3)), 0, context.neighbours.location
    for position in range(len(batch)):
        p = position % len(tile.members)
        if p == 0:
            fill_tile(context.space, tile, batch[position : position + len(tile.members)])
        block = block_at(tile, p)
        location, _, row_of, far_end, mask, of_lane, per_query, ancestor = spare
        table = ReachabilityTable(
            location, tile.rdists[p], row_of, far_end, mask, of_lane, per_query, ancestor
        )
        far_ends = _add_all_leaves(context, block, table, leaves)
        far_ends = keep_local_minima(context.radii, lists, block, table, 0, far_ends)
        pairs = count_pairs(table, far_ends)
        if count + pairs > len(edges):
            edges = grown(edges, count, pairs)
        count = _check_pairs(context, block, table, leaves, far_ends, edges, count)
    clear_rows(spare, 1, len(lists) + 1)
    return edges[:count]


@subroutine
def _add_all_leaves(
    context: SearchContext, block: QueryBlock, table: ReachabilityTable, leaves: _Leaves
) -> int:
    """Turn a block's reduced distances to all locations into its table; count the far ends."""
    space, tree, _, _, radii, ranks, bounds = context
    start_table(space.norm, radii, ranks, block, table)
    query_bounds, bound, far_ends = _query_bounds(context, block, table), broadcast(MAX_RDIST), 0
    for i, node in enumerate(leaves.node):
        if len(bounds.position):
            bound = _bound_for_node(context, block, query_bounds, node)
        sizes = tree.start[node] + 1, far_ends
        far_ends, lowest = add_leaf(tree, radii, ranks, block, table, node, sizes, bound)
        store(leaves.lowest, i, lowest)
    return far_ends
