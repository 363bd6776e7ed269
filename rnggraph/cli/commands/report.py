"""Write the explorer for a saved graph, as one HTML page."""

import argparse
import os
from pathlib import Path

import rnggraph
from rnggraph.cli.graph_flags import add_graph_argument, check_outside
from rnggraph.cli.input_flags import name_list
from rnggraph.cli.kernels import running_kernels
from rnggraph.io.write.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the graph and the flags."""
    add_graph_argument(parser)
    add = parser.add_argument
    add(
        "--out",
        metavar="PAGE.html",
        type=os.path.expanduser,
        required=True,
        help="the file to write, or - for standard output",
    )
    add("--mpts", metavar="M", type=int, help="open on this mpts (default: the suggested one)")
    add("--eps", type=float, help="open on this eps (default: nearest to the selected clusters)")
    add(
        "--min-cluster-size",
        metavar="M",
        type=int,
        default=5,
        help="count only clusters of this many points (default: %(default)s)",
    )
    add("--name", help="the title, and the graph's name in the Cypher (default: GRAPH's folder)")
    add(
        "--attributes",
        metavar="A,B",
        type=lambda names: name_list(names) if names else [],
        help="the columns to show with a point, or '' for none (default: the first six)",
    )
    add(
        "--max-points",
        metavar="N",
        type=int,
        help="draw a sample past this many rows (default: 100000, or fewer past kmax 64)",
    )


def run(arguments: argparse.Namespace) -> None:
    """Open the graph and write the page."""
    check_outside(arguments.out, arguments.graph)
    check_writable(arguments.out)
    with running_kernels():
        from rnggraph.view.explorer.page_view import PageView, Settings

        settings = Settings(
            mpts=arguments.mpts,
            eps=arguments.eps,
            min_cluster_size=arguments.min_cluster_size,
            name=arguments.name or Path(arguments.graph).resolve().name,
            attributes=arguments.attributes,
            max_points=arguments.max_points,
            saved_at=arguments.graph,
        )
        PageView(rnggraph.load(arguments.graph), settings).save(arguments.out)
