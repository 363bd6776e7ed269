"""Candidates from a walk of the tree, which tabulates the boxes that are in no shadow."""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices
from rnggraph.builders.far_witnesses import Hints, far_witness, forget_last, new_hints
from rnggraph.builders.finds import with_room
from rnggraph.builders.reach_table import Table, add_leaf, forget_rows, keep_local_minima
from rnggraph.builders.scene import Scene, ceiling_bound, collect, least_core
from rnggraph.builders.shadows import (
    NEAR_WITNESSES,
    Witnesses,
    call_for_all,
    call_neighbours,
    drop_shadowed,
    face_box,
    new_witnesses,
)
from rnggraph.jit import kernel, step
from rnggraph.space.lanes import load, maximum, spread, where_less
from rnggraph.space.packets import (
    FAR,
    Packet,
    Stack,
    fill_range,
    gaps_to_children,
    measure_leaf,
    new_packet,
    new_stack,
    push_children,
    push_root,
    surely_above,
)

# In units of one coordinate of one row: the rest of a row's cost, and for each coordinate that of
# the shadow tests that it takes to drop one node. Smaller nodes are cheaper to tabulate.
_ROW_COST, _TEST_COST = 30, 200


class Walker(NamedTuple):
    """One thread's working memory. `least_tested` is the size of a node worth testing."""

    packet: Packet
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
    return Walker(new_packet(space), new_stack(tree), witnesses, table, hints, least_tested)


@kernel
def find_by_walking(
    scene: Scene, walker: Walker, ranges: Indices, allowed: int
) -> tuple[Floats, int]:
    """The finds of packets, until they average more than `allowed` rows; and how many are done."""
    found, count, credit = np.empty((256, 3)), 0, 0
    packet, table, lists = walker.packet, walker.table, scene.neighbours.location
    for batch in range(len(ranges)):
        start, stop, home = ranges[batch, 0], ranges[batch, 1], ranges[batch, 2]
        fill_range(scene.space, packet, start, stop)
        rows, n_open = _tabulate(scene, walker, home, credit + allowed)
        credit += allowed - rows
        if credit < 0:
            forget_rows(table, rows)
            return found[:count], batch
        n_open, pairs = keep_local_minima(scene.spans, lists, packet, table, n_open)
        forget_rows(table, rows)
        if count + pairs > len(found):
            found = with_room(found, count, pairs)
        count = collect(scene, table, n_open, (start, stop), found, count, True)
    return found[:count], len(ranges)


@step
def _tabulate(scene: Scene, walker: Walker, home: int, most_rows: int) -> tuple[int, int]:
    """Fill the table for a packet from the leaf `home`; count its rows, and its open locations.

    With more than `most_rows`, the table may be unfinished.
    """
    space, tree, neighbours, cores, spans, ceilings = scene
    packet, stack, witnesses, table, hints, least_tested = walker
    own = call_neighbours(space, neighbours, cores, packet, witnesses)
    past_core, least = surely_above(packet, own), least_core(scene, packet)
    rows, n_open, top = 1, 0, push_root(stack)
    forget_last(hints)
    while top and rows <= most_rows:
        top -= 1
        node = stack.node[top]
        start, stop = tree.start[node], tree.stop[node]
        gap = where_less(own, spread(cores.lowest[node]), spread(np.inf), load(stack.gap, top))
        bound = ceiling_bound(scene, packet, least, home, node)
        if len(ceilings.place):
            gap = where_less(bound, maximum(gap, own), spread(np.inf), gap)
        if stop - start >= least_tested and gap <= spread(FAR) and not gap <= past_core:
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
            measure_leaf(space, packet, start, stop, table.reach, rows)
            n_open, _ = add_leaf(spans, packet, table, (start, stop), (rows, n_open), own, bound)
            rows += stop - start
    return rows, n_open
