"""Pointer, keyboard and notebook."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import rnggraph
from rnggraph import plot
from rnggraph.view.colours import NOISE, PALETTE
from tests.plot.drawn import row_colours

STRAY = 61
SIZES = [36, 16, 9, 1]


@pytest.fixture
def opened(screen, islands):
    return screen.open(rnggraph.explore(islands, mpts=3, eps=2))


def plot_colours(screen):
    """Those along the foot of the reachability plot."""
    script = """() => {
      const { pen, left, bottom, width } = explorer.reachability.chart;
      const foot = pen.getImageData(left, Math.round(bottom) - 1, width, 1).data;
      return [...new Set(new Uint32Array(foot.buffer))];
    }"""
    return {"#" + pixel.to_bytes(4, "little")[:3].hex() for pixel in screen.page.evaluate(script)}


def test_a_cluster_keeps_its_colour_and_noise_is_grey(opened, islands):
    own = np.repeat([*PALETTE[:3], NOISE], SIZES)
    assert opened.colours.tolist() == own.tolist()
    for mpts, near in [(2, 2.5), (6, 2.5), (4, 1.1), (6, 1.5), (3, 0.9)]:
        opened.hover(mpts, near)
        labels = islands.hierarchy(mpts).cut(opened.setting[1])
        large = np.bincount(labels + 1)[labels + 1] >= 5
        expected = np.where(labels < 0, NOISE, own)
        assert opened.colours[large].tolist() == expected[large].tolist()
        assert plot_colours(opened) == set(opened.colours)

    opened.hover(3, 5)  # The two largest have merged, and the third is now cluster 1.
    assert opened.colours.tolist() == np.repeat([*PALETTE[:3:2], NOISE], [52, 9, 1]).tolist()


@pytest.mark.parametrize(
    ("setting", "most"), [({}, 300), ({"mpts": 3}, 300), ({"mpts": 3, "eps": 0.7}, None)], ids=str
)
def test_it_opens_in_the_colours_of_the_plots(screen, setting, most):
    random = np.random.default_rng(0)
    blobs = [random.normal([12 * i, 12 * i], 0.1 * i, (8 * i, 2)) for i in range(1, 11)]
    graph = rnggraph.build(np.vstack(blobs), 24)
    ax = plot.points(graph, min_cluster_size=8, **setting, ax=Figure().subplots())
    screen.open(rnggraph.explore(graph, min_cluster_size=8, **setting, max_points=most))
    shown = np.array(screen.page.evaluate("Array.from(explorer.view.pointColours, css)"))
    plotted = row_colours(ax, graph)[screen.run_python(g=graph).get("rows", slice(None))]
    in_both = np.isin(shown, PALETTE) & (plotted != NOISE)
    assert len(set(shown[in_both])) >= 8
    assert shown[in_both].tolist() == plotted[in_both].tolist()


def test_pointing_tries_a_setting_and_clicking_keeps_it(opened):
    opened.hover(5, 5)
    tried = opened.setting
    assert tried == (5, pytest.approx(5, rel=0.03))
    opened.page.hover("h1")
    assert opened.setting == (3, 2)
    opened.page.click("#map", position=opened.on_map(5, 5))
    opened.page.hover("h1")
    assert opened.setting == tried
    opened.page.click("#reachability", position={"x": 200, "y": 8})
    assert opened.setting[1] > 9
    opened.page.click("#reset")
    assert opened.setting == (3, 2)


def test_a_click_follows_a_point_and_colours_who_stays(opened, islands):
    opened.enter(eps=1)
    opened.page.click("#zoom-out")
    opened.page.click("#points", position=opened.position_of(14))
    assert opened.page.input_value("#id") == "14"
    companions = islands.companions(14, 1)
    colours = opened.colours[companions["id"].to_numpy()]
    stays = companions["max_mpts"].to_pylist()
    assert len(set(zip(colours, stays, strict=True))) == len(set(colours)) == len(set(stays)) == 3
    assert NOISE not in colours
    assert set(opened.colours[36:]) == {NOISE}
    opened.page.uncheck("#colour-companions")
    assert opened.colours[36] == PALETTE[1]
    opened.page.click("#unpick")
    assert opened.page.is_hidden("#companions-panel")


def test_dragging_moves_the_points_and_picks_none(opened):
    before, mouse = opened.position_of(STRAY), opened.page.mouse
    opened.page.hover("#points", position=before)
    assert opened.text("tip") == f"{STRAY}noise"
    box = opened.page.locator("#points").bounding_box()
    mouse.down()
    mouse.move(box["x"] + before["x"] - 50, box["y"] + before["y"] + 30)
    mouse.up()
    moved = {"x": before["x"] - 50, "y": before["y"] + 30}
    assert opened.position_of(STRAY) == pytest.approx(moved, abs=1)
    assert opened.page.is_hidden("#followed")


def test_the_keyboard_alone_does_everything(opened, islands):
    def press(*keys):
        for key in keys:
            opened.page.keyboard.press(key)

    press("Tab", "Tab", "Enter")
    assert opened.labels == islands.choose().labels.tolist()
    press(*["Tab"] * len(islands.choose().alternatives))
    press(*["Tab"] * 5, "ArrowRight", "ArrowRight", "ArrowLeft", "PageDown", "ArrowUp")
    mpts, eps = opened.setting
    assert mpts == 4
    assert 1.5 < eps < 2
    assert opened.labels == islands.hierarchy(mpts).cut(eps).tolist()
    press("Shift+ArrowRight")
    assert opened.setting == (6, eps)

    fitted = opened.position_of(0)
    press(*["Tab"] * 4, "+")
    assert opened.position_of(0)["x"] < fitted["x"]
    press("0", "Enter")
    assert opened.position_of(0) == fitted
    assert opened.page.is_visible("#followed")
    press("Escape")
    assert opened.page.is_hidden("#followed")
    press("Tab", "4", "0", "Enter")
    assert (
        opened.text("picked") == f"40 · cluster 1, of {len(islands.cluster_of(40, 6, eps))} points"
    )


def test_a_mistake_is_named_and_changes_nothing(opened):
    for field, typed, cause in [
        ("mpts", 7, "from 1 to 6"),
        ("mpts", 2.5, "whole number"),
        ("eps", -1, "0 or more"),
        ("eps", "", "0 or more"),
    ]:
        opened.enter(**{field: typed})
        assert cause in opened.text("problem")
        assert (opened.state["mpts"], opened.state["eps"]) == (3, 2)
        opened.page.keyboard.press("Escape")
        assert (opened.setting, opened.text("problem")) == ((3, 2), "")
    opened.enter(id="<b>62")
    assert opened.text("pick-problem") == "No point has the id “<b>62”."


def test_copy_puts_the_code_on_the_clipboard(opened):
    opened.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    opened.page.click("[data-copies=python]")
    opened.page.get_by_text("Copied").wait_for()
    assert opened.page.evaluate("navigator.clipboard.readText()") == opened.text("python")


def test_several_in_one_notebook_do_not_clash(screen, islands, tmp_path):
    views = [rnggraph.explore(islands, mpts=mpts, eps=1, name='"&amp;') for mpts in (2, 5)]
    cells = "".join(view._repr_html_() for view in views)
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f'<meta charset="utf-8"><p hidden style="width: 760px">{cells}', "utf-8")
    screen.page.goto(notebook.as_uri())
    first, second = screen.page.frames[1:]
    second.locator("#summary b").wait_for(state="attached")  # Opened in a tab that is out of sight.
    screen.page.evaluate("document.querySelector('p').hidden = false")
    first.fill("#eps", "5")
    first.press("#eps", "Enter")
    assert first.inner_text("#summary b") == "2 clusters"
    assert second.inner_text("#summary b") == "1 cluster"
    assert (screen.page.url, first.url) == (notebook.as_uri(), "about:srcdoc")
    assert second.inner_text("h1") == '"&amp;'
    fits = """async () => {
      await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
      const { scrollWidth, clientWidth } = document.documentElement;
      return [scrollWidth - clientWidth, innerHeight - document.body.offsetHeight];
    }"""
    assert first.evaluate(fits) == [0, 1]
    assert second.evaluate("explorer.scatter.dots.spots.length") == islands.n_points
