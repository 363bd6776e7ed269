"""The arguments of each action. An action's docstring is its help."""

import argparse
import json
import os
from collections.abc import Callable
from typing import Any

from rnggraph.cli.build_flags import add_build_flags
from rnggraph.cli.graph_flags import add_mpts_list
from rnggraph.cli.input_flags import add_input_flags, name_list
from rnggraph.cli.neo4j import answers, catalogue, storing
from rnggraph.cli.neo4j.credentials import WHENCE
from rnggraph.cli.questions.flags import add_eps, add_format, add_mpts, add_questions

_Parser = argparse.ArgumentParser


def add_actions(parser: _Parser) -> None:
    """Add ACTION and all that follows it. Its function is left in `action`."""
    parser.epilog = f"Note: {WHENCE}."
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    for name, (run, *declarations) in _ACTIONS.items():
        action = actions.add_parser(name, help=run.__doc__, description=run.__doc__)
        action.set_defaults(action=run, parser=action)
        for declare in declarations:
            declare(action)


def _name(parser: _Parser) -> None:
    parser.add_argument("name", metavar="NAME", help="the graph's name in the database")


def _source(parser: _Parser) -> None:
    parser.add_argument("--name", help="the graph's name in the database (default: that of SOURCE)")
    add_build_flags(parser)
    add_input_flags(parser, "SOURCE", "a saved graph, a table of points, or - for standard input")


def _nodes(parser: _Parser) -> None:
    group = parser.add_argument_group("the nodes")
    either = group.add_mutually_exclusive_group(required=True).add_argument
    either("--label", help="all nodes with this label")
    either(
        "--query", metavar="CYPHER", help="the nodes in the first column of this read-only query"
    )
    add = group.add_argument
    add("--parameters", metavar="JSON", type=_parameters, help='the query\'s, as in {"year": 2020}')
    add(
        "--properties",
        metavar="A,B",
        type=name_list,
        action="extend",
        required=True,
        help="the coordinates: numbers, lists of numbers or points",
    )
    add("--id", metavar="PROPERTY", help="the property that names each node (default: 0, 1, ...)")


def _what_to_store(parser: _Parser) -> None:
    add_mpts_list(parser)
    parser.add_argument(
        "--min-cluster-size",
        metavar="M",
        type=int,
        default=5,
        help="the fewest points in a stored cluster (default: %(default)s)",
    )


def _replace(parser: _Parser) -> None:
    parser.add_argument(
        "--replace",
        action="store_true",
        help="replace a graph of that name, which answers until the new one is whole",
    )


def _dry_run(parser: _Parser) -> None:
    parser.add_argument(
        "--dry-run", action="store_true", help="only say how large the load would be"
    )


def _out(metavar: str, meaning: str) -> Callable[[_Parser], object]:
    return lambda parser: parser.add_argument(
        "--out", metavar=metavar, type=os.path.expanduser, required=True, help=meaning
    )


def _engine(parser: _Parser) -> None:
    parser.add_argument(
        "--engine",
        choices=("auto", "cypher", "gds"),
        default="auto",
        help="plain Cypher or Graph Data Science (default: the latter if it is installed)",
    )


def _parameters(text: str) -> dict[str, Any]:
    try:
        parameters = json.loads(text)
    except ValueError:
        parameters = None
    if not isinstance(parameters, dict):
        raise argparse.ArgumentTypeError("give a JSON object, such as '{\"year\": 2020}'")
    return parameters


_ACTIONS: dict[str, tuple[Callable[..., None], *tuple[Callable[[_Parser], object], ...]]] = {
    "load": (storing.load, _what_to_store, _replace, _dry_run, _source),
    "build": (storing.build, _name, _nodes, add_build_flags, _what_to_store, _replace),
    "import-files": (
        storing.import_files,
        _out("FOLDER", "a new or empty folder for the files"),
        _what_to_store,
        _source,
    ),
    "list": (catalogue.list_graphs, add_format),
    "info": (catalogue.info, _name),
    "read": (catalogue.read, _name, _out("GRAPH", "save the graph as this folder")),
    "drop": (catalogue.drop, _name),
    "query": (answers.query, _name, add_questions),
    "mst": (answers.mst, _name, add_mpts, _engine, add_format),
    "cut": (answers.cut, _name, add_mpts, add_eps, _engine, add_format),
}
