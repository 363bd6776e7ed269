"""Whether some location lies in the lune of an edge, and so takes the edge out of the RNG."""

from typing import NamedTuple

import numpy as np

from rnggraph.arrays import Edges, Flags, Floats, Singles
from rnggraph.jit import inline, kernel, step
from rnggraph.space.lanes import WIDTH, first_lane, load, maximum, minimum, spread
from rnggraph.space.metrics import Space, measure_of, measures_of, nearer_than
from rnggraph.space.neighbours import Neighbours
from rnggraph.space.packets import (
    Packet,
    Stack,
    gaps_to_children,
    lane_table,
    measure_leaf,
    new_packet,
    new_stack,
    place_near,
    push_children,
    push_root,
    surely_above,
)
from rnggraph.space.tree import LEAF_SIZE, Tree, range_in_nodes

_SHORT_WALK = 24  # Leaves.


class Cores(NamedTuple):
    """The core distances for kmax.

    Attributes:
        distance: (L,) exactly.
        measure: (L,) as measures, for packets.
        lowest: (nodes,) the lowest measure in each node of the tree.
    """

    distance: Floats
    measure: Singles
    lowest: Singles


def index_cores(space: Space, tree: Tree, core: Floats) -> Cores:
    """Prepare (L,) core distances for walks of the tree."""
    measure = measures_of(space, core)
    lowest = range_in_nodes(tree, measure.view(np.int32))[:, 0]  # The bits rise with the value.
    return Cores(core, measure, lowest.copy().view(np.float32))


@inline
def in_lune(space: Space, core: Floats, c: int, a: int, b: int, weight: float) -> bool:
    """The definition, for an edge whose `weight` is above the core distances of both its ends."""
    return bool(
        core[c] < weight and nearer_than(space, a, c, weight) and nearer_than(space, b, c, weight)
    )


@step
def neighbour_in_lune(
    space: Space, neighbours: Neighbours, core: Floats, k: int, a: int, b: int, weight: float
) -> bool:
    """Whether one of the k nearest to either end is in the lune. Those of b are tried first."""
    for end, other in ((b, a), (a, b)):
        if list_reaches_lune(space, neighbours, core, k, end, other, weight):
            return True
    return False


@step
def list_reaches_lune(
    space: Space, neighbours: Neighbours, core: Floats, k: int, end: int, other: int, weight: float
) -> bool:
    """The same for the k nearest to one end."""
    for position in range(1, k):
        c = neighbours.location[end, position]
        near = neighbours.distance[end, position] < weight and core[c] < weight
        if near and nearer_than(space, c, other, weight):
            return True
    return False


def empty_lunes(space: Space, tree: Tree, cores: Cores, edges: Edges) -> Flags:
    """Search the tree for each of these edges, all longer than their ends' core distances.

    A full lune is usually seen to be so at once, and an empty one takes the whole walk. So a short
    walk comes first, and the edges that outlast it share packets for the long one.
    """
    memory = (new_packet(space), new_packet(space)), new_stack(tree), lane_table(2 * LEAF_SIZE + 1)
    empty = np.ones(len(edges.a), np.bool_)
    for leaves in (_SHORT_WALK, len(tree.left)):
        open_edges = np.flatnonzero(empty)
        empty[open_edges] = _empty_lunes(
            space, tree, cores, edges.take(open_edges), leaves, *memory
        )
    return empty


@kernel
def _empty_lunes(
    space: Space,
    tree: Tree,
    cores: Cores,
    edges: Edges,
    leaves: int,
    ends: tuple[Packet, Packet],
    stack: Stack,
    table: Singles,
) -> Flags:
    """Sixteen edges at a time: one packet holds their first ends, and another their second."""
    empty = np.ones(len(edges.a), np.bool_)
    weights = 2 * LEAF_SIZE  # The table's last row; a lane that is done has -inf there.
    for first in range(0, len(empty), WIDTH):
        for lane in range(WIDTH):
            edge = min(first + lane, len(empty) - 1)
            ends[0].members[lane], ends[1].members[lane] = edges.a[edge], edges.b[edge]
            measure = measure_of(space, edges.distance[edge])
            table[weights, lane] = measure if edge == first + lane else -np.inf
        place_near(space, ends[0])
        place_near(space, ends[1])
        top, leaves_left = push_root(stack), leaves
        while top and leaves_left:
            top -= 1
            node, weight = stack.node[top], load(table, weights)
            bound = maximum(surely_above(ends[0], weight), surely_above(ends[1], weight))
            if not maximum(load(stack.gap, top), spread(cores.lowest[node])) <= bound:
                continue
            if tree.left[node] >= 0:
                from_a = gaps_to_children(space, tree, ends[0], tree.left[node])
                from_b = gaps_to_children(space, tree, ends[1], tree.left[node])
                gaps = maximum(from_a[0], from_b[0]), maximum(from_a[1], from_b[1])
                top = push_children(stack, top, tree.left[node], gaps, bound)
                continue
            start, stop, leaves_left = tree.start[node], tree.stop[node], leaves_left - 1
            measure_leaf(space, ends[1], start, stop, table, LEAF_SIZE)
            nearest = spread(np.inf)
            for c in range(stop - start):
                nearest = minimum(nearest, load(table, LEAF_SIZE + c))
            if not nearest <= bound:  # Usual, as the second ends lie in the sparser places.
                continue
            measure_leaf(space, ends[0], start, stop, table, 0)
            for c in range(start, stop):
                farther = maximum(load(table, c - start), load(table, LEAF_SIZE + c - start))
                lanes = maximum(farther, spread(cores.measure[c])) <= bound
                while lanes:
                    edge = first + first_lane(lanes)
                    lanes &= lanes - 1
                    a, b, length = edges.a[edge], edges.b[edge], edges.distance[edge]
                    if empty[edge] and in_lune(space, cores.distance, c, a, b, length):
                        empty[edge], table[weights, edge - first] = False, -np.inf
    return empty
