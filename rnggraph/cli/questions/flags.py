"""The name, the help and the arguments of each question."""

import argparse
import os
from collections.abc import Callable

from rnggraph.cli.graph_flags import add_formula_guard, add_mpts_list

_Parser = argparse.ArgumentParser
_DASHES = "An id that starts with - goes last, after --"


def add_questions(parser: _Parser) -> None:
    """Add QUESTION and all that follows it. The name of the method is left in `question`."""
    questions = parser.add_subparsers(title="questions", metavar="QUESTION", required=True)
    for method, (summary, *declarations) in _QUESTIONS.items():
        name = method.replace("_", "-")
        names_points = declarations[0] in (_point, _points, _pair, _pair_or_file)
        question = questions.add_parser(
            name,
            aliases=[method] if method != name else [],
            help=summary,
            description=summary,
            epilog=_DASHES if names_points else None,
        )
        question.set_defaults(question=method, parser=question)
        for declare in (*declarations, add_format):
            declare(question)


def _point(parser: _Parser) -> None:
    parser.add_argument("id", metavar="ID", help="a point's id")


def _points(parser: _Parser) -> None:
    parser.add_argument("ids", metavar="ID", nargs="+", help="the points' ids")


def _pair(parser: _Parser) -> None:
    parser.add_argument("ids", metavar="ID", nargs=2, help="the two points' ids")


def _pair_or_file(parser: _Parser) -> None:
    parser.add_argument("ids", metavar="ID", nargs="*", help="the two points' ids")
    parser.add_argument(
        "--pairs",
        metavar="FILE",
        type=os.path.expanduser,
        help="ask for each line of a CSV or TSV file that starts with two ids; - is standard input",
    )


def add_mpts(parser: _Parser) -> None:
    """Add `--mpts`, for exactly one."""
    parser.add_argument("--mpts", metavar="M", type=int, required=True, help="from 1 to kmax")


def add_eps(parser: _Parser) -> None:
    """Add `--eps`, for exactly one."""
    parser.add_argument("--eps", type=float, required=True, help="a distance, in the graph's units")


def _eps_list(parser: _Parser) -> None:
    parser.add_argument(
        "--eps",
        metavar="LIST",
        type=_distances,
        action="extend",
        required=True,
        help="distances in the graph's units, as in 0.5,1,2",
    )


def _min_cluster_size(parser: _Parser) -> None:
    parser.add_argument(
        "--min-cluster-size",
        metavar="M",
        type=int,
        help="the fewest points in a cluster (default: 5, or in Neo4j the graph's own)",
    )


def add_format(parser: _Parser) -> None:
    """Add the flags that `print_answer` needs."""
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="a table to read (the default), or exact values for a program",
    )
    add_formula_guard(parser.add_argument)


def _distances(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list like 0.5,1,2") from None


_QUESTIONS: dict[str, tuple[str, *tuple[Callable[[_Parser], None], ...]]] = {
    "same_cluster": ("Do two points share a cluster?", _pair_or_file, add_mpts, add_eps),
    "merge_eps": ("From what eps do two points share a cluster?", _pair_or_file, add_mpts_list),
    "together_eps": ("From what eps do all these points share a cluster?", _points, add_mpts_list),
    "path": ("Which chain of points joins these two?", _pair, add_mpts),
    "cluster_of": ("Which points are in this point's cluster?", _point, add_mpts, add_eps),
    "companions": ("Who is with this point at eps, and up to what mpts?", _point, add_eps),
    "co_membership": (
        "Who is selected into this point's cluster, and for what share of all mpts?",
        _point,
        _min_cluster_size,
    ),
    "clusters": ("Which cluster is each point in?", add_mpts, add_eps),
    "cluster_counts": (
        "How many clusters are there at each mpts and eps?",
        _eps_list,
        add_mpts_list,
        _min_cluster_size,
    ),
}
