"""Disjoint sets, as an array in which each member points towards its set's root."""

import numpy as np

from rnggraph.arrays import Flags, Indices
from rnggraph.jit import inline, kernel


@inline
def find(towards: Indices, member: int) -> int:
    """The root of a member's set, which points to itself. Halves the path on the way."""
    above = towards[member]
    while towards[above] != above:
        towards[member] = towards[above]
        member = towards[above]
        above = towards[member]
    return above  # type: ignore[no-any-return]


@kernel
def spanning_forest(a: Indices, b: Indices, count: int) -> Flags:
    """Kruskal's algorithm on edges in the order given: which of them close no cycle."""
    towards, taken = np.empty(count, np.int32), np.empty(len(a), np.bool_)
    for member in range(count):
        towards[member] = member
    for edge in range(len(a)):
        first, second = find(towards, a[edge]), find(towards, b[edge])
        towards[max(first, second)] = min(first, second)
        taken[edge] = first != second
    return taken
