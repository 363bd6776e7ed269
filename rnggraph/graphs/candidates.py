"""The pairs outside the neighbour lists that may be edges of the RNG.

Each pair is looked for from its end with the larger core distance. A batch of packets walks the
tree for as long as that is quicker than a scan, and the rest of the batch scans. The choice is made
by counting rows, so it is the same on every run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Floats, Floats32, Indices
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import (
    WIDTH,
    Vector,
    broadcast,
    count_lanes,
    extract,
    load,
    maximum,
    minimum,
    store,
    where_less,
)
from rnggraph._runtime.workers import per_thread
from rnggraph.graphs.bottleneck import Ceilings, no_ceilings, node_ceiling, pair_ceiling
from rnggraph.graphs.edges import as_edges, with_room
from rnggraph.graphs.lune import Cores, in_lune, index_cores, list_reaches_lune, neighbour_in_lune
from rnggraph.graphs.witnesses import (
    NEAR_WITNESSES,
    Hints,
    Witnesses,
    call_for_all,
    call_neighbours,
    drop_shadowed,
    face_box,
    far_witness,
    forget_last,
    new_hints,
    new_witnesses,
)
from rnggraph.neighbors.blocks import (
    MAX_RDIST,
    QueryBlock,
    Stack,
    add_margin,
    leaf_rdists,
    leaf_spans,
    load_block,
    min_rdists_to_children,
    new_block,
    new_stack,
    push_children,
    push_root,
)
from rnggraph.neighbors.brute_force import Convoy, block_at, new_convoy, patience, scan
from rnggraph.neighbors.distances import Space, distance, distance_lower_bound, to_rdist, to_rdists
from rnggraph.neighbors.kdtree import KDTree, leaves_in_order
from rnggraph.neighbors.lists import Neighbours, in_list

# MERGED builders.reach_table:
# `mrd(b, x)` for each location b of a packet and each x that it has met, and what that rules out.
#
# If a location near x has a lower value than x, it lies in the lune of (b, x). So only local
# minima
# of the table can be edges, and testing for one takes a few look-ups and no distance.


_GROUP = 8  # Neighbours looked up in one pass over the open locations.


class Table(NamedTuple):
    """A row for each location that a packet has met. Row 0 is infinite, and stands for the rest.

    Attributes:
        location: (rows,) whose row it is.
        reach: (rows, WIDTH) the measure of `mrd` from each lane.
        row_of: (L,) each location's row.
        open: A list of the locations that the packet may yet have an edge with.
        lanes: For each of those, a bit for each lane that may.
    """

    location: Indices
    reach: Floats32
    row_of: Indices
    open: Indices
    lanes: Indices


class Spans(NamedTuple):
    """(L,) measures from each location.

    Attributes:
        core: To its core distance.
        listed: To its last neighbour.
        leaf: At least to the farthest in its leaf.
    """

    core: Floats32
    listed: Floats32
    leaf: Floats32


def new_table(reach: Floats32) -> Table:
    """An empty table in this memory."""
    location, open_locations, lanes = np.empty((3, len(reach)), np.int32)
    reach[0] = np.inf
    return Table(location, reach, np.zeros(len(reach), np.int32), open_locations, lanes)


def find_spans(space: Space, tree: KDTree, neighbours: Neighbours, core: Floats32) -> Spans:
    """`core` is the core distances as measures."""
    listed = to_rdists(space, neighbours.distance[:, -1].copy())
    return Spans(core, listed, leaf_spans(space, tree))


@inline
def add_leaf(
    spans: Spans,
    block: QueryBlock,
    table: Table,
    leaf: tuple[int, int],
    sizes: tuple[int, int],
    own: Vector,
    bound: Vector,
) -> tuple[int, Vector]:
    """Take in a leaf's range of locations, whose measures follow the table's last row.

    `sizes` counts the table's rows and open locations, and `own` is the lanes' core measures. No
    lane has an edge above its `bound`. Return the new count of open locations, and the leaf's
    lowest values. Seen from afar, the lowest location is in the lune of all the others.
    """
    start, stop, core = np.uint64(leaf[0]), np.uint64(leaf[1]), spans.core
    first, first_open = np.uint64(sizes[0]), np.uint64(sizes[1])
    lowest = broadcast(MAX_RDIST)
    for i in range(stop - start):
        x, row = start + i, first + i
        measure = load(table.reach, row)
        unlisted = own <= add_margin(block, measure)
        reach = maximum(maximum(measure, broadcast(core[x])), own)
        lowest = minimum(lowest, reach)
        store(table.reach, row, reach)
        table.location[row], table.row_of[x] = x, row
        table.lanes[first_open + i] = unlisted & (broadcast(core[x]) <= own)
    count = sizes[1]
    for i in range(stop - start):
        blocker = add_margin(block, maximum(lowest, broadcast(spans.leaf[start + i])))
        lanes = load(table.reach, first + i) <= minimum(bound, blocker)
        lanes &= table.lanes[first_open + i]
        table.open[np.uint64(count)], table.lanes[np.uint64(count)] = start + i, lanes
        count += lanes != 0
    return count, lowest


@subroutine
def keep_local_minima(
    spans: Spans, lists: Indices, block: QueryBlock, table: Table, count: int
) -> tuple[int, int]:
    """Close the lanes in which a neighbour is surely lower; count the locations and pairs left.

    No branch waits for a look-up, so that many can be on their way from memory at once.
    """
    for position in range(lists.shape[1] - _GROUP, -1, -_GROUP):
        for i in range(count):
            x, lowest = np.uint32(table.open[i]), broadcast(MAX_RDIST)
            for j in range(_GROUP):
                neighbour = np.uint32(lists[x, np.uint64(position + j)])
                lowest = minimum(lowest, load(table.reach, table.row_of[neighbour]))
            blocker = add_margin(block, maximum(lowest, broadcast(spans.listed[x])))
            table.lanes[i] &= load(table.reach, table.row_of[x]) <= blocker
        kept = 0
        for i in range(count):
            lanes = table.lanes[i]
            table.open[np.uint64(kept)], table.lanes[np.uint64(kept)] = table.open[i], lanes
            kept += lanes != 0
        count = kept
    pairs = 0
    for i in range(count):
        pairs += count_lanes(table.lanes[i])
    return count, pairs


@inline
def forget_rows(table: Table, rows: int) -> None:
    """Leave every location without a row."""
    for row in range(1, rows):
        table.row_of[np.uint32(table.location[row])] = 0


# MERGED builders.scene:
# What a search for candidates reads, and the tests that its walks and scans share.


class Scene(NamedTuple):
    """The locations, and all that is known of them once their neighbours are."""

    space: Space
    tree: KDTree
    neighbours: Neighbours
    cores: Cores
    spans: Spans
    ceilings: Ceilings


def set_scene(space: Space, tree: KDTree, neighbours: Neighbours, core: Floats) -> Scene:
    """A scene with no ceilings. `core` is the (L,) core distances for kmax."""
    cores = index_cores(space, tree, core)
    spans = find_spans(space, tree, neighbours, cores.measure)
    return Scene(space, tree, neighbours, cores, spans, no_ceilings())


@inline
def least_core(scene: Scene, block: QueryBlock) -> float:
    """The least core distance in a packet. None of its edges is lighter."""
    least = np.inf
    for b in block.members:
        least = min(least, scene.cores.distance[b])
    return least


@inline
def ceiling_bound(scene: Scene, block: QueryBlock, least: float, home: int, node: int) -> Vector:
    """The measure above which a packet from the leaf `home` needs no edge to a node."""
    ceiling = node_ceiling(scene.ceilings, home, node) if len(scene.ceilings.place) else np.inf
    if ceiling <= least:
        return broadcast(-1)
    if ceiling < np.inf:
        return add_margin(block, broadcast(to_rdist(scene.space, ceiling)))
    return broadcast(MAX_RDIST)


@subroutine
def collect(
    scene: Scene,
    table: Table,
    n_open: int,
    members: tuple[int, int],
    found: Floats,
    count: int,
    try_both_lists: bool,
) -> int:
    """Try the open pairs of a range of locations in float64; add those left to `count` finds."""
    space, neighbours, core = scene.space, scene.neighbours, scene.cores.distance
    k = neighbours.location.shape[1]
    for lane, b in enumerate(range(members[0], members[1])):
        latest = -1
        for i in range(n_open):
            a = table.open[i]
            if not table.lanes[i] >> lane & 1 or (core[a], a) >= (core[b], b):
                continue
            rough = distance_lower_bound(space, a, b)  # Most pairs never need the exact one.
            if rough > core[b] and list_reaches_lune(space, neighbours, core, k, b, a, rough):
                continue
            length = distance(space, a, b)
            if _needless(scene, a, b, length, found, latest):
                continue
            tried = try_both_lists and length > core[b]
            if not (tried and neighbour_in_lune(space, neighbours, core, k, b, a, length)):
                found[count, 0], found[count, 1], found[count, 2] = a, b, length
                latest, count = count, count + 1
    return count


@inline
def _needless(scene: Scene, a: int, b: int, length: float, found: Floats, latest: int) -> bool:
    """Whether the lists, or b's latest find, already do for this edge."""
    neighbours, core, ceilings = scene.neighbours, scene.cores.distance, scene.ceilings
    if not len(ceilings.place):
        return in_list(neighbours, core, b, a, length) or in_list(neighbours, core, a, b, length)
    if max(length, core[b]) >= pair_ceiling(ceilings, a, b):
        return True
    if latest < 0:
        return False
    other, other_length = int(found[latest, 0]), found[latest, 2]
    comes_first = other_length < length or (other_length == length and other < a)
    return bool(comes_first and pair_ceiling(ceilings, a, other) <= length)


# MERGED builders.walking:
# Candidates from a walk of the tree, which tabulates the boxes that are in no shadow.


# In units of one coordinate of one row: the rest of a row's cost, and for each coordinate that of
# the shadow tests that it takes to drop one node. Smaller nodes are cheaper to tabulate.
_ROW_COST, _TEST_COST = 30, 200


class Walker(NamedTuple):
    """One thread's working memory. `least_tested` is the size of a node worth testing."""

    block: QueryBlock
    stack: Stack
    witnesses: Witnesses
    table: Table
    hints: Hints
    least_tested: int


def new_walker(scene: Scene, table: Table) -> Walker:
    """Memory for one walk at a time."""
    space, tree, d = scene.space, scene.tree, scene.space.points.shape[1]
    witnesses, hints = new_witnesses(space), new_hints(space, tree)
    least_tested = _TEST_COST * d // (d + _ROW_COST)
    return Walker(new_block(space), new_stack(tree), witnesses, table, hints, least_tested)


@kernel
def find_by_walking(
    scene: Scene, walker: Walker, ranges: Indices, allowed: int
) -> tuple[Floats, int]:
    """The finds of packets, until they average more than `allowed` rows; and how many are done."""
    found, count, credit = np.empty((256, 3)), 0, 0
    block, table, lists = walker.block, walker.table, scene.neighbours.location
    for batch in range(len(ranges)):
        start, stop, home = ranges[batch, 0], ranges[batch, 1], ranges[batch, 2]
        load_block(scene.space, block, start, stop)
        rows, n_open = _tabulate(scene, walker, home, credit + allowed)
        credit += allowed - rows
        if credit < 0:
            forget_rows(table, rows)
            return found[:count], batch
        n_open, pairs = keep_local_minima(scene.spans, lists, block, table, n_open)
        forget_rows(table, rows)
        if count + pairs > len(found):
            found = with_room(found, count, pairs)
        count = collect(scene, table, n_open, (start, stop), found, count, True)
    return found[:count], len(ranges)


@subroutine
def _tabulate(scene: Scene, walker: Walker, home: int, most_rows: int) -> tuple[int, int]:
    """Fill the table for a packet from the leaf `home`; count its rows, and its open locations.

    With more than `most_rows`, the table may be unfinished.
    """
    space, tree, neighbours, cores, spans, ceilings = scene
    block, stack, witnesses, table, hints, least_tested = walker
    own = call_neighbours(space, neighbours, cores, block, witnesses)
    past_core, least = add_margin(block, own), least_core(scene, block)
    rows, n_open, top = 1, 0, push_root(stack)
    forget_last(hints)
    while top and rows <= most_rows:
        top -= 1
        node = stack.node[top]
        start, stop = tree.start[node], tree.stop[node]
        gap = where_less(
            own, broadcast(cores.lowest[node]), broadcast(np.inf), load(stack.min_rdist, top)
        )
        bound = ceiling_bound(scene, block, least, home, node)
        if len(ceilings.place):
            gap = where_less(bound, maximum(gap, own), broadcast(np.inf), gap)
        if stop - start >= least_tested and gap <= broadcast(MAX_RDIST) and not gap <= past_core:
            extent = face_box(space, tree, block, witnesses, node)
            gap = drop_shadowed(space.norm, witnesses, 0, NEAR_WITNESSES, gap, extent)
            distant = (gap <= broadcast(MAX_RDIST)) & (extent < broadcast(4) * gap)
            c = far_witness(space, tree, table, hints, rows, node, gap) if distant else -1
            if c >= 0:
                call_for_all(space, cores, block, witnesses, own, c)
                gap = drop_shadowed(space.norm, witnesses, NEAR_WITNESSES, 1, gap, extent)
        lit = gap <= broadcast(MAX_RDIST)
        if lit and tree.left[node] >= 0:
            gaps = min_rdists_to_children(space, tree, block, tree.left[node])
            gaps = maximum(gaps[0], gap), maximum(gaps[1], gap)
            top = push_children(stack, top, tree.left[node], gaps, broadcast(MAX_RDIST))
        elif lit:
            bound = where_less(broadcast(MAX_RDIST), gap, broadcast(-1), bound)
            leaf_rdists(space, block, start, stop, table.reach, rows)
            n_open, _ = add_leaf(spans, block, table, (start, stop), (rows, n_open), own, bound)
            rows += stop - start
    return rows, n_open


# MERGED builders.scanning:
# Candidates from a scan, which tabulates every location.
#
# A full table settles the lunes too. Whatever lies in the lune of (b, x) is lower in b's lane than
# x
# is, and for a true edge few locations are: some tens, even in hundreds of dimensions.


class _Leaves(NamedTuple):
    """The tree's leaves in order: each one's node, first location, and lowest values in a table."""

    node: Indices
    start: Indices
    lowest: Floats32


@kernel
def find_by_scanning(
    scene: Scene, convoy: Convoy, empty: Table, ranges: Indices, leaf_nodes: Indices
) -> Floats:
    """The finds of packets. Their tables borrow the rest of their memory from an `empty` one."""
    found, count, lists = np.empty((256, 3)), 0, scene.neighbours.location
    leaves = _Leaves(
        leaf_nodes, np.empty_like(leaf_nodes), np.empty((len(leaf_nodes), WIDTH), np.float32)
    )
    for i, node in enumerate(leaf_nodes):
        leaves.start[i] = scene.tree.start[node]
    for batch in range(len(ranges)):
        start, stop, home = ranges[batch, 0], ranges[batch, 1], ranges[batch, 2]
        p = batch % len(convoy.members)
        if p == 0:
            scan(scene.space, convoy, ranges[batch : batch + len(convoy.members)])
        block = block_at(convoy, p)
        table = Table(empty.location, convoy.measures[p], empty.row_of, empty.open, empty.lanes)
        n_open = _tabulate_all(scene, block, table, leaves, home)
        n_open, pairs = keep_local_minima(scene.spans, lists, block, table, n_open)
        if count + pairs > len(found):
            found = with_room(found, count, pairs)
        last = collect(scene, table, n_open, (start, stop), found, count, False)
        count += _keep_empty_lunes(scene, block, table, leaves, found[count:last])
    forget_rows(empty, len(lists) + 1)
    return found[:count]


@subroutine
def _tabulate_all(scene: Scene, block: QueryBlock, table: Table, leaves: _Leaves, home: int) -> int:
    """Make a table of the measures of a packet from the leaf `home`; count its open locations."""
    for lane in range(WIDTH):
        leaves.lowest[0, lane] = scene.cores.measure[block.members[lane]]  # Only to load them.
    own, least, n_open = load(leaves.lowest, 0), least_core(scene, block), 0
    for i, node in enumerate(leaves.node):
        start, stop = scene.tree.start[node], scene.tree.stop[node]
        bound = ceiling_bound(scene, block, least, home, node)
        n_open, lowest = add_leaf(
            scene.spans, block, table, (start, stop), (start + 1, n_open), own, bound
        )
        store(leaves.lowest, i, lowest)
    return n_open


@subroutine
def _keep_empty_lunes(
    scene: Scene, block: QueryBlock, table: Table, leaves: _Leaves, found: Floats
) -> int:
    """Move the finds whose lunes are empty to the front, and count them."""
    kept = 0
    for i in range(len(found)):
        a, b, length = int(found[i, 0]), int(found[i, 1]), found[i, 2]
        found[kept, 0], found[kept, 1], found[kept, 2] = a, b, length
        long = length > scene.cores.distance[b]
        kept += not (long and _any_in_lune(scene, block, table, leaves, a, b, length))
    return kept


@inline
def _any_in_lune(
    scene: Scene, block: QueryBlock, table: Table, leaves: _Leaves, a: int, b: int, length: float
) -> bool:
    """Go outwards from a's leaf, as what is low and near a is nearly sure to be in the lune."""
    space, core, lane = scene.space, scene.cores.distance, b - block.members[0]
    limit = extract(add_margin(block, broadcast(to_rdist(space, length))), lane)
    home, count = np.searchsorted(leaves.start, a, side="right") - 1, len(leaves.start)
    for turn in range(2 * max(home + 1, count - home)):
        i = home + (turn + 1) // 2 if turn % 2 else home - turn // 2
        if 0 <= i < count and leaves.lowest[i, lane] <= limit:
            for c in range(leaves.start[i], scene.tree.stop[leaves.node[i]]):
                if table.reach[c + 1, lane] <= limit and in_lune(space, core, c, a, b, length):
                    return True
    return False


_WALK_COST = 1.5  # Of a row tabulated on a walk, to one in a scan.


class Candidates(NamedTuple):
    """What a batch finds.

    Attributes:
        walked: Pairs with no neighbour of either end in their lunes.
        scanned: Pairs with nothing at all in their lunes.
    """

    walked: Edges
    scanned: Edges


def candidate_search(scene: Scene, threads: int) -> Callable[[Indices], Candidates]:
    """A function from a batch of packets to their candidates, for any thread to call."""
    leaves, allowed = leaves_in_order(scene.tree), patience(scene.space, _WALK_COST)

    @per_thread
    def memory() -> tuple[Walker, Convoy]:
        convoy = new_convoy(scene.space, threads)
        return new_walker(scene, new_table(convoy.measures[0])), convoy

    def search(ranges: Indices) -> Candidates:
        walker, convoy = memory()
        walked, done = find_by_walking(scene, walker, ranges, allowed)
        scanned = walked[:0]
        if done < len(ranges):
            scanned = find_by_scanning(scene, convoy, walker.table, ranges[done:], leaves)
        return Candidates(as_edges(walked), as_edges(scanned))

    return search
