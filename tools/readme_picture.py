"""Draw the README's picture from the airports: `python -m tools.readme_picture [OUT.png]`."""

import argparse
import io
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

import rnggraph
from rnggraph import plot

ROOT = Path(__file__).resolve().parent.parent
PICTURE = ROOT / "docs" / "images" / "overview.png"
KMAX, MIN_CLUSTER_SIZE, EPS = 16, 15, 70
SHOWN = {"A": 4, "B": 8, "C": 11}
PAIR = ("SFO", "LAX")
MAINLAND = {"xlim": (-126, -66), "ylim": (24, 50)}


def overview() -> Figure:
    """Three clusterings on the map, above three views of all the settings at once."""
    graph = rnggraph.build(
        ROOT / "examples" / "airports.csv",
        kmax=KMAX,
        metric="haversine",
        columns=["latitude", "longitude"],
        id_column="iata",
    )
    figure = Figure(figsize=(12, 7.1), layout=ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.08))
    rows = figure.add_gridspec(2, height_ratios=[1, 1.2])
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    upper.suptitle(
        f"One graph of {graph.n_points:,} airports holds their clusters at every setting…",
        size=15,
        weight="bold",
    )
    for ax, (letter, mpts) in zip(upper.subplots(1, 3), SHOWN.items(), strict=True):
        plot.points(graph, mpts, MIN_CLUSTER_SIZE, eps=EPS, mark=PAIR, ax=ax).set(**MAINLAND)
        _restyle_map(ax, f"{letter}   mpts {mpts}, ε = {EPS} km")
    upper.supxlabel(
        "A colour is a cluster: a dense patch, in which each airport has mpts airports within a "
        "distance ε. Grey is noise. The maps show the mainland.",
        size=10,
    )

    lower.suptitle("…so you can look at all the settings at once", size=15, weight="bold")
    counts, flow, pair = lower.subplots(1, 3)
    plot.cluster_counts(graph, MIN_CLUSTER_SIZE, eps_range=(18, 300), ax=counts)
    plot.cluster_flow(graph, MIN_CLUSTER_SIZE, eps=EPS, ax=flow).set_ylabel("airports")
    plot.together(graph, *PAIR, ax=pair)
    badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white"}
    for ax in (counts, pair):
        for letter, mpts in SHOWN.items():
            ax.text(mpts, EPS, letter, ha="center", va="center", size=9, bbox=badge)
    flow.child_axes[0].remove()  # The counts along its top, which the map beside it gives.
    _retitle(counts, "How many clusters are there?")
    _retitle(flow, f"How do they split, at ε = {EPS} km?")
    _retitle(pair, f"Are {' and '.join(PAIR)} in one cluster?")
    return figure


def save(figure: Figure, path: Path) -> None:
    """With 256 colours the file is far smaller, and looks the same."""
    rendered = io.BytesIO()
    figure.savefig(rendered, format="png", dpi=140)
    with Image.open(rendered) as image:
        small = image.convert("RGB").quantize(
            method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    small.save(path, optimize=True)


def _restyle_map(ax: Axes, title: str) -> None:
    _retitle(ax, title)
    ax.set_axis_off()
    for dots in ax.lines:
        if dots.get_gid() == "points":
            dots.set_markersize(2.8)


def _retitle(ax: Axes, title: str) -> None:
    """The picture's own headings take the place of each plot's title and caption."""
    ax.set_title(title)
    for text in list(ax.texts):
        if text.get_gid() == "caption":
            text.remove()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=PICTURE)
    save(overview(), parser.parse_args().out)
