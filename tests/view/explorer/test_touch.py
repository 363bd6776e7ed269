"""A phone: on every chart, a swipe scrolls, a tap chooses and a pinch zooms."""

import pytest

import rnggraph
from tests.view.explorer.screen import watched_screen

CHARTS = ["map", "points", "reachability", "stay-chart", "pair-chart"]


class Phone:
    def __init__(self, screen):
        self.screen, self.page = screen, screen.page
        self.session = self.page.context.new_cdp_session(self.page)

    def middle_of(self, chart):
        """Scroll a chart to the middle of the screen, and say where it is."""
        script = """(id) => {
          byId(id).scrollIntoView({ block: "center" });
          const box = byId(id).getBoundingClientRect();
          return [box.x + box.width / 2, box.y + box.height / 2];
        }"""
        place = self.page.evaluate(script, chart)
        self.wait_for_frames()
        return place

    def wait_for_frames(self):
        self.page.evaluate(
            "new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)))"
        )

    def touch(self, *moments):
        """Each moment has the (x, y) of every finger."""
        for number, fingers in enumerate([*moments, []]):
            kind = "touchEnd" if not fingers else "touchMove" if number else "touchStart"
            points = [{"x": x, "y": y, "id": i} for i, (x, y) in enumerate(fingers)]
            if kind == "touchEnd" and len(moments) > 1:
                self.page.wait_for_timeout(100)  # Fingers at rest, or the page would scroll on.
            self.session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        self.wait_for_frames()

    def tap(self, chart, position):
        self.middle_of(chart)
        box = self.page.locator(f"#{chart}").bounding_box()
        self.page.evaluate("window.clicked = false; void (onclick = () => (clicked = true))")
        self.touch([(box["x"] + position["x"], box["y"] + position["y"])])
        self.page.wait_for_function("() => clicked")
        return self.screen.state


@pytest.fixture(scope="module")
def shared_phone(browser, islands, tmp_path_factory):
    size = {"width": 390, "height": 720}
    tab = browser.new_page(viewport=size, has_touch=True, is_mobile=True, offline=True)
    with watched_screen(tab, tmp_path_factory.mktemp("phone")) as screen:
        yield Phone(screen.open(rnggraph.explore(islands, mpts=3, eps=2)))


@pytest.fixture
def phone(shared_phone):
    shared_phone.session.send("Emulation.setPageScaleFactor", {"pageScaleFactor": 1})
    shared_phone.page.evaluate("explorer.change({ ...explorer.opening, point: 14, other: 40 })")
    return shared_phone


def test_every_chart_is_tested(phone):
    assert phone.page.evaluate("[...document.querySelectorAll('canvas')].map(c => c.id)") == CHARTS


@pytest.mark.parametrize("chart", CHARTS)
def test_a_swipe_scrolls_and_changes_nothing(phone, chart):
    x, y = phone.middle_of(chart)
    state, top = phone.screen.state, phone.page.evaluate("scrollY")
    phone.touch(*[[(x + step, y - 20 * step)] for step in range(5)])
    assert phone.page.evaluate("scrollY") > top + 40
    assert (phone.screen.state, phone.screen.setting) == (state, (3, 2))


def test_a_tap_chooses(phone):
    screen = phone.screen
    state = phone.tap("map", screen.on_map(5, 5))
    assert (state["mpts"], state["eps"]) == screen.setting == (5, pytest.approx(5, rel=0.03))
    assert phone.tap("reachability", {"x": 200, "y": 10})["eps"] > 8
    assert phone.tap("stay-chart", {"x": 70, "y": 30})["mpts"] == 1
    state = phone.tap("pair-chart", {"x": 310, "y": 10})
    assert (state["mpts"], state["eps"] > 8) == (6, True)
    assert phone.tap("pair-chart", {"x": 310, "y": 115})["eps"] < 2
    beside = screen.position_of(61)
    assert phone.tap("points", {**beside, "x": beside["x"] + 15})["point"] == 61
    assert phone.page.is_hidden("#tip")


@pytest.mark.parametrize("chart", CHARTS)
def test_a_pinch_zooms_the_points_or_else_the_page(phone, chart):
    x, y = phone.middle_of(chart)
    state = phone.screen.state
    phone.touch(*[[(x - gap, y), (x + gap, y)] for gap in range(30, 91, 15)])
    scale = phone.page.evaluate("visualViewport.scale")
    if chart == "points":
        assert (phone.screen.state["zoom"][0], scale) == (pytest.approx(3), 1)
        assert {**phone.screen.state, "zoom": None} == state
    else:
        assert scale > 1.3
        assert phone.screen.state == state
