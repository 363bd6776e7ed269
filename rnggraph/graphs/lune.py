"""Whether some location lies in the lune of an edge, and so takes the edge out of the RNG."""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Flags, Floats, Floats32
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import WIDTH, broadcast, first_lane, load, maximum, minimum
from rnggraph.neighbors.blocks import (
    QueryBlock,
    Stack,
    add_margin,
    leaf_rdists,
    min_rdists_to_children,
    new_block,
    new_stack,
    place_near,
    push_children,
    push_root,
    vector_table,
)
from rnggraph.neighbors.distances import Space, nearer_than, to_rdist, to_rdists
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, range_in_nodes
from rnggraph.neighbors.lists import Neighbours

_SHORT_WALK = 24  # Leaves.


class Cores(NamedTuple):
    """The core distances for kmax.

    Attributes:
        distance: (L,) exactly.
        measure: (L,) as measures, for packets.
        lowest: (nodes,) the lowest measure in each node of the tree.
    """

    distance: Floats
    measure: Floats32
    lowest: Floats32


def index_cores(space: Space, tree: KDTree, core: Floats) -> Cores:
    """Prepare (L,) core distances for walks of the tree."""
    measure = to_rdists(space, core)
    lowest = range_in_nodes(tree, measure.view(np.int32))[:, 0]  # The bits rise with the value.
    return Cores(core, measure, lowest.copy().view(np.float32))


@inline
def in_lune(space: Space, core: Floats, c: int, a: int, b: int, weight: float) -> bool:
    """The definition, for an edge whose `weight` is above the core distances of both its ends."""
    return bool(
        core[c] < weight and nearer_than(space, a, c, weight) and nearer_than(space, b, c, weight)
    )


@subroutine
def neighbour_in_lune(
    space: Space, neighbours: Neighbours, core: Floats, k: int, a: int, b: int, weight: float
) -> bool:
    """Whether one of the k nearest to either end is in the lune. Those of b are tried first."""
    for end, other in ((b, a), (a, b)):
        if list_reaches_lune(space, neighbours, core, k, end, other, weight):
            return True
    return False


@subroutine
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


def empty_lunes(space: Space, tree: KDTree, cores: Cores, edges: Edges) -> Flags:
    """Search the tree for each of these edges, all longer than their ends' core distances.

    A full lune is usually seen to be so at once, and an empty one takes the whole walk. So a short
    walk comes first, and the edges that outlast it share packets for the long one.
    """
    memory = (new_block(space), new_block(space)), new_stack(tree), vector_table(2 * LEAF_SIZE + 1)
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
    tree: KDTree,
    cores: Cores,
    edges: Edges,
    leaves: int,
    ends: tuple[QueryBlock, QueryBlock],
    stack: Stack,
    table: Floats32,
) -> Flags:
    """Sixteen edges at a time: one packet holds their first ends, and another their second."""
    empty = np.ones(len(edges.a), np.bool_)
    weights = 2 * LEAF_SIZE  # The table's last row; a lane that is done has -inf there.
    for first in range(0, len(empty), WIDTH):
        for lane in range(WIDTH):
            edge = min(first + lane, len(empty) - 1)
            ends[0].members[lane], ends[1].members[lane] = edges.a[edge], edges.b[edge]
            measure = to_rdist(space, edges.distance[edge])
            table[weights, lane] = measure if edge == first + lane else -np.inf
        place_near(space, ends[0])
        place_near(space, ends[1])
        top, leaves_left = push_root(stack), leaves
        while top and leaves_left:
            top -= 1
            node, weight = stack.node[top], load(table, weights)
            bound = maximum(add_margin(ends[0], weight), add_margin(ends[1], weight))
            if not maximum(load(stack.min_rdist, top), broadcast(cores.lowest[node])) <= bound:
                continue
            if tree.left[node] >= 0:
                from_a = min_rdists_to_children(space, tree, ends[0], tree.left[node])
                from_b = min_rdists_to_children(space, tree, ends[1], tree.left[node])
                gaps = maximum(from_a[0], from_b[0]), maximum(from_a[1], from_b[1])
                top = push_children(stack, top, tree.left[node], gaps, bound)
                continue
            start, stop, leaves_left = tree.start[node], tree.stop[node], leaves_left - 1
            leaf_rdists(space, ends[1], start, stop, table, LEAF_SIZE)
            nearest = broadcast(np.inf)
            for c in range(stop - start):
                nearest = minimum(nearest, load(table, LEAF_SIZE + c))
            if not nearest <= bound:  # Usual, as the second ends lie in the sparser places.
                continue
            leaf_rdists(space, ends[0], start, stop, table, 0)
            for c in range(start, stop):
                farther = maximum(load(table, c - start), load(table, LEAF_SIZE + c - start))
                lanes = maximum(farther, broadcast(cores.measure[c])) <= bound
                while lanes:
                    edge = first + first_lane(lanes)
                    lanes &= lanes - 1
                    a, b, length = edges.a[edge], edges.b[edge], edges.distance[edge]
                    if empty[edge] and in_lune(space, cores.distance, c, a, b, length):
                        empty[edge], table[weights, edge - first] = False, -np.inf
    return empty
