"""The pairs outside the neighbour lists that may be edges of the RNG.

Each pair is looked for from its end b with the larger core distance. A packet walks the tree past
every box in shadow, and tabulates `mrd(b, x)` for the locations x that remain. If a neighbour of x
has a lower value there, it lies in the lune. So only local minima of the table can be edges, and
testing for one takes a few look-ups and no distance.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Edges, Floats, Indices, Singles
from rnggraph.builders.shadows import (
    NEAR_WITNESSES,
    Witnesses,
    call_far_witness,
    call_neighbours,
    drop_shadowed,
    new_witnesses,
)
from rnggraph.jit import inline, kernel, step
from rnggraph.space.lanes import (
    WIDTH,
    Lanes,
    count_lanes,
    first_lane,
    lane_of,
    load,
    maximum,
    minimum,
    spread,
    store,
    where_less,
)
from rnggraph.space.lunes import Cores, neighbour_in_lune
from rnggraph.space.metrics import Space, distance
from rnggraph.space.neighbours import Neighbours, in_list
from rnggraph.space.packets import (
    FAR,
    Packet,
    Stack,
    fill_range,
    gaps_to_children,
    lane_table,
    measure_leaf,
    new_packet,
    new_stack,
    push_children,
    push_root,
    surely_above,
)
from rnggraph.space.tree import LEAF_SIZE, Tree

FAR_RATIO = 4.0


class Scene(NamedTuple):
    """All that the search reads. `span` is the (L,) measure of each list's last neighbour."""

    space: Space
    tree: Tree
    neighbours: Neighbours
    cores: Cores
    span: Singles


class Table(NamedTuple):
    """A row for each location that a packet has met. Row 0 is infinite, and stands for the rest.

    Attributes:
        location: (rows,) whose row it is.
        reach: (rows, WIDTH) the measure of `mrd` from each lane.
        lanes: (rows,) a bit for each lane that it may yet have an edge with.
        row_of: (L,) each location's row.
    """

    location: Indices
    reach: Singles
    lanes: Indices
    row_of: Indices


class Memory(NamedTuple):
    """One thread's working memory."""

    packet: Packet
    stack: Stack
    witnesses: Witnesses
    table: Table


def new_memory(scene: Scene) -> Memory:
    """Room for every location; pages that stay untouched cost nothing."""
    rows = len(scene.span) + LEAF_SIZE
    table = Table(
        np.empty(rows, np.int32),
        lane_table(rows),
        np.empty(rows, np.int32),
        np.zeros(rows, np.int32),
    )
    table.reach[0] = np.inf
    return Memory(new_packet(scene.space), new_stack(scene.tree), new_witnesses(scene.space), table)


def find_candidates(scene: Scene, memory: Memory, ranges: Indices) -> Edges:
    """The unlisted pairs of these packets that no neighbour of either end blocks."""
    found = _find_candidates(scene, memory, ranges)
    return Edges(found[:, 0].astype(np.int32), found[:, 1].astype(np.int32), found[:, 2].copy())


@kernel
def _find_candidates(scene: Scene, memory: Memory, ranges: Indices) -> Floats:
    found, count = np.empty((256, 3)), 0
    for batch in range(len(ranges)):
        start, stop = np.int64(ranges[batch, 0]), np.int64(ranges[batch, 1])
        fill_range(scene.space, memory.packet, start, stop)
        rows = _tabulate(scene, memory)
        pairs = _keep_local_minima(scene, memory, rows)
        if count + pairs > len(found):
            larger = np.empty((2 * (count + pairs), 3))
            for i in range(3 * count):
                larger.flat[i] = found.flat[i]
            found = larger
        count = _collect(scene, memory.table, rows, start, stop, found, count)
    return found[:count]


@inline
def _own_cores(scene: Scene, memory: Memory) -> Lanes:
    for lane in range(WIDTH):
        memory.stack.gap[0, lane] = scene.cores.measure[memory.packet.members[lane]]
    return load(memory.stack.gap, 0)


@step
def _tabulate(scene: Scene, memory: Memory) -> int:
    """Walk the tree and fill the table; return its rows."""
    space, tree, neighbours, cores, _ = scene
    packet, stack, witnesses, table = memory
    call_neighbours(space, neighbours, cores, packet, witnesses)
    own = _own_cores(scene, memory)
    past_core, d = surely_above(packet, own), len(packet.offsets)
    rows, slots, top = 1, NEAR_WITNESSES, push_root(stack)
    while top:
        top -= 1
        node = stack.node[top]
        start, stop = tree.start[node], tree.stop[node]
        gap = where_less(own, spread(cores.lowest[node]), spread(np.inf), load(stack.gap, top))
        distant = (past_core < gap) & (gap <= spread(FAR))
        if distant and (stop - start) * (d + 30) >= 4 * slots * d:
            gap = drop_shadowed(space, tree, packet, witnesses, slots, node, gap)
        lit = gap <= spread(FAR)
        if not lit:
            continue
        if tree.left[node] >= 0:
            gaps = gaps_to_children(space, tree, packet, tree.left[node])
            gaps = maximum(gaps[0], gap), maximum(gaps[1], gap)
            top = push_children(stack, top, tree.left[node], gaps, spread(FAR))
            continue
        measure_leaf(space, packet, start, stop, table.reach, rows)
        lowest, highest, nearest = spread(FAR), spread(0), spread(0)
        for x in range(start, stop):
            measure, core = load(table.reach, rows), spread(cores.measure[x])
            unlisted = own <= surely_above(packet, measure)
            reach = maximum(maximum(measure, core), own)
            store(table.reach, rows, reach)
            table.location[rows], table.lanes[rows] = x, lit & unlisted & (core <= own)
            table.row_of[x] = rows
            rows += 1
            nearest = where_less(reach, lowest, spread(x - start), nearest)
            lowest, highest = minimum(lowest, reach), maximum(highest, measure)
        wanting = lit & (spread(FAR_RATIO) * past_core < gap)
        while wanting:
            lane = first_lane(wanting)
            wanting &= wanting - 1
            c = start + np.int64(lane_of(nearest, lane))
            slots = max(slots, call_far_witness(space, cores, packet, witnesses, lane, c))
    return rows


@step
def _keep_local_minima(scene: Scene, memory: Memory, rows: int) -> int:
    """Clear the lanes in which a row's neighbour is surely lower; count the bits left."""
    table, index = memory.table, scene.neighbours.index
    pairs = 0
    for row in range(1, rows):
        lanes, x = np.int64(table.lanes[row]), table.location[row]
        lowest, position = spread(FAR), 0
        while lanes and position < index.shape[1]:
            for i in range(position, min(position + 16, index.shape[1])):
                neighbour = np.uint32(index[np.uint32(x), np.uint32(i)])
                lowest = minimum(lowest, load(table.reach, table.row_of[neighbour]))
            position += 16
            blocker = maximum(lowest, spread(scene.span[x]))
            lanes &= load(table.reach, row) <= surely_above(memory.packet, blocker)
        table.lanes[row] = lanes
        pairs += count_lanes(lanes)
    return pairs


@step
def _collect(
    scene: Scene, table: Table, rows: int, start: int, stop: int, found: Floats, count: int
) -> int:
    """Try what is left in float64, and empty the table."""
    space, neighbours, core = scene.space, scene.neighbours, scene.cores.distance
    for row in range(1, rows):
        a, lanes = np.int64(table.location[row]), table.lanes[row] & ((1 << (stop - start)) - 1)
        table.row_of[a] = 0
        while lanes:
            b = start + first_lane(lanes)
            lanes &= lanes - 1
            if core[a] > core[b] or (core[a] == core[b] and a >= b):
                continue
            length = distance(space, a, b)
            if length > core[b]:
                k = neighbours.index.shape[1]
                if neighbour_in_lune(space, neighbours, core, k, a, b, length):
                    continue
            elif in_list(neighbours, core, b, a, length) or in_list(neighbours, core, a, b, length):
                continue
            found[count, 0], found[count, 1], found[count, 2] = a, b, length
            count += 1
    return count
