"""The agreement between every two mpts."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from rnggraph.analysis.agreement import check_min_agreement, mpts_ranges
from rnggraph.api.graph import Graph
from rnggraph.plot import canvas
from rnggraph.view.checking import check_graph
from rnggraph.view.palette import PALETTE

_COMPARED = {
    "hai": ("hierarchies", "hierarchy agreement index"),
    "ari": ("selected clusters", "adjusted Rand index"),
}
_OUTLINE = PALETTE[1]


def agreement(
    graph: Graph,
    index: str = "hai",
    min_cluster_size: int = 5,
    *,
    min_agreement: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw `Graph.agreement`, with a square round each of `Graph.mpts_ranges`.

    Args:
        graph: From `build` or `load`.
        index: "hai" compares whole hierarchies, and "ari" the selected clusters.
        min_cluster_size: Of the selection that "ari" compares.
        min_agreement: The least by which any two mpts of a range agree.
        ax: Where to draw; by default, a new figure.
    """
    check_graph(graph)
    least = check_min_agreement(min_agreement)
    matrix = graph.agreement(index, min_cluster_size)
    ranges = mpts_ranges(matrix, least).to_pydict()
    compared, index_name = _COMPARED[index]

    ax = canvas.axes(ax)
    edges = canvas.mpts_edges(graph)
    # The scale reaches below the threshold, or differences that do not matter would look large.
    palest = min(matrix.min(), least, 0.99)
    mesh = ax.pcolormesh(edges, edges, matrix, cmap="Blues", vmin=palest, vmax=1, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=f"{index_name} (1 is the same)")
    for first, last in zip(ranges["first_mpts"], ranges["last_mpts"], strict=True):
        corner, side = (first - 0.5, first - 0.5), last - first + 1
        ax.add_patch(
            Rectangle(
                corner, side, side, fill=False, color=_OUTLINE, linewidth=2, clip_on=False, zorder=3
            )
        )
    typical = ranges["representative"]
    ax.plot(typical, typical, "o", color=_OUTLINE, markersize=min(6, 160 / graph.kmax + 1))
    ax.set_aspect(1)
    canvas.count_axis(ax.xaxis, "mpts")
    canvas.count_axis(ax.yaxis, "mpts")
    canvas.describe(
        ax,
        f"How alike the {compared} of two mpts are",
        f"Within a square, every two mpts agree by {least:g} or more. Its dot is the most typical.",
    )
    return ax
