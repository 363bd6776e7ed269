"""What a user may choose about a page, and the checks of it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from rnggraph._runtime.arguments import (
    check_eps,
    check_min_cluster_size,
    check_mpts,
    one_of,
    whole_number,
)
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.view.checking import check_graph

MAX_POINTS = 100_000
MAX_POINTS_TIMES_KMAX = 6_400_000  # A page takes about five bytes for each.
_ATTRIBUTES = 6


class Settings(NamedTuple):
    """The arguments of `explore`, and the path of a saved graph for the page's Python to load."""

    mpts: int | None
    eps: float | None
    min_cluster_size: int
    name: str
    attributes: Iterable[str] | str | None
    max_points: int | None
    saved_at: str | None = None

    def checked(self, graph: Graph) -> "Settings":
        """The same in plain types, or an error before any work is done."""
        check_graph(graph)
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"name must be some text, not {self.name!r}")
        if self.eps is not None and math.isinf(check_eps(self.eps)):
            raise InputError("eps is inf; the page needs a finite distance")
        return self._replace(
            mpts=None if self.mpts is None else check_mpts(self.mpts, graph.kmax),
            eps=None if self.eps is None else check_eps(self.eps),
            min_cluster_size=check_min_cluster_size(self.min_cluster_size),
        )

    def attribute_names(self, graph: Graph) -> list[str]:
        """The columns to show with a point."""
        held, given = graph.attributes.column_names, self.attributes
        if given is None:
            return list(held[:_ATTRIBUTES])
        names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else [*given]
        if names and not held:
            raise InputError(f"unknown attribute {names[0]!r}; this graph has no attributes")
        return [one_of("attribute", name, held) for name in names]

    def most_points(self, graph: Graph) -> int:
        """The size past which the page holds a sample."""
        if self.max_points is None:
            return min(MAX_POINTS, MAX_POINTS_TIMES_KMAX // graph.kmax)
        return whole_number("max_points", self.max_points, at_least=1)
