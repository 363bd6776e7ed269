"""Candidates from a scan, which tabulates every location.

A full table settles the lunes too. Whatever lies in the lune of (b, x) is lower in b's lane than x
is, and for a true edge few locations are: some tens, even in hundreds of dimensions.
"""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Floats, Indices, Singles
from rnggraph.builders.finds import with_room
from rnggraph.builders.reach_table import Table, add_leaf, forget_rows, keep_local_minima
from rnggraph.builders.scene import Scene, ceiling_bound, collect, least_core
from rnggraph.jit import inline, kernel, step
from rnggraph.space.convoy import Convoy, packet_in, scan
from rnggraph.space.lanes import WIDTH, lane_of, load, spread, store
from rnggraph.space.lunes import in_lune
from rnggraph.space.metrics import measure_of
from rnggraph.space.packets import Packet, surely_above


class _Leaves(NamedTuple):
    """The tree's leaves in order: each one's node, first location, and lowest values in a table."""

    node: Indices
    start: Indices
    lowest: Singles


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
        packet = packet_in(convoy, p)
        table = Table(empty.location, convoy.measures[p], empty.row_of, empty.open, empty.lanes)
        n_open = _tabulate(scene, packet, table, leaves, home)
        n_open, pairs = keep_local_minima(scene.spans, lists, packet, table, n_open)
        if count + pairs > len(found):
            found = with_room(found, count, pairs)
        last = collect(scene, table, n_open, (start, stop), found, count, False)
        count += _keep_empty_lunes(scene, packet, table, leaves, found[count:last])
    forget_rows(empty, len(lists) + 1)
    return found[:count]


@step
def _tabulate(scene: Scene, packet: Packet, table: Table, leaves: _Leaves, home: int) -> int:
    """Make a table of the measures of a packet from the leaf `home`; count its open locations."""
    for lane in range(WIDTH):
        leaves.lowest[0, lane] = scene.cores.measure[packet.members[lane]]  # Only to load them.
    own, least, n_open = load(leaves.lowest, 0), least_core(scene, packet), 0
    for i, node in enumerate(leaves.node):
        start, stop = scene.tree.start[node], scene.tree.stop[node]
        bound = ceiling_bound(scene, packet, least, home, node)
        n_open, lowest = add_leaf(
            scene.spans, packet, table, (start, stop), (start + 1, n_open), own, bound
        )
        store(leaves.lowest, i, lowest)
    return n_open


@step
def _keep_empty_lunes(
    scene: Scene, packet: Packet, table: Table, leaves: _Leaves, found: Floats
) -> int:
    """Move the finds whose lunes are empty to the front, and count them."""
    kept = 0
    for i in range(len(found)):
        a, b, length = int(found[i, 0]), int(found[i, 1]), found[i, 2]
        found[kept, 0], found[kept, 1], found[kept, 2] = a, b, length
        long = length > scene.cores.distance[b]
        kept += not (long and _any_in_lune(scene, packet, table, leaves, a, b, length))
    return kept


@inline
def _any_in_lune(
    scene: Scene, packet: Packet, table: Table, leaves: _Leaves, a: int, b: int, length: float
) -> bool:
    """Go outwards from a's leaf, as what is low and near a is nearly sure to be in the lune."""
    space, core, lane = scene.space, scene.cores.distance, b - packet.members[0]
    limit = lane_of(surely_above(packet, spread(measure_of(space, length))), lane)
    home, count = np.searchsorted(leaves.start, a, side="right") - 1, len(leaves.start)
    for turn in range(2 * max(home + 1, count - home)):
        i = home + (turn + 1) // 2 if turn % 2 else home - turn // 2
        if 0 <= i < count and leaves.lowest[i, lane] <= limit:
            for c in range(leaves.start[i], scene.tree.stop[leaves.node[i]]):
                if table.reach[c + 1, lane] <= limit and in_lune(space, core, c, a, b, length):
                    return True
    return False
