"""The lune test: whether some location lies in the lune of an edge, and so removes it from the RNG.

Every edge here is longer than the core distances of both its ends. Its lune is then the locations
whose core distance, and whose distances to both ends, are all below its length (Lemma 1).
"""

from typing import NamedTuple

import numpy as np

from rnggraph._runtime.arrays import Edges, Flags, Floats, Floats32
from rnggraph._runtime.jit import inline, kernel, subroutine
from rnggraph._runtime.simd import (
    WIDTH,
    broadcast,
    first_lane,
    load,
    maximum,
    minimum,
    vector_table,
)
from rnggraph.neighbors.blocks import (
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
from rnggraph.neighbors.distances import Space, nearer_than, to_rdist, to_rdists
from rnggraph.neighbors.kdtree import LEAF_SIZE, KDTree, range_in_nodes
from rnggraph.neighbors.lists import Neighbours

_LEAVES_IN_FIRST_PASS = 24


class Cores(NamedTuple):
    """The core distances for kmax, in the forms that a traversal needs.

    Attributes:
        distance: (L,) the core distances.
        rdist: (L,) the same as float32 reduced distances.
        node_min: (nodes,) the smallest of those in each node of the k-d tree.
    """

    distance: Floats
    rdist: Floats32
    node_min: Floats32


def index_cores(space: Space, tree: KDTree, core: Floats) -> Cores:
    """Prepare the (L,) core distances for kmax."""
    rdist = to_rdists(space, core)
    # Non-negative floats are in the same order as their bits, read as integers.
    node_min = range_in_nodes(tree, rdist.view(np.int32))[:, 0]
    return Cores(core, rdist, node_min.copy().view(np.float32))


@inline
def in_lune(space: Space, core: Floats, c: int, a: int, b: int, length: float) -> bool:
    """Whether c lies in the lune of the edge (a, b) of this length."""
    # An end is at exactly this length from the other, and ties are the slowest to decide.
    if core[c] >= length or c in (a, b):
        return False
    return nearer_than(space, a, c, length) and nearer_than(space, b, c, length)


@subroutine
def neighbour_in_lune(
    space: Space, neighbours: Neighbours, core: Floats, k: int, end: int, other: int, length: float
) -> bool:
    """Whether one of the k nearest neighbours of `end` lies in the lune of (end, other)."""
    for position in range(1, k):
        c = neighbours.location[end, position]
        near = neighbours.distance[end, position] < length and core[c] < length
        if near and nearer_than(space, c, other, length):
            return True
    return False


def empty_lunes(space: Space, tree: KDTree, cores: Cores, edges: Edges) -> Flags:
    """Which of these edges have an empty lune, by a search of the k-d tree.

    An occupied lune usually shows in the first few leaves, while an empty one takes a whole
    traversal. So a short pass comes first, and only the edges that it leaves share the long one.
    """
    ends = new_block(space), new_block(space)
    memory = ends, new_stack(tree), vector_table(2 * LEAF_SIZE + 1)
    empty = np.ones(len(edges.a), np.bool_)
    for most_leaves in (_LEAVES_IN_FIRST_PASS, len(tree.left)):
        left = np.flatnonzero(empty)
        empty[left] = _empty_lunes(space, tree, cores, edges.take(left), most_leaves, *memory)
    return empty


@kernel
def _empty_lunes(
    space: Space,
    tree: KDTree,
    cores: Cores,
    edges: Edges,
    most_leaves: int,
    ends: tuple[QueryBlock, QueryBlock],
    stack: Stack,
    table: Floats32,
) -> Flags:
    """Sixteen edges at a time: one query block holds their ends a, and another their ends b.

    `table` has a leaf's reduced distances from the ends a, then those from the ends b, and in its
    last row the edges' own. That is -inf once an edge's lune is known to be occupied.
    """
    empty = np.ones(len(edges.a), np.bool_)
    edge_row = 2 * LEAF_SIZE
    for first in range(0, len(empty), WIDTH):
        shortest = np.inf
        for lane in range(WIDTH):
            edge = min(first + lane, len(empty) - 1)
            ends[0].members[lane], ends[1].members[lane] = edges.a[edge], edges.b[edge]
            rdist = to_rdist(space, edges.distance[edge])
            shortest = min(shortest, rdist)
            table[edge_row, lane] = rdist if edge == first + lane else -np.inf
        for end in ends:
            load_members(space, end, shortest)
        unsplit_size = UNSPLIT_SIZE if is_quantised(ends[1]) else 0
        top, leaves_left = push_root(stack), most_leaves
        while top and leaves_left:
            top -= 1
            node, lengths = stack.node[top], load(table, edge_row)
            bound = maximum(add_margin(ends[0], lengths), add_margin(ends[1], lengths))
            if not maximum(load(stack.min_rdist, top), broadcast(cores.node_min[node])) <= bound:
                continue
            if tree.left[node] >= 0:
                from_both = load(stack.min_rdist, top), load(stack.min_rdist, top)
                if tree.stop[node] - tree.start[node] > unsplit_size:
                    from_a = min_rdists_to_children(space, tree, ends[0], tree.left[node])
                    from_b = min_rdists_to_children(space, tree, ends[1], tree.left[node])
                    from_both = maximum(from_a[0], from_b[0]), maximum(from_a[1], from_b[1])
                top = push_children(stack, top, tree.left[node], from_both, bound)
                continue
            start, stop, leaves_left = tree.start[node], tree.stop[node], leaves_left - 1
            leaf_rdists(space, ends[1], start, stop, table, LEAF_SIZE)
            nearest = broadcast(np.inf)
            for c in range(stop - start):
                nearest = minimum(nearest, load(table, LEAF_SIZE + c))
            if not nearest <= bound:  # This is usual, as b is the end in the sparser region.
                continue
            leaf_rdists(space, ends[0], start, stop, table, 0)
            for c in range(start, stop):
                farther = maximum(load(table, c - start), load(table, LEAF_SIZE + c - start))
                mask = maximum(farther, broadcast(cores.rdist[c])) <= bound
                while mask:
                    edge = first + first_lane(mask)
                    mask &= mask - 1
                    a, b, length = edges.a[edge], edges.b[edge], edges.distance[edge]
                    if empty[edge] and in_lune(space, cores.distance, c, a, b, length):
                        empty[edge], table[edge_row, edge - first] = False, -np.inf
    return empty
