"""The flags that say how much each column and each row counts."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rnggraph.api.graph import Graph

WEIGHTING_FLAGS = ("scale", "weight")


def add_weighting_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags. One that is left out is None."""
    add = parser.add_argument_group("scaling and weights").add_argument
    add(
        "--scale",
        metavar="NAME",
        help="for columns in different units: standard (by mean and standard deviation) or robust "
        "(by median and interquartile range)",
    )
    add(
        "--weight",
        metavar="COLUMN",
        help="the whole numbers that say how many times each row counts; 0 leaves one out",
    )


def weighting_settings(arguments: argparse.Namespace) -> dict[str, str | None]:
    """Keywords for `build`."""
    return {"scale": arguments.scale, "sample_weight": arguments.weight}


def weighting_lines(graph: "Graph") -> list[str]:
    """What a summary says of these flags; nothing if neither was used."""
    lines = []
    if graph.scaling is not None:
        lines.append(f"Scaled:       {graph.scaling.method}, so distances are in scaled units")
    if (weights := graph.sample_weight) is not None:
        absent = int((weights == 0).sum())
        left_out = f", leaving out {absent:,} of weight 0" if absent else ""
        lines.append(f"Weighted:     the rows count as {int(weights.sum()):,} points{left_out}")
    return lines
