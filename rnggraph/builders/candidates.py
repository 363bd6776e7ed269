"""The pairs outside the neighbour lists that may be edges of the RNG.

Each pair is looked for from its end b with the larger core distance. A packet walks the tree past
every box in shadow, and tabulates `mrd(b, x)` for the locations x that remain. If a neighbour of x
has a lower value there, it lies in the lune. So only local minima of the table can be edges, and
testing for one takes a few look-ups and no distance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Counts, Edges, Floats, Indices, Singles
from rnggraph.builders.ceilings import Ceilings, node_ceiling, pair_ceiling
from rnggraph.builders.finds import as_edges, with_room
from rnggraph.builders.reach_table import (
    Hints,
    Table,
    far_witness,
    forget_last,
    new_hints,
    new_table,
)
from rnggraph.builders.shadows import (
    NEAR_WITNESSES,
    Witnesses,
    call_for_all,
    call_neighbours,
    drop_shadowed,
    face_box,
    new_witnesses,
)
from rnggraph.jit import inline, kernel, step
from rnggraph.space.lanes import (
    WIDTH,
    Lanes,
    count_lanes,
    first_lane,
    load,
    maximum,
    minimum,
    spread,
    store,
    where_less,
)
from rnggraph.space.lunes import Cores, neighbour_in_lune
from rnggraph.space.metrics import Space, distance, measure_of, measures_of
from rnggraph.space.neighbours import Neighbours, in_list
from rnggraph.space.packets import (
    FAR,
    Packet,
    Stack,
    fill_range,
    gaps_to_children,
    leaf_spans,
    measure_leaf,
    new_packet,
    new_stack,
    push_children,
    push_root,
    surely_above,
)
from rnggraph.space.tree import Tree
from rnggraph.threads import per_thread

_GROUP = 8  # Neighbours looked up between two checks for a lane that is still open.
# In units of one coordinate of one row: the rest of a row's cost, and for each coordinate that of
# the shadow tests that it takes to drop one node. Smaller nodes are cheaper to tabulate.
_ROW_COST, _TEST_COST = 30, 200


class Memory(NamedTuple):
    """One thread's working memory."""

    packet: Packet
    stack: Stack
    witnesses: Witnesses
    table: Table
    hints: Hints


class Scene(NamedTuple):
    """All that the search reads.

    `span` is the (L,) measure of each list's last neighbour, and `leaf_span` is at least that of
    the farthest location in the same leaf. `least_tested` is the size of a node worth testing.
    """

    space: Space
    tree: Tree
    neighbours: Neighbours
    cores: Cores
    ceilings: Ceilings
    span: Singles
    leaf_span: Singles
    least_tested: int


def candidate_search(
    space: Space,
    tree: Tree,
    neighbours: Neighbours,
    cores: Cores,
    ceilings: Ceilings,
) -> Callable[[Indices], Edges]:
    """A function from a batch of packets to their candidates, for any thread to call."""
    span = measures_of(space, neighbours.distance[:, -1].copy())
    d = space.points.shape[1]
    least_tested = _TEST_COST * d // (d + _ROW_COST)
    scene = Scene(
        space, tree, neighbours, cores, ceilings, span, leaf_spans(space, tree), least_tested
    )

    @per_thread
    def memory() -> Memory:
        table, hints = new_table(space), new_hints(space, tree)
        return Memory(new_packet(space), new_stack(tree), new_witnesses(space), table, hints)

    def search(ranges: Indices) -> Edges:
        return as_edges(_find_candidates(scene, memory(), ranges))

    return search


@kernel
def _find_candidates(scene: Scene, memory: Memory, ranges: Indices) -> Floats:
    found, count, latest = np.empty((256, 3)), 0, np.empty(WIDTH, np.int64)
    for batch in range(len(ranges)):
        start, stop = ranges[batch, 0], ranges[batch, 1]
        fill_range(scene.space, memory.packet, start, stop)
        rows = _tabulate(scene, memory, ranges[batch, 2])
        pairs = _keep_local_minima(scene, memory, rows)
        if count + pairs > len(found):
            found = with_room(found, count, pairs)
        count = _collect(scene, memory.table, rows, start, stop, found, count, latest)
    return found[:count]


@step
def _tabulate(scene: Scene, memory: Memory, home: int) -> int:
    """Walk the tree for a packet from the leaf `home`, and fill the table; return its rows."""
    space, tree, neighbours, cores, ceilings = scene[:5]
    packet, stack, witnesses, table, hints = memory
    least_core = np.inf
    for b in packet.members:
        least_core = min(least_core, cores.distance[b])
    own = call_neighbours(space, neighbours, cores, packet, witnesses)
    past_core = surely_above(packet, own)
    rows, top = 1, push_root(stack)
    forget_last(hints)
    while top:
        top -= 1
        node = stack.node[top]
        start, stop = tree.start[node], tree.stop[node]
        gap = where_less(own, spread(cores.lowest[node]), spread(np.inf), load(stack.gap, top))
        bound = spread(FAR)
        if len(ceilings.place):
            ceiling = node_ceiling(ceilings, home, node)
            if ceiling <= least_core:
                continue
            if ceiling < np.inf:
                bound = surely_above(packet, spread(measure_of(space, ceiling)))
                gap = where_less(bound, maximum(gap, own), spread(np.inf), gap)
        worth_testing = stop - start >= scene.least_tested
        if worth_testing and gap <= spread(FAR) and not gap <= past_core:
            extent = face_box(space, tree, packet, witnesses, node)
            gap = drop_shadowed(space.metric, witnesses, 0, NEAR_WITNESSES, gap, extent)
            distant = (gap <= spread(FAR)) & (extent < spread(4) * gap)
            c = far_witness(space, tree, table, hints, rows, node, gap) if distant else -1
            if c >= 0:
                call_for_all(space, cores, packet, witnesses, own, c)
                gap = drop_shadowed(space.metric, witnesses, NEAR_WITNESSES, 1, gap, extent)
        lit = gap <= spread(FAR)
        if lit and tree.left[node] >= 0:
            gaps = gaps_to_children(space, tree, packet, tree.left[node])
            gaps = maximum(gaps[0], gap), maximum(gaps[1], gap)
            top = push_children(stack, top, tree.left[node], gaps, spread(FAR))
        elif lit:
            bound = where_less(spread(FAR), gap, spread(-1), bound)
            _add_leaf(scene, memory, node, rows, own, bound)
            rows += stop - start
    return rows


@inline
def _add_leaf(
    scene: Scene, memory: Memory, leaf: int, first: int, own: Lanes, bound: Lanes
) -> None:
    """Tabulate a leaf from the row `first` on. No lane has an edge above its `bound`.

    Seen from afar, the leaf's lowest location is in the lune of all its others.
    """
    packet, table, tree, core = memory.packet, memory.table, scene.tree, scene.cores.measure
    measure_leaf(scene.space, packet, tree.start[leaf], tree.stop[leaf], table.reach, first)
    start, stop = np.uint32(tree.start[leaf]), np.uint32(tree.stop[leaf])
    lowest, row = spread(FAR), np.uint32(first)
    for x in range(start, stop):
        measure = load(table.reach, row)
        unlisted = own <= surely_above(packet, measure)
        reach = maximum(maximum(measure, spread(core[x])), own)
        lowest = minimum(lowest, reach)
        store(table.reach, row, reach)
        table.location[row], table.lanes[row] = x, unlisted & (spread(core[x]) <= own)
        table.row_of[x] = row
        row += np.uint32(1)
    row = np.uint32(first)
    for x in range(start, stop):
        blocker = maximum(lowest, spread(scene.leaf_span[x]))
        table.lanes[row] &= load(table.reach, row) <= minimum(bound, surely_above(packet, blocker))
        row += np.uint32(1)


@step
def _keep_local_minima(scene: Scene, memory: Memory, rows: int) -> int:
    """Clear the lanes in which a row's neighbour is surely lower; count the bits left."""
    table, index = memory.table, scene.neighbours.location
    pairs = 0
    for row in range(1, rows):
        lanes, x = np.int64(table.lanes[row]), np.uint32(table.location[row])
        lowest, position = spread(FAR), index.shape[1]
        while lanes and position >= _GROUP:
            position -= _GROUP
            for i in range(_GROUP):
                neighbour = np.uint32(index[x, np.uint64(position + i)])
                lowest = minimum(lowest, load(table.reach, table.row_of[neighbour]))
            blocker = maximum(lowest, spread(scene.span[x]))
            lanes &= load(table.reach, row) <= surely_above(memory.packet, blocker)
        table.lanes[row] = lanes
        pairs += count_lanes(lanes)
    return pairs


@step
def _collect(
    scene: Scene,
    table: Table,
    rows: int,
    start: int,
    stop: int,
    found: Floats,
    count: int,
    latest: Counts,
) -> int:
    """Try what is left in float64, and empty the table. `latest` is each lane's last find."""
    space, neighbours, core = scene.space, scene.neighbours, scene.cores.distance
    for lane in range(WIDTH):
        latest[lane] = -1
    for row in range(1, rows):
        a, lanes = table.location[row], table.lanes[row] & ((1 << (stop - start)) - 1)
        table.row_of[a] = 0
        while lanes:
            lane = first_lane(lanes)
            b, lanes = start + lane, lanes & (lanes - 1)
            if core[a] > core[b] or (core[a] == core[b] and a >= b):
                continue
            length = distance(space, a, b)
            if _needless(scene, a, b, length, found, int(latest[lane])):
                continue
            k = neighbours.location.shape[1]
            if length <= core[b] or not neighbour_in_lune(space, neighbours, core, k, a, b, length):
                found[count, 0], found[count, 1], found[count, 2] = a, b, length
                latest[lane] = count
                count += 1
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
