"""The grammar of the command line.

Tables at the end list the commands, the questions of `query` and the actions of `neo4j`. An
entry is a line of help, followed by the functions that declare its arguments.
"""

import json
import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import Any, NoReturn

from rnggraph.cli import terminal
from rnggraph.cli.flags import (
    DEFAULT_SIZE,
    add_build_flags,
    add_formula_guard,
    add_input_flags,
    add_link_mpts,
    add_mpts_list,
    add_read_flags,
    name_list,
)
from rnggraph.version import __version__

_Declaration = Callable[[ArgumentParser], object]
_Subcommands = dict[str, tuple[str, *tuple[_Declaration, ...]]]

_IDS_WITH_A_DASH = "An id that starts with - goes last, after --"
_USE_THE_ENVIRONMENT = (
    "the server and credentials come only from NEO4J_URI, NEO4J_USERNAME and NEO4J_PASSWORD"
)
# How other Neo4j clients are given a server or a password.
_CREDENTIAL = re.compile(
    r"--(uri|url|address|user|username|pass|password|auth)(=|$)|-[aup]|(bolt|neo4j)(\+ss?c?)?://"
)


def parse(argv: list[str]) -> Namespace:
    """Parse a command line. Raises SystemExit after `--help`, `--version` or a mistake.

    Besides the flags, the result has the names of the `command` and of any `action` and `question`,
    and the `parser` of the last of these, for reporting a mistake that is found later.
    """
    parser = _Parser(
        prog="rnggraph",
        description="Every HDBSCAN* hierarchy, for all mpts up to kmax, from one exact graph.",
    )
    parser.add_argument("--version", action="version", version=f"rnggraph {__version__}")
    commands = _add_subcommands(parser, "command", COMMANDS)
    # Every user of a machine can read a command line, so credentials are refused there. This check
    # comes first because argparse's own error would repeat the password.
    if argv[:1] == ["neo4j"] and any(map(_CREDENTIAL.match, takewhile("--".__ne__, argv))):
        commands["neo4j"].error(_USE_THE_ENVIRONMENT)
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:  # argparse would point to the top-level help, which lists no command's flags.
        arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return arguments


class _Parser(ArgumentParser):
    """Reports a mistake in one line, with a hint for the common ones."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag with the same start is added.
        super().__init__(**settings, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        if self.epilog == _IDS_WITH_A_DASH and re.search(r"arguments: -[^-]|required: ID", message):
            message += f" ({self.epilog})"
        elif re.match(r"unrecognized arguments: [^-]", message):
            message += " (write a list as A,B with no space, and put flags last)"
        elif wrong := re.match(r"argument QUESTION: invalid choice: (.*) \(choose", message):
            message = f"{wrong[1]} is not a question (give the graph, the question, then its flags)"
        terminal.print_message("error", f"{message}; see '{self.prog} --help'")
        self.exit(2)


def _add_subcommands(
    parser: ArgumentParser, kind: str, table: _Subcommands
) -> dict[str, ArgumentParser]:
    """Add a parser for each entry of the table. The chosen name goes in the attribute `kind`."""
    subcommands = parser.add_subparsers(title=f"{kind}s", metavar=kind.upper(), required=True)
    for name, (summary, *declarations) in table.items():
        # A question may also be spelled like its Python method.
        aliases = [name.replace("-", "_")] if kind == "question" and "-" in name else []
        subparser = subcommands.add_parser(name, aliases=aliases, help=summary, description=summary)
        subparser.set_defaults(**{kind: name}, parser=subparser)
        for declare in declarations:
            declare(subparser)
    return subcommands.choices


def _out(metavar: str, meaning: str) -> _Declaration:
    return lambda parser: parser.add_argument(
        "--out", metavar=metavar, type=os.path.expanduser, required=True, help=meaning
    )


def _min_cluster_size(add_argument: Callable[..., object], meaning: str) -> None:
    meaning += f" (default: {DEFAULT_SIZE})"
    add_argument("--min-cluster-size", metavar="M", type=int, default=DEFAULT_SIZE, help=meaning)


# The arguments of build, update, info, export and report.


def _selection(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("selecting clusters").add_argument
    _min_cluster_size(add, "the fewest points in a cluster")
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


def _choice(use: str | None) -> _Declaration:
    """The flags of `Graph.choose`. `use` is the help of `--choice`; None where that is implied."""

    def declare(parser: ArgumentParser) -> None:
        implies = use and "Each of the other flags here implies --choice."
        group = parser.add_argument_group("the choice, which needs no parameters", implies)
        if use is None:
            parser.set_defaults(choice=True)
        else:
            group.add_argument("--choice", action="store_true", help=use)
        add = group.add_mutually_exclusive_group().add_argument
        add("--n-clusters", metavar="N", type=int, help="choose N clusters, or the nearest count")
        add("--alternative", metavar="N", type=int, help="take the Nth alternative to the choice")
        group.add_argument(
            "--assign-noise",
            action="store_true",
            help="put each noise point in the nearest cluster",
        )

    return declare


def _build_files(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "--out",
        metavar="GRAPH",
        type=os.path.expanduser,
        help="save the graph as this folder, for info, query, export and report",
    )
    add(
        "--labels",
        metavar="OUT",
        type=os.path.expanduser,
        help="write each row's id and its label at every mpts to a .csv, .tsv or .parquet file, or "
        "to - for standard output",
    )
    add("--with-input", action="store_true", help="put the input's columns beside the labels")
    add_formula_guard(add)
    add_input_flags(parser, "FILE", "a table of points, or - for standard input")


def _saved_graph(parser: ArgumentParser) -> None:
    parser.add_argument(
        "graph", metavar="GRAPH", type=os.path.expanduser, help="a graph saved by build --out"
    )


def _changes(parser: ArgumentParser) -> None:
    parser.epilog = "The columns, the id column and all settings are those of the graph."
    add = parser.add_argument
    add(
        "--add",
        dest="files",
        metavar="FILE",
        type=os.path.expanduser,
        action="append",
        default=[],
        help="a table of new rows, or - for standard input",
    )
    add(
        "--remove",
        metavar="IDS",
        type=os.path.expanduser,
        action="append",
        default=[],
        help="ids such as A,B; or a file with an id on each line, or a table with the graph's id "
        "column, or - for standard input; may be repeated",
    )
    add("--weight", metavar="COLUMN", help="the column of FILE that holds the new rows' weights")
    add("--jobs", metavar="N", type=int, default=-1, help="threads to use (default: -1, all cores)")
    add_read_flags(parser)


def _explorer(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--mpts",
        metavar="M",
        type=int,
        help="the mpts shown first (default: the one suggested for --min-cluster-size)",
    )
    add(
        "--eps",
        type=float,
        help="the eps shown first (default: the one that best matches the selected clusters)",
    )
    _min_cluster_size(add, "the fewest points in a cluster")
    add(
        "--name",
        help="the page's title, and the graph's name in the Cypher that the page shows (default: "
        "the name of the folder GRAPH)",
    )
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
        help="if there are more rows than this, draw a sample (default: 100000, or fewer if kmax "
        "is over 64)",
    )


# The arguments of the questions.


def _questions(table: _Subcommands) -> _Declaration:
    entries: _Subcommands = {name: (*entry, _format) for name, entry in table.items()}
    return lambda parser: _add_subcommands(parser, "question", entries)


def _selection_at_one_mpts(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mpts", metavar="M", type=int, help="from 1 to kmax (default: the suggested one)"
    )
    _selection(parser)


def _description(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--consensus", action="store_true", help="describe the consensus of all mpts")
    add(
        "--columns",
        metavar="A,B",
        type=name_list,
        action="extend",
        help="the columns to summarise (default: all but the id and, unless the metric is gower, "
        "the coordinates)",
    )
    add(
        "--sample-size",
        metavar="N",
        type=int,
        help="find each medoid in a sample of this many rows of its cluster (default: in all)",
    )


def _ids(how_many: int | str, meaning: str) -> _Declaration:
    def declare(parser: ArgumentParser) -> None:
        parser.add_argument("ids", metavar="ID", nargs=how_many, help=meaning)
        parser.epilog = _IDS_WITH_A_DASH

    return declare


_one_id = _ids(1, "a point's id")


def _two_ids_or_file(parser: ArgumentParser) -> None:
    _ids("*", "the two points' ids")(parser)
    parser.add_argument(
        "--pairs",
        metavar="FILE",
        type=os.path.expanduser,
        help="ask about many pairs: a CSV or TSV file whose lines start with two ids, or - for "
        "standard input",
    )


def _mpts(parser: ArgumentParser) -> None:
    parser.add_argument("--mpts", metavar="M", type=int, required=True, help="from 1 to kmax")


def _eps(parser: ArgumentParser) -> None:
    parser.add_argument("--eps", type=float, required=True, help="a distance, in the graph's units")


def _eps_list(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--eps",
        metavar="LIST",
        type=_distances,
        action="extend",
        required=True,
        help="distances in the graph's units, such as 0.5,1,2",
    )


def _distances(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list like 0.5,1,2") from None


def _size(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--min-cluster-size",
        metavar="M",
        type=int,
        help="the fewest points in a cluster (default: 5, or in Neo4j the size that was stored)",
    )


def _format(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="table (the default) is rounded and aligned; csv and json have the exact values",
    )
    add_formula_guard(parser.add_argument)


def _cypher(parser: ArgumentParser) -> None:
    parser.add_argument(
        "query", metavar="QUERY", help="the query, or a .cypher file, or - for standard input"
    )
    add = partial(parser.add_argument, action="append", default=[])
    add(
        "--param",
        metavar="NAME=VALUE",
        type=_parameter,
        help="the value of $NAME: JSON, or else text",
    )
    add(
        "--nodes",
        nargs=3,
        metavar=("LABEL", "FILE", "KEY"),
        help="add a node for each row of a file, identified by the column KEY",
    )
    add(
        "--relationships",
        nargs=4,
        metavar=("TYPE", "FILE", "START", "END"),
        help="add a relationship for each row of a file; START and END are each LABEL:COLUMN",
    )


def _parameter(text: str) -> list[str]:
    if "=" not in text:
        raise ArgumentTypeError("give NAME=VALUE, such as mpts=4")
    return text.split("=", 1)


# The arguments of the Neo4j actions.


def _actions(parser: ArgumentParser) -> None:
    parser.epilog = f"Note: {_USE_THE_ENVIRONMENT}."
    _add_subcommands(parser, "action", ACTIONS)


def _name(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the graph's name in the database")


def _source(parser: ArgumentParser) -> None:
    parser.add_argument("--name", help="the graph's name in the database (default: that of SOURCE)")
    add_build_flags(parser)
    add_input_flags(parser, "SOURCE", "a saved graph, a table of points, or - for standard input")


def _nodes(parser: ArgumentParser, *, to_build: bool = True) -> None:
    title = "the nodes" if to_build else "the nodes, if the graph does not record them"
    group = parser.add_argument_group(title)
    add = group.add_mutually_exclusive_group(required=to_build).add_argument
    add("--label", help="all nodes with this label")
    add("--query", metavar="CYPHER", help="the nodes in the first column of this read-only query")
    add = group.add_argument
    add(
        "--parameters",
        metavar="JSON",
        type=_json_object,
        help='the query\'s parameters, such as {"year": 2020}',
    )
    add(
        "--properties",
        metavar="A,B",
        type=name_list,
        action="extend",
        required=to_build,
        help="the properties that hold the coordinates: numbers, lists of numbers or points",
    )
    if to_build:
        add("--id", metavar="PROPERTY", help="the property with a node's id (default: 0, 1, ...)")
    else:
        add("--weight", metavar="PROPERTY", help="the property with each node's weight")


def _json_object(text: str) -> dict[str, Any]:
    try:
        parsed = json.loads(text)
    except ValueError:
        parsed = None
    if not isinstance(parsed, dict):
        raise ArgumentTypeError("give a JSON object, such as '{\"year\": 2020}'")
    return parsed


def _what_to_store(parser: ArgumentParser) -> None:
    add_mpts_list(parser)
    add_link_mpts(parser)
    _min_cluster_size(parser.add_argument, "the fewest points in a stored cluster")


def _replace(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--replace",
        action="store_true",
        help="replace a graph of that name; the old one stays usable until the new one is complete",
    )


def _dry_run(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--dry-run", action="store_true", help="only print how much would be stored"
    )


def _write(meaning: str) -> _Declaration:
    def declare(parser: ArgumentParser) -> None:
        parser.add_argument("--write", metavar="NAME", help=f"print nothing, and write {meaning}")
        parser.add_argument(
            "--onto",
            choices=("nodes", "points"),
            help="where to write (default: your own nodes if the graph was built from them)",
        )

    return declare


def _write_labels(parser: ArgumentParser) -> None:
    _write("the labels as this property")(parser)
    _overwrite(parser)


def _overwrite(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="write over values that this graph did not write"
    )


def _engine(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=("auto", "cypher", "gds"),
        default="auto",
        help="plain Cypher, or the Graph Data Science plugin (default: gds if it is installed)",
    )


QUESTIONS: _Subcommands = {
    "same-cluster": ("Do two points share a cluster?", _two_ids_or_file, _mpts, _eps),
    "merge-eps": (
        "What is the smallest eps at which two points share a cluster?",
        _two_ids_or_file,
        add_mpts_list,
    ),
    "together-eps": (
        "What is the smallest eps at which all these points share a cluster?",
        _ids("+", "the points' ids"),
        add_mpts_list,
    ),
    "path": ("Which chain of points joins these two?", _ids(2, "the two points' ids"), _mpts),
    "cluster-of": ("Which points are in this point's cluster?", _one_id, _mpts, _eps),
    "companions": (
        "Which points share this point's cluster at eps, and up to what mpts?",
        _one_id,
        _eps,
    ),
    "co-membership": (
        "Which points get the same label as this point, and for what share of the mpts values?",
        _one_id,
        _size,
    ),
    "clusters": ("Which cluster is each point in?", _mpts, _eps),
    "cluster-counts": (
        "How many clusters are there at each mpts and eps?",
        _eps_list,
        add_mpts_list,
        _size,
    ),
}

# Only a saved graph answers these.
CLUSTERINGS: _Subcommands = {
    "choose": ("Which cluster is each point in, with no parameter given?", _choice(None)),
    "labels": (
        "What are each point's selected cluster, probability and outlier score?",
        _selection_at_one_mpts,
    ),
    "consensus": (
        "Which cluster is each point in, by the consensus of all mpts?",
        lambda parser: _min_cluster_size(parser.add_argument, "the fewest points in a cluster"),
    ),
    "describe": (
        "What is in each cluster?",
        _selection_at_one_mpts,
        _description,
        _choice("describe the chosen clusters"),
    ),
}

COMMANDS: _Subcommands = {
    "build": (
        "Cluster the rows of a file at every mpts from 1 to kmax, and choose a clustering.",
        add_build_flags,
        _selection,
        # The choice is printed unless a size is given, so build has to know whether one was.
        lambda parser: parser.set_defaults(min_cluster_size=None),
        _choice("add the columns cluster and confidence to the labels file"),
        _build_files,
    ),
    "update": ("Add rows to a saved graph, and remove rows.", _saved_graph, _changes),
    "info": ("Check a saved graph for damage, and describe it.", _saved_graph),
    "query": (
        "Ask a saved graph for its clusters, what is in them, and which points share one.",
        _saved_graph,
        _questions(CLUSTERINGS | QUESTIONS),
    ),
    "cypher": (
        "Run a Cypher query on a saved graph, with no server.",
        _saved_graph,
        _cypher,
        _what_to_store,
        _format,
    ),
    "export": (
        "Write a saved graph as GraphML, or its edges as a table.",
        _saved_graph,
        _out("FILE", "a .graphml, .csv, .tsv or .parquet file, or - for CSV on standard output"),
        add_mpts_list,
        lambda parser: add_formula_guard(parser.add_argument),
    ),
    "report": (
        "Write an interactive HTML page for exploring a saved graph.",
        _saved_graph,
        _out("PAGE.html", "the file to write, or - for standard output"),
        _explorer,
    ),
    "neo4j": ("Store graphs in Neo4j, build them from its nodes, and query them there.", _actions),
    "compile": ("Compile the numerical code now, so that no later run waits for it.",),
}

ACTIONS: _Subcommands = {
    "load": (
        "Store a saved graph, or build the graph of a file and store it.",
        _what_to_store,
        _replace,
        _dry_run,
        _source,
    ),
    "build": (
        "Cluster nodes that are in the database, and link the graph to them.",
        _name,
        _nodes,
        add_build_flags,
        _what_to_store,
        _replace,
    ),
    "refresh": (
        "Bring a graph up to date with the nodes that it was built from.",
        _name,
        lambda parser: _nodes(parser, to_build=False),
        _overwrite,
    ),
    "import-files": (
        "Write the files for neo4j-admin's bulk import. This needs no server.",
        _out("FOLDER", "a new or empty folder for the files"),
        _what_to_store,
        _source,
    ),
    "list": ("List the stored graphs, and the loads that have not finished.", _format),
    "info": ("Describe a stored graph.", _name),
    "read": (
        "Copy a stored graph out of the database, as a saved graph.",
        _name,
        _out("GRAPH", "save the graph as this folder"),
    ),
    "drop": ("Remove a stored graph. Other data in the database is left alone.", _name),
    "query": ("Ask in the database which points share a cluster.", _name, _questions(QUESTIONS)),
    "mst": (
        "Compute the minimum spanning tree for one mpts in the database.",
        _name,
        _mpts,
        _engine,
        _write("the tree as relationships of this type"),
        _format,
    ),
    "cut": (
        "Compute the minimum spanning tree in the database, and cut it into clusters at eps.",
        _name,
        _mpts,
        _eps,
        _engine,
        _write_labels,
        _format,
    ),
    "select": ("Select the clusters of one stored mpts.", _name, _mpts, _write_labels, _format),
    "choose": ("Choose the clustering, with no parameters.", _name, _write_labels, _format),
    "link": ("Link each point to its last cluster, by IN_CLUSTER.", _name, _mpts),
}
