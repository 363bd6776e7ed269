"""The axes, scales and captions that the plots have in common."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from rnggraph._runtime.arguments import check_mpts
from rnggraph._runtime.arrays import Counts, Floats, Indices
from rnggraph.api.graph import Graph
from rnggraph.errors import InputError
from rnggraph.view.clustering import Clustering, check_graph, suggested_mpts
from rnggraph.view.colours import NOISE, PALETTE, labels_and_colours, lineage

INK = "#222222"
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For any text that may hold a user's words, where a dollar sign is not to start a formula."""

_CAPTION_LETTERS_PER_INCH = 15


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure. Only the latter needs pyplot."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=(8, 5), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


def inches_across(ax: Axes) -> float:
    """About how much room there is for text and dots; 1 at least."""
    return max(1.0, ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi)


def describe(ax: Axes, title: str, *sentences: str) -> None:
    """Give a plot its title, and a caption below it that says how to read it."""
    ax.set_title(title, **AS_TEXT)
    letters = int(_CAPTION_LETTERS_PER_INCH * inches_across(ax))
    ax.annotate(
        textwrap.fill(" ".join(filter(None, sentences)), letters),
        (0.5, 0),
        xycoords=ax.xaxis.label,
        xytext=(0, -5),
        textcoords="offset points",
        horizontalalignment="center",
        verticalalignment="top",
        fontsize=8.5,
        alpha=0.75,
        gid="caption",
        **AS_TEXT,
    )


def counted(count: int, noun: str) -> str:
    """Such as "1 cluster" or "1,200 clusters"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float, _position: object = None) -> str:
    """A tick's label, without a power of ten where the digits are few."""
    return f"{value:,.10g}" if 1000 <= value < 1e9 else f"{value:g}"


def eps_text(graph: Graph, eps: float) -> str:
    """Such as "ε = 100 km"."""
    return f"ε = {number(eps)}{' km' if graph.metric == 'haversine' else ''}"


def eps_label(graph: Graph) -> str:
    """ε with its unit."""
    if graph.metric == "haversine":
        return "ε (km)"
    measure = "distance as given" if graph.metric == "precomputed" else f"{graph.metric} distance"
    return f"ε ({measure}{'' if graph.scaling is None else ', scaled columns'})"


def eps_span(values: Floats, margin: float = 1.0) -> tuple[float, float]:
    """Limits for a log scale. Duplicates give an eps of 0, and the root an infinite one."""
    usable = values[(values > 0) & np.isfinite(values)]
    low, high = (float(usable.min()), float(usable.max())) if len(usable) else (1.0, 1.0)
    margin = margin if low * 1.01 < high else 2.0
    return low / margin, high * margin


def eps_axis(ax: Axes, graph: Graph, low: float, high: float) -> None:
    """Make ε run upwards on a log scale, with plain numbers for ticks."""
    ax.set_yscale("log")
    ax.set_ylim(low, high)
    ax.set_ylabel(eps_label(graph))
    if high < 10 * low:
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif high < 3000 * low:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
    ax.yaxis.set_major_formatter(FuncFormatter(number))
    ax.yaxis.set_minor_formatter(NullFormatter())


def mpts_edges(graph: Graph) -> Floats:
    """(kmax + 1,) the borders of the columns, each of which is centred on its mpts."""
    return np.arange(graph.kmax + 1, dtype=np.float64) + 0.5


def count_axis(axis: Axis, label: str) -> None:
    """An axis of whole numbers, such as mpts or points."""
    axis.set_label_text(label)
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(number))


# MERGED plot.colouring:
# The clusters of one mpts, in their colours.


COLOURS = (*PALETTE, NOISE)
"""The palette, and noise where the index -1 leads."""


class Coloured(NamedTuple):
    """K clusters over L locations.

    Attributes:
        mpts: The one that was asked for, or else the suggested one.
        labels: (L,) each location's cluster, or -1.
        colour: (K + 1,) each label's place in `COLOURS`, and last that of noise.
        summary: The settings and their outcome, for a title.
    """

    mpts: int
    labels: Indices
    colour: Counts
    summary: str


def coloured(graph: Graph, mpts: int | None, clustering: Clustering) -> Coloured:
    """Cluster and colour the graph at one mpts."""
    check_graph(graph)
    if mpts is None:
        mpts = suggested_mpts(graph, clustering.min_cluster_size)
        settings = f"mpts {mpts} (suggested)"
    else:
        mpts = check_mpts(mpts, graph.kmax)
        settings = f"mpts {mpts}"
    if clustering.eps is not None:
        settings += f", {eps_text(graph, clustering.eps)}"
    stage = lineage(graph, clustering)[mpts - 1]
    noise = 1 - stage.size.sum() / graph._contents.locations.multiplicity.sum()
    summary = f"{settings}: {counted(len(stage.size), 'cluster')}, {_percent(noise)} noise"
    return Coloured(mpts, *labels_and_colours(graph, clustering, mpts), summary)


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
