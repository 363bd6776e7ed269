"""Check a saved graph, and say what it holds."""

import argparse

import rnggraph
from rnggraph.cli.graph_flags import add_graph_argument
from rnggraph.cli.kernels import running_kernels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the graph."""
    add_graph_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    """Open the graph, read it through, and describe it."""
    with running_kernels():
        from rnggraph.cli.summary import print_info
        from rnggraph.io.saved.reading import check_files

        graph = rnggraph.load(arguments.graph)
        check_files(arguments.graph)
        print_info(graph)
