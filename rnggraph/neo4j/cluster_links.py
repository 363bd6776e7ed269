"""The IN_CLUSTER relationships, from each point to the last cluster that holds it.

A point is in a cluster at eps if its link's `eps` is at most eps. That cluster is the linked one or
an ancestor: the only one with `death_eps <= eps < birth_eps`.
cypher/properties.py makes the rows.
"""

from collections.abc import Iterable, Sequence

from rnggraph._runtime.arguments import check_mpts_list
from rnggraph.errors import InputError


def checked_link_mpts(
    link_mpts: int | Iterable[int] | None, stored_mpts: Sequence[int], kmax: int
) -> tuple[int, ...]:
    """The distinct values, ascending. Each must be stored, as only those have Cluster nodes."""
    wanted = () if link_mpts is None else sorted(set(check_mpts_list(link_mpts, kmax)))
    if absent := [m for m in wanted if m not in stored_mpts]:
        raise InputError(
            f"cannot link points to the clusters of mpts {absent[0]}, which is not stored; "
            f"store the graph with mpts={sorted({*stored_mpts, *absent})} (--mpts)"
        )
    return tuple(wanted)
