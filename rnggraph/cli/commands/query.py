"""Ask a saved graph which points share a cluster, at which settings, and why."""

import argparse

import rnggraph
from rnggraph.cli.graph_flags import add_graph_argument
from rnggraph.cli.kernels import running_kernels
from rnggraph.cli.questions.flags import add_questions
from rnggraph.cli.questions.subject import Subject


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the graph and the questions."""
    add_graph_argument(parser)
    add_questions(parser)


def run(arguments: argparse.Namespace) -> None:
    """Open the graph and print the answer."""
    from rnggraph.cli.questions.asking import ask

    with running_kernels():
        graph = rnggraph.load(arguments.graph)
        subject = Subject(
            graph,
            mpts=range(1, graph.kmax + 1),
            metric=graph.metric,
            text_ids=graph.ids.dtype == object,
        )
        ask(subject, arguments)
