"""Write a saved graph as GraphML, or its edges as a table."""

import argparse
import os

import rnggraph
from rnggraph.cli.graph_flags import (
    add_formula_guard,
    add_graph_argument,
    add_mpts_list,
    check_outside,
    chosen_mpts,
)
from rnggraph.cli.kernels import running_kernels
from rnggraph.errors import InputError

# CSV under one of these names would be a file that the program it is meant for cannot open.
_OTHER_GRAPH_FORMATS = (".dot", ".gephi", ".gexf", ".gml", ".graphml.gz", ".graphmlz", ".xml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the graph and the flags."""
    add_graph_argument(parser)
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=os.path.expanduser,
        required=True,
        help="a .graphml file; or for the edges a .csv, .tsv or .parquet file, or - for standard "
        "output",
    )
    add_mpts_list(parser)
    add_formula_guard(parser.add_argument)


def run(arguments: argparse.Namespace) -> None:
    """Open the graph and write the file."""
    from rnggraph.io.write.tables import check_table_destination, write_table

    destination = arguments.out
    if destination.lower().endswith(_OTHER_GRAPH_FORMATS):
        raise InputError(
            f"cannot write {destination}: graphs are not written in that format; "
            "end the name in .graphml, .csv, .tsv or .parquet"
        )
    check_outside(destination, arguments.graph)
    check_table_destination(destination)

    with running_kernels():
        graph = rnggraph.load(arguments.graph)
        mpts = chosen_mpts(arguments, graph.kmax)
        if destination.lower().endswith(".graphml"):
            graph.to_graphml(destination, mpts)
        else:
            write_table(graph.to_arrow(mpts), destination, formula_guard=arguments.formula_guard)
