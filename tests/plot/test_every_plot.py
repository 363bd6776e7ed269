import io
import subprocess
import sys
from functools import partial
from itertools import pairwise

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pyarrow as pa
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial.distance import cdist

import rnggraph
from rnggraph import plot
from tests.plot import drawn
from tools import readme_picture

PLOTS = {name: getattr(plot, name) for name in plot.__all__} | {
    "together": partial(plot.together, a=0, b=1),
    "points": partial(plot.points, edges="mst", mark=[0, 1]),
}
CLOUD = np.random.default_rng(0).normal(size=(110, 3))
AWKWARD = {
    "two rows": ([[0, 0], [1, 0]], {"kmax": 2}),
    "all equal": (np.ones((12, 2)), {"kmax": 3}),
    "all noise, one column": (np.arange(20.0)[:, None], {"kmax": 3}),
    "kmax 1": (CLOUD, {"kmax": 1}),
    "kmax 110": (CLOUD, {"kmax": 110}),
    "far outlier": (np.vstack([CLOUD, [1e30, 0, 0]]), {"kmax": 3}),
    "matrix": (cdist(CLOUD, CLOUD), {"kmax": 3, "metric": "precomputed"}),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_is_drawn_in_a_finite_frame_without_a_warning(case):
    data, options = AWKWARD[case]
    graph = rnggraph.build(data, **options)
    figure = Figure(figsize=(28, 4), dpi=20)
    for draw, ax in zip(PLOTS.values(), figure.subplots(1, len(PLOTS)), strict=True):
        assert draw(graph, ax=ax) is ax
        assert 0 < ax.viewLim.width < np.inf
        assert 0 < ax.viewLim.height < np.inf
        assert all([ax.get_title(), ax.get_xlabel(), ax.get_ylabel(), drawn.caption(ax)])
    figure.savefig(io.BytesIO(), format="raw")


def test_without_axes_each_plot_makes_a_figure(graph):
    mpl.use("agg")
    figures = {draw(graph).figure for draw in PLOTS.values()}
    plt.close("all")
    assert len(figures) == len(PLOTS)


def test_ids_and_column_names_stay_text():
    ids, names = ["$a^$", "_b$x$"], ["$ to $", "_$\\nope$"]
    table = pa.table({"id": [*ids, "c"], names[0]: [0, 1, 3], names[1]: [0, 2, 1]})
    graph = rnggraph.build(table, kmax=2, id_column="id")
    left, right = Figure().subplots(1, 2)
    plot.points(graph, 1, mark=ids, ax=left)
    plot.together(graph, *ids, ax=right)
    svg = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        left.figure.savefig(svg, format="svg")
    for text in [*ids, *names, "Where $a^$ and _b$x$ share a cluster"]:
        assert f">{text}</text>" in svg.getvalue()


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({"metric": "haversine"}, "ε (km)"),
        ({"metric": "cosine"}, "ε (cosine distance)"),
        ({"metric": "manhattan"}, "ε (manhattan distance)"),
        ({"scale": "standard"}, "ε (euclidean distance, scaled columns)"),
    ],
)
def test_eps_has_its_unit(options, label):
    graph = rnggraph.build(CLOUD[:, :2] * 10, kmax=2, **options)
    for name in ("cluster_counts", "together", "condensed_tree", "reachability"):
        assert PLOTS[name](graph, ax=Figure().subplots()).get_ylabel() == label


def test_large_numbers_keep_their_digits_and_do_not_collide(ax):
    metres = rnggraph.build(CLOUD[:, :2] * 20_000 + [500_000, 4_200_000], kmax=2)
    plot.points(metres, 2, eps=1234.5, ax=ax).figure.draw_without_rendering()
    assert "ε = 1,234.5:" in ax.get_title()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_projection_says_so(ax):
    assert "projection of 3 columns" in drawn.caption(plot.points(rnggraph.build(CLOUD), 4, ax=ax))


@pytest.mark.parametrize("name", PLOTS)
def test_what_is_no_graph_or_no_axes_is_refused(graph, ax, name):
    with pytest.raises(rnggraph.InputError, match="takes a graph, not a Hierarchy"):
        PLOTS[name](graph.hierarchy(2), ax=ax)
    with pytest.raises(rnggraph.InputError, match="one matplotlib Axes, not a ndarray"):
        PLOTS[name](graph, ax=Figure().subplots(2))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("points", {"mpts": 11}, "kmax 10"),
        ("points", {"edges": "tree"}, "mst, rng"),
        ("points", {"mark": [999]}, "no point has the id 999"),
        ("reachability", {"eps": -1}, "zero or more"),
        ("condensed_tree", {"min_cluster_size": 1}, "at least 2"),
        ("cluster_flow", {"method": "best"}, "eom, leaf"),
        ("cluster_counts", {"eps_range": (0, 1)}, "0 < low < high"),
        ("cluster_counts", {"eps_range": 3}, "0 < low < high"),
        ("agreement", {"index": "nmi"}, "hai, ari"),
        ("together", {"a": [0, 1]}, "one id"),
    ],
)
def test_a_bad_argument_is_named_and_leaves_no_figure(graph, name, options, message):
    with pytest.raises(rnggraph.InputError, match=message):
        PLOTS[name](graph, **options)
    assert not plt.get_fignums()


@pytest.mark.slow
def test_without_matplotlib_the_error_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import rnggraph; rnggraph.plot"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "pip install 'rnggraph[plot]'" in run.stderr.splitlines()[-1]


@pytest.mark.slow
def test_the_readme_picture_is_small_and_made_by_its_command(tmp_path):
    made = tmp_path / "overview.png"
    readme_picture.save(readme_picture.overview(), made)
    assert max(path.stat().st_size for path in (made, readme_picture.PICTURE)) < 250_000
    with Image.open(made) as new, Image.open(readme_picture.PICTURE) as kept:
        # Coarsely, as fonts and margins shift between releases of matplotlib.
        first, second = (np.array(image.convert("RGB").reduce(60), int) for image in (new, kept))
    assert abs(first - second).mean() < 5
