"""The flags that say how clusters are selected from a hierarchy."""

import argparse
from typing import Any

from rnggraph._runtime.arguments import check_eps, one_of, whole_number


def add_selection_flags(parser: argparse.ArgumentParser) -> None:
    """Add one flag for each selection argument of `Graph.labels`."""
    add = parser.add_argument_group("selecting clusters").add_argument
    add(
        "--min-cluster-size",
        metavar="M",
        type=int,
        default=5,
        help="the fewest points in a cluster (default: %(default)s)",
    )
    add("--method", metavar="NAME", default="eom", help="eom (excess of mass, the default) or leaf")
    add("--allow-single-cluster", action="store_true", help="let all points be one cluster")
    add(
        "--cluster-selection-epsilon",
        metavar="EPS",
        type=float,
        default=0.0,
        help="do not split clusters below this distance",
    )
    add("--max-cluster-size", metavar="N", type=int, help="with eom, split any larger cluster")


def selection_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `Graph.labels`, checked now so that a mistake does not wait for the graph."""
    largest = arguments.max_cluster_size
    if largest is not None:
        whole_number("--max-cluster-size", largest, at_least=1)
    smallest, epsilon = arguments.min_cluster_size, arguments.cluster_selection_epsilon
    return {
        "min_cluster_size": whole_number("--min-cluster-size", smallest, at_least=2),
        "method": one_of("method", arguments.method, ("eom", "leaf")),
        "allow_single_cluster": arguments.allow_single_cluster,
        "cluster_selection_epsilon": check_eps(epsilon, "--cluster-selection-epsilon"),
        "max_cluster_size": largest,
    }
