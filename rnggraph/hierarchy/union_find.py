"""Disjoint sets, as an array in which each member points towards its set's root."""

from rnggraph.arrays import Indices
from rnggraph.jit import inline


@inline
def find(towards: Indices, member: int) -> int:
    """The root of a member's set, which points to itself. Halves the path on the way."""
    above = towards[member]
    while towards[above] != above:
        towards[member] = towards[above]
        member = towards[above]
        above = towards[member]
    return above  # type: ignore[no-any-return]
