"""Store graphs in Neo4j, build them from its nodes, and ask them there."""

import argparse

from rnggraph.cli.neo4j.flags import add_actions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the actions."""
    add_actions(parser)


def run(arguments: argparse.Namespace) -> None:
    """Do the action that was chosen."""
    arguments.action(arguments)
