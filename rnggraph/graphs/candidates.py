"""The search for candidate edges: the few pairs that may be long edges of the RNG.

A pair is looked for from its end with the larger core distance, which is called b; the other, a,
is its *far end*. For each query block of ends b, the search has three steps:

1. Fill a mutual reachability table, by a traversal of the k-d tree that skips the nodes in a
   witness's pruning region (witnesses.py).
2. Drop each far end that has a nearby location with a lower value (reachability_table.py).
3. Check those pairs in float64, and drop each that has a neighbour of b or a in its lune.

Where the traversal prunes too little, brute force fills the table instead. A table of all locations
makes the full lune test quick, so brute force does that in place of trying the neighbours of a.

With bottleneck bounds (bottleneck.py), the same search finds only the edges that an MST may need.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import (
    WIDTH,
    Vector,
    broadcast,
    extract,
    load,
    maximum,
    store,
    where_less,
)
from rnggraph._runtime.workers import PerThread
from rnggraph.graphs.bottleneck import BottleneckBounds, no_bounds, node_bound, pair_bound
from rnggraph.graphs.edges import as_edges, grown, is_knn_edge
from rnggraph.graphs.lune import Cores, in_lune, index_cores, neighbour_in_lune
from rnggraph.graphs.reachability_table import (
    Radii,
    ReachabilityTable,
    add_leaf,
    clear_rows,
    find_radii,
    keep_local_minima,
    new_table,
)
from rnggraph.graphs.witnesses import (
    NEAR_WITNESSES,
    WitnessCache,
    Witnesses,
    choose_distant_witness,
    forget_last_choice,
    load_box,
    load_distant_witness,
    load_near_witnesses,
    new_witness_cache,
    new_witnesses,
    prune_box,
)
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    Stack,
    add_margin,
    leaf_rdists,
    load_block,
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


class SearchContext(NamedTuple):
    """Everything that the search reads. `bounds` is empty when all edges of the RNG are wanted."""

    space: Space
    tree: KDTree
    neighbours: Neighbours
    cores: Cores
    radii: Radii
    bounds: BottleneckBounds


class _Memory(NamedTuple):
    """One thread's working memory for traversals."""

    block: QueryBlock
    stack: Stack
    witnesses: Witnesses
    table: ReachabilityTable
    cache: WitnessCache


def search_context(
    space: Space, tree: KDTree, neighbours: Neighbours, core: Floats
) -> SearchContext:
    """A context with no bottleneck bounds. `core` is the (L,) core distances for kmax."""
    cores = index_cores(space, tree, core)
    radii = find_radii(space, tree, neighbours, cores.rdist)
    return SearchContext(space, tree, neighbours, cores, radii, no_bounds())


class CandidateSearch:
    """A task that takes a batch of query blocks, and returns their candidate edges."""

    def __init__(self, context: SearchContext, threads: int) -> None:
        self.context = context
        self._leaves = leaves_in_order(context.tree)
        self._memory = PerThread(partial(_new_memory, context, threads))

    def __call__(self, batch: Indices) -> tuple[Edges, Edges]:
        """The candidates that still need the full lune test, and those that have passed it."""
        context, (memory, tile) = self.context, self._memory.get()
        budget = traversal_budget(context.space, _TRAVERSAL_COST)
        candidates, done = _by_traversal(context, memory, batch, budget)
        confirmed = candidates[:0]
        if done < len(batch):
            confirmed = _by_brute_force(context, tile, memory.table, batch[done:], self._leaves)
        return as_edges(candidates), as_edges(confirmed)


def _new_memory(context: SearchContext, threads: int) -> tuple[_Memory, Tile]:
    space, tree = context.space, context.tree
    tile = new_tile(space, threads)
    table, cache = new_table(tile.rdists[0]), new_witness_cache(space, tree)
    return _Memory(new_block(space), new_stack(tree), new_witnesses(space), table, cache), tile


@kernel
def _by_traversal(
    context: SearchContext, memory: _Memory, batch: Indices, budget_per_block: int
) -> tuple[Floats, int]:
    """Search until the traversal budget runs out. Return the candidates, and the blocks done."""
    edges, count, budget = np.empty((256, 3)), 0, 0
    block, table, lists = memory.block, memory.table, context.neighbours.location
    for position in range(len(batch)):
        start, stop, own_leaf = batch[position, 0], batch[position, 1], batch[position, 2]
        load_block(context.space, block, start, stop)
        budget += budget_per_block
        rows, far_ends = _fill_table(context, memory, own_leaf, budget)
        budget -= rows
        if budget < 0:
            clear_rows(table, rows)
            return edges[:count], position
        far_ends, pairs = keep_local_minima(context.radii, lists, block, table, far_ends)
        clear_rows(table, rows)
        if count + pairs > len(edges):
            edges = grown(edges, count, pairs)
        count = _check_pairs(context, table, far_ends, (start, stop), edges, count, True)
    return edges[:count], len(batch)


@subroutine
def _fill_table(
    context: SearchContext, memory: _Memory, own_leaf: int, most_rows: int
) -> tuple[int, int]:
    """Traverse the tree for the loaded block. Return the table's numbers of rows and far ends.

    With more than `most_rows`, the table is unfinished. A comparison of vectors is true if it holds
    in any lane, so `min_rdist <= any_rdist` means that some query still needs the node.
    """
    space, tree, neighbours, cores, radii, bounds = context
    block, stack, witnesses, table, cache = memory
    d, skip, any_rdist = len(block.offsets), broadcast(np.inf), broadcast(MAX_RDIST)
    worth_pruning = _TEST_COST * d // (d + _ROW_COST)
    query_core = load_near_witnesses(space, neighbours, cores, block, witnesses)
    beyond_core, least_core = add_margin(block, query_core), _least_core(context, block)
    rows, far_ends, top = 1, 0, push_root(stack)
    forget_last_choice(cache)
    while top and rows <= most_rows:
        top -= 1
        node, min_rdist = stack.node[top], load(stack.min_rdist, top)
        start, stop = tree.start[node], tree.stop[node]

        # A query skips a node in which every core distance is larger than its own. Rounding is
        # monotone, so this needs no margin.
        min_rdist = where_less(query_core, broadcast(cores.node_min[node]), skip, min_rdist)
        bound = _bound_for_node(context, block, least_core, own_leaf, node)
        if len(bounds.position):
            min_rdist = where_less(bound, maximum(min_rdist, query_core), skip, min_rdist)

        # No witness can prune a node that reaches within a query's core distance.
        if (
            stop - start >= worth_pruning
            and min_rdist <= any_rdist
            and not min_rdist <= beyond_core
        ):
            max_rdist = load_box(space, tree, block, witnesses, node)
            min_rdist = prune_box(space.norm, witnesses, 0, NEAR_WITNESSES, min_rdist, max_rdist)
            # A distant witness only helps against a box that is small for its distance.
            if (min_rdist <= any_rdist) & (max_rdist < broadcast(4) * min_rdist):
                c = choose_distant_witness(space, tree, table, cache, rows, node, min_rdist)
                if c >= 0:
                    load_distant_witness(space, cores, block, witnesses, query_core, c)
                    slot = NEAR_WITNESSES
                    min_rdist = prune_box(space.norm, witnesses, slot, 1, min_rdist, max_rdist)

        if not min_rdist <= any_rdist:
            continue
        if tree.left[node] >= 0:
            first, second = min_rdists_to_children(space, tree, block, tree.left[node])
            children = maximum(first, min_rdist), maximum(second, min_rdist)
            top = push_children(stack, top, tree.left[node], children, any_rdist)
        else:
            bound = where_less(any_rdist, min_rdist, broadcast(-1), bound)
            leaf_rdists(space, block, start, stop, table.mrd, rows)
            leaf, sizes = (start, stop), (rows, far_ends)
            far_ends, _ = add_leaf(radii, block, table, leaf, sizes, query_core, bound)
            rows += stop - start
    return rows, far_ends


@inline
def _least_core(context: SearchContext, block: QueryBlock) -> float:
    """The smallest core distance in a block. None of its edges weighs less."""
    least = np.inf
    for b in block.members:
        least = min(least, context.cores.distance[b])
    return least


@inline
def _bound_for_node(
    context: SearchContext, block: QueryBlock, least_core: float, own_leaf: int, node: int
) -> Vector:
    """The reduced distance above which the block needs no edge to a node; -1 if it needs none."""
    bounds = context.bounds
    bound = node_bound(bounds, own_leaf, node) if len(bounds.position) else np.inf
    if bound <= least_core:
        return broadcast(-1)
    if bound < np.inf:
        return add_margin(block, broadcast(to_rdist(context.space, bound)))
    return broadcast(MAX_RDIST)


@subroutine
def _check_pairs(
    context: SearchContext,
    table: ReachabilityTable,
    far_ends: int,
    queries: tuple[int, int],
    edges: Floats,
    count: int,
    try_both_lists: bool,
) -> int:
    """Check the table's remaining pairs in float64, and append those that pass to `count` edges."""
    space, neighbours, core = context.space, context.neighbours, context.cores.distance
    k = neighbours.location.shape[1]
    for lane, b in enumerate(range(queries[0], queries[1])):
        latest = -1
        for i in range(far_ends):
            a = table.far_end[i]
            if not table.mask[i] >> lane & 1 or (core[a], a) >= (core[b], b):
                continue
            at_least = distance_lower_bound(space, a, b)  # Most pairs never need the exact one.
            if at_least > core[b] and neighbour_in_lune(space, neighbours, core, k, b, a, at_least):
                continue
            length = distance(space, a, b)
            if _is_redundant(context, a, b, length, edges, latest):
                continue
            if (
                try_both_lists
                and length > core[b]
                and (
                    neighbour_in_lune(space, neighbours, core, k, a, b, length)
                    or neighbour_in_lune(space, neighbours, core, k, b, a, length)
                )
            ):
                continue
            edges[count, 0], edges[count, 1], edges[count, 2] = a, b, length
            latest, count = count, count + 1
    return count


@inline
def _is_redundant(
    context: SearchContext, a: int, b: int, length: float, edges: Floats, latest: int
) -> bool:
    """For the RNG, whether the pair is a k-NN edge. For an MST, whether other edges replace it.

    `latest` is the position of b's last candidate in `edges`, or -1.
    """
    core, bounds = context.cores.distance, context.bounds
    if not len(bounds.position):
        return is_knn_edge(context.neighbours, core, b, a, length)
    if max(length, core[b]) >= pair_bound(bounds, a, b):
        return True
    if latest < 0:
        return False
    # Kruskal's algorithm would take (other, b) first, and then find a connected to it already.
    other, other_length = int(edges[latest, 0]), edges[latest, 2]
    comes_first = other_length < length or (other_length == length and other < a)
    return bool(comes_first and pair_bound(bounds, a, other) <= length)


class _Leaves(NamedTuple):
    """The tree's leaves in order.

    Attributes:
        node: (leaves,) each one's node.
        start: (leaves,) its first location.
        lowest: (leaves, WIDTH) its lowest value in the current table, for each query.
    """

    node: Indices
    start: Indices
    lowest: Floats32


@kernel
def _by_brute_force(
    context: SearchContext, tile: Tile, spare: ReachabilityTable, batch: Indices, nodes: Indices
) -> Floats:
    """The edges of a batch that pass the full lune test. `nodes` is the tree's leaves in order.

    Each block's table keeps its values in the tile, and borrows its other arrays from `spare`.
    """
    edges, count, lists = np.empty((256, 3)), 0, context.neighbours.location
    leaves = _Leaves(nodes, np.empty_like(nodes), np.empty((len(nodes), WIDTH), np.float32))
    for i, node in enumerate(nodes):
        leaves.start[i] = context.tree.start[node]
    for position in range(len(batch)):
        start, stop, own_leaf = batch[position, 0], batch[position, 1], batch[position, 2]
        p = position % len(tile.members)
        if p == 0:
            fill_tile(context.space, tile, batch[position : position + len(tile.members)])
        block = block_at(tile, p)
        table = ReachabilityTable(
            spare.location, tile.rdists[p], spare.row_of, spare.far_end, spare.mask
        )
        far_ends = _add_all_leaves(context, block, table, leaves, own_leaf)
        far_ends, pairs = keep_local_minima(context.radii, lists, block, table, far_ends)
        if count + pairs > len(edges):
            edges = grown(edges, count, pairs)
        last = _check_pairs(context, table, far_ends, (start, stop), edges, count, False)
        count += _keep_empty_lunes(context, block, table, leaves, edges[count:last])
    clear_rows(spare, len(lists) + 1)
    return edges[:count]


@subroutine
def _add_all_leaves(
    context: SearchContext,
    block: QueryBlock,
    table: ReachabilityTable,
    leaves: _Leaves,
    own_leaf: int,
) -> int:
    """Turn a block's reduced distances to all locations into its table; count the far ends."""
    for lane in range(WIDTH):  # A vector can only be loaded from an array, so one is borrowed.
        leaves.lowest[0, lane] = context.cores.rdist[block.members[lane]]
    query_core, least_core, far_ends = load(leaves.lowest, 0), _least_core(context, block), 0
    for i, node in enumerate(leaves.node):
        start, stop = context.tree.start[node], context.tree.stop[node]
        bound = _bound_for_node(context, block, least_core, own_leaf, node)
        leaf, sizes = (start, stop), (start + 1, far_ends)
        far_ends, lowest = add_leaf(context.radii, block, table, leaf, sizes, query_core, bound)
        store(leaves.lowest, i, lowest)
    return far_ends


@subroutine
def _keep_empty_lunes(
    context: SearchContext,
    block: QueryBlock,
    table: ReachabilityTable,
    leaves: _Leaves,
    edges: Floats,
) -> int:
    """Move the edges whose lunes are empty to the front, and count them."""
    kept = 0
    for i in range(len(edges)):
        a, b, length = int(edges[i, 0]), int(edges[i, 1]), edges[i, 2]
        edges[kept, 0], edges[kept, 1], edges[kept, 2] = a, b, length
        has_lune = length > context.cores.distance[b]
        kept += not (has_lune and _any_in_lune(context, block, table, leaves, a, b, length))
    return kept


@inline
def _any_in_lune(
    context: SearchContext,
    block: QueryBlock,
    table: ReachabilityTable,
    leaves: _Leaves,
    a: int,
    b: int,
    length: float,
) -> bool:
    """Only locations with a lower value than the edge's can be in its lune, and they are few.

    The search goes outwards from a's leaf, as such a location near a is nearly always in the lune.
    """
    space, core, lane = context.space, context.cores.distance, b - block.members[0]
    limit = extract(add_margin(block, broadcast(to_rdist(space, length))), lane)
    of_a, count = np.searchsorted(leaves.start, a, side="right") - 1, len(leaves.start)
    for turn in range(2 * max(of_a + 1, count - of_a)):
        i = of_a + (turn + 1) // 2 if turn % 2 else of_a - turn // 2
        if 0 <= i < count and leaves.lowest[i, lane] <= limit:
            for c in range(leaves.start[i], context.tree.stop[leaves.node[i]]):
                if table.mrd[c + 1, lane] <= limit and in_lune(space, core, c, a, b, length):
                    return True
    return False
