"""The flags that say which graph to build."""

import argparse
from typing import TYPE_CHECKING, Any

from rnggraph.cli.input_flags import input_source, read_options
from rnggraph.cli.weighting_flags import add_weighting_flags, weighting_settings

if TYPE_CHECKING:
    from rnggraph._runtime.workers import Progress
    from rnggraph.api.graph import Graph

DEFAULT_KMAX = 16


def add_build_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags. One that is left out is None, so that a command can tell."""
    add = parser.add_argument_group("the graph").add_argument
    add("--kmax", metavar="K", type=int, help=f"the largest mpts (default: {DEFAULT_KMAX})")
    add(
        "--metric",
        metavar="NAME",
        help="euclidean (the default), cosine, manhattan, chebyshev, precomputed, or haversine "
        "(latitude, then longitude, in degrees)",
    )
    add("--graph", metavar="KIND", help="rng (default), core, 'rng*' or 'rng**'")
    add("--jobs", metavar="N", type=int, default=-1, help="threads (default: -1, all cores)")
    add_weighting_flags(parser)


def build_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `build`."""
    given = {
        "kmax": arguments.kmax,
        "metric": arguments.metric,
        "graph": arguments.graph,
        "n_jobs": arguments.jobs,
        **weighting_settings(arguments),
    }
    return {"kmax": DEFAULT_KMAX} | {name: v for name, v in given.items() if v is not None}


def build_from_file(
    arguments: argparse.Namespace, progress: "Progress", source: object = None
) -> "Graph":
    """The graph that these flags and the input flags ask for, of `source` if FILE has been read."""
    from rnggraph.api.build import build

    return build(
        input_source(arguments) if source is None else source,
        columns=arguments.columns,
        id_column=arguments.id,
        read=read_options(arguments),
        progress=progress,
        **build_settings(arguments),
    )
