"""The view in the URL, the fields, and what the numbers on screen describe."""

import re

import pytest

import rnggraph


@pytest.fixture(scope="module")
def file(islands, tmp_path_factory):
    path = tmp_path_factory.mktemp("state") / "page.html"
    rnggraph.explore(islands, mpts=3, eps=2).save(path)
    return path


@pytest.fixture
def opened(screen, file):
    return screen.visit(file)


def reloaded(screen):
    screen.page.reload()
    screen.page.locator("#summary b").wait_for()


def go_back(screen, until):
    screen.page.go_back()
    screen.page.wait_for_selector(f"#python:has-text('{until}')")


def test_a_reload_back_and_a_link_keep_the_view(opened, islands, file):
    page = opened.page
    opened.enter(mpts=4, eps=1.5, id=14)
    page.click("#zoom-in")
    page.uncheck("#colour-companions")
    page.evaluate("explorer.change({ other: 40, cluster: 55 })")
    link, state, place = page.url, opened.state, opened.position_of(0)
    assert "#mpts=4&eps=1.5&point=14&other=40&cluster=55&" in link

    def assert_kept():
        assert opened.state == {**state, "zoom": pytest.approx(state["zoom"], rel=1e-5)}
        assert (opened.setting, page.input_value("#id")) == ((4, 1.5), "14")
        assert opened.labels == islands.hierarchy(4).cut(1.5).tolist()
        assert opened.position_of(0) == pytest.approx(place, abs=0.01)
        assert not page.is_checked("#colour-companions")

    reloaded(opened)
    assert_kept()
    page.click("#choices button >> nth=1")
    reloaded(opened)
    assert opened.labels == islands.choose().labels.tolist()
    page.fill("#eps", "77")
    page.keyboard.press("Enter")
    go_back(opened, "g.choose()")
    go_back(opened, "cut(1.5)")
    assert_kept()

    page.fill("#eps", "nonsense")  # A browser would put this back in the field.
    page.goto("about:blank")
    go_back(opened, "cut(1.5)")
    assert_kept()
    opened.visit(file).page.goto(link)
    page.wait_for_selector("#followed")
    assert_kept()


def test_a_drag_is_one_step_of_the_history(opened):
    mouse, box = opened.page.mouse, opened.page.locator("#map").bounding_box()
    opened.hover(2, 1.5)
    mouse.down()
    end = opened.on_map(6, 5)
    mouse.move(box["x"] + end["x"], box["y"] + end["y"], steps=5)
    mouse.up()
    mouse.move(0, 0)
    assert "#mpts=6&" in opened.page.url
    go_back(opened, "hierarchy(3).cut(2)")


def test_a_bad_fragment_does_no_harm(opened, file):
    opening = opened.state
    for bad in [
        "mpts=7&eps=-1&point=nobody&other=&cluster=-1&choice=99&colourBy=constructor&zoom=1_2",
        "mpts=1.5&eps=1e999&zoom=NaN_0_0&choice=length&__proto__=1&%E0%A4%A&point=<img>",
    ]:
        opened.page.goto(f"{file.as_uri()}#{bad}")
        reloaded(opened)
        assert opened.state == opening
    opened.page.goto(f"{file.as_uri()}#mpts=5&eps=&zoom=-3_1e300_-1e300")
    reloaded(opened)
    assert opened.setting == (5, 2)
    assert opened.page.evaluate("explorer.scatter.dots.visible.length") > 0


def test_a_field_takes_what_was_meant(opened):
    page = opened.page
    for typed, meant in [("75,5", 75.5), ("0,125", 0.125), (" 1e-1 ", 0.1), (".5", 0.5)]:
        page.fill("#eps", "")
        page.keyboard.type(f"{typed}\n")
        assert opened.state["eps"] == opened.setting[1] == meant

    page.fill("#eps", "4.")
    opened.hover(5, 1)
    page.keyboard.type("2")
    assert page.input_value("#eps") == "4.2"
    page.hover("#eps")
    page.keyboard.press("ArrowUp")
    assert 4.2 < opened.state["eps"] < 4.6
    page.fill("#mpts", "5")
    page.keyboard.press("ArrowDown")
    page.hover("#mpts")
    page.mouse.wheel(0, -100)
    assert opened.setting == (4, opened.state["eps"])
    page.fill("#eps", "3")
    assert len(opened.download()) == 63
    assert opened.state["eps"] == 3


def test_a_refusal_is_beside_the_field_and_stops_the_download(opened):
    page, downloads = opened.page, []
    place = page.locator("#map").bounding_box()
    opened.enter(eps="1,000")
    assert opened.text("problem") == "Type 1000 or 1.000. The page still shows mpts 3, ε 2."
    assert page.locator("#map").bounding_box() == place

    help_ = page.locator("#follow-help")
    below = help_.evaluate("text => text.offsetTop")
    opened.enter(id="nobody")
    assert page.is_visible("#pick-problem")
    assert help_.evaluate("text => text.offsetTop") == below

    page.evaluate("scrollTo(0, 300)")
    opened.enter(eps="1/2", mpts=4)
    field, problem = (page.locator(id_).bounding_box() for id_ in ("#eps", "#problem"))
    assert problem["x"] == pytest.approx(field["x"], abs=1)
    assert 0 <= problem["y"] - field["y"] - field["height"] < 12
    page.once("download", lambda download: downloads.append(download.suggested_filename))
    page.click("#download", force=True)
    assert page.input_value(":focus") == "1/2"
    opened.enter(eps=0.5)
    opened.download()
    assert downloads == ["points-labels-mpts4-eps0.5.csv"]


def test_plus_zooms_to_the_middle_of_the_view(opened):
    opened.page.press("#points", "ArrowLeft")
    x, y = opened.page.evaluate("explorer.scatter.camera.middle()")
    before = opened.position_of(0)
    opened.page.click("#zoom-in")
    after = {"x": x + 1.6 * (before["x"] - x), "y": y + 1.6 * (before["y"] - y)}
    assert opened.position_of(0) == pytest.approx(after, abs=0.01)


def test_on_a_sample_each_count_says_what_it_counts(screen, airports):
    screen.open(rnggraph.explore(airports, max_points=300)).enter(mpts=4, eps="50 km")
    assert screen.setting == (4, 50)
    screen.hover(4, 50)
    count = airports.cluster_counts([screen.setting[1]], 5)[3, 0]
    assert screen.text("tip").endswith(f"{count} clusters of 5+ points in all 3,376 rows")
    assert screen.text("summary").startswith("In the sample: ")
    assert "sampled points" in screen.text("legend")


def test_nothing_is_cut_off(screen, airports):
    cut_off = """() => [...document.querySelectorAll("html, section, p, pre, h2, dl")]
      .filter((e) => e.scrollWidth > e.clientWidth + 1 && e.clientWidth
        || e.scrollHeight > e.clientHeight + 1 && getComputedStyle(e).overflowY !== "visible")
      .map((e) => e.id || e.tagName)"""
    screen.open(rnggraph.explore(airports)).enter(id="JFK", other="BOS", search="york")
    screen.page.uncheck("#colour-companions")
    for width in (390, 700, 1280):
        screen.page.set_viewport_size({"width": width, "height": 900})
        heights = set()
        for mpts, eps in [(10, 70), (2, 30)]:
            screen.enter(mpts=mpts, eps=eps)
            count = airports.cluster_counts([eps], 5)[mpts - 1, 0]
            listed = screen.page.locator("#legend span b").count()
            more = re.findall(r"and (\d+) more cluster", screen.text("legend"))
            assert listed + sum(map(int, more)) == count
            assert listed >= (20 if width == 1280 else 10)
            assert screen.page.evaluate(cut_off) == []
            heights.add(screen.page.locator("#legend").bounding_box()["height"])
        assert len(heights) == 1
