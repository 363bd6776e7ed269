"""A stored graph from the user's own nodes: read them, build in memory, write, and link."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rnggraph._runtime.arguments import (
    check_min_cluster_size,
    check_mpts_list,
    one_of,
    whole_number,
)
from rnggraph._runtime.workers import Progress
from rnggraph.api.build import KINDS, build
from rnggraph.neighbors.metrics import METRICS
from rnggraph.neighbors.scaling import check_scale
from rnggraph.neo4j.header import Header
from rnggraph.neo4j.links import link
from rnggraph.neo4j.session import Runner
from rnggraph.neo4j.sizes import Estimate, estimate
from rnggraph.neo4j.sources import NodeSource
from rnggraph.neo4j.writing import check_name, write_graph


def build_from_nodes(
    runner: Runner,
    source: NodeSource,
    name: str,
    settings: Mapping[str, Any],
    *,
    min_cluster_size: int,
    mpts: int | Iterable[int] | None,
    replace: bool,
    progress: Progress | None,
    on_estimate: Callable[[Estimate], object] | None,
) -> Header:
    """`Database.build`, where `settings` are keywords for `rnggraph.build`."""
    # Reading and building can take minutes, so what can be refused now is.
    one_of("metric", settings["metric"], METRICS)
    one_of("graph", settings["graph"], KINDS)
    check_scale(settings["scale"], settings["metric"])
    mpts = check_mpts_list(mpts, whole_number("kmax", settings["kmax"], at_least=1))
    check_min_cluster_size(min_cluster_size)
    check_name(runner, name, replace)

    nodes = source.read(runner)
    table, columns, id_column = nodes.source()
    parts = {"columns": columns, "id_column": id_column, "sample_weight": source.weight_property}
    graph = build(table, progress=progress, **{**settings, **parts})
    if on_estimate is not None:
        on_estimate(estimate(graph, min_cluster_size, mpts))
    return write_graph(
        runner,
        graph,
        name,
        min_cluster_size=min_cluster_size,
        mpts=mpts,
        replace=replace,
        progress=progress,
        before_finish=lambda header: link(runner, header, nodes, progress),
    )
