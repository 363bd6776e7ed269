"""An explorer page in a real browser, driven and read as a user would."""

import csv
import io
from contextlib import contextmanager
from pathlib import Path

import numpy as np

_PIXELS = """() => {
  const { chart, x, y } = explorer.scatter;
  const { width, height } = chart.canvas;
  const pixels = chart.pen.getImageData(0, 0, width, height).data;
  return Array.from(x, (_, point) => {
    const at = 4 * (Math.floor(y[point]) * width + Math.floor(x[point]));
    const hex = Array.from(pixels.slice(at, at + 3), (byte) => byte.toString(16).padStart(2, "0"));
    return "#" + hex.join("");
  });
}"""


class Screen:
    def __init__(self, page, folder):
        self.page, self._file = page, folder / "page.html"

    def open(self, view):
        view.save(self._file)
        return self.visit(self._file)

    def visit(self, file):
        self.page.goto(file.as_uri())
        self.page.locator("#summary b").wait_for()
        return self

    def text(self, id_):
        return self.page.locator(f"#{id_}").text_content()

    def enter(self, **values):
        for id_, value in values.items():
            self.page.fill(f"#{id_}", str(value))
            self.page.keyboard.press("Enter")

    @property
    def setting(self):
        return int(self.page.input_value("#mpts")), float(self.page.input_value("#eps"))

    @property
    def state(self):
        return self.page.evaluate("explorer.state")

    @property
    def labels(self):
        return self.page.evaluate("Array.from(explorer.view.clustering.labels)")

    @property
    def colours(self):
        """Of the pixel in the middle of each point."""
        return np.array(self.page.evaluate(_PIXELS))

    def cuts(self, settings):
        """The labels at many settings, without the time that drawing each would take."""
        script = "all => all.map(([m, eps]) => explorer.hierarchies.cut(m, eps).labels.join())"
        return [list(map(int, row.split(","))) for row in self.page.evaluate(script, settings)]

    def on_map(self, mpts, eps):
        """Where a setting is, for the pointer."""
        script = """([mpts, eps]) => {
          const { chart, scale, kmax } = explorer.map;
          return { x: chart.mptsX(mpts, kmax), y: scale.y(chart, eps) };
        }"""
        return self.page.evaluate(script, [mpts, eps])

    def hover(self, mpts, eps):
        self.page.hover("#map", position=self.on_map(mpts, eps))

    def position_of(self, point):
        script = "p => ({ x: explorer.scatter.x[p], y: explorer.scatter.y[p] })"
        return self.page.evaluate(script, point)

    def download(self):
        """The rows of the file, header first."""
        with self.page.expect_download() as download:
            self.page.click("#download")
        text = Path(download.value.path()).read_bytes().decode()
        return list(csv.reader(io.StringIO(text, newline="")))

    def run_python(self, **names):
        """The variables that the Python on screen leaves."""
        exec(self.text("python"), names)
        return names


def new_tab(browser):
    tab = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
    tab.set_default_timeout(120_000)
    return tab


@contextmanager
def watched_screen(tab, folder):
    """Fails if a script raises, the console shows an error, or a page asks for any resource."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error.stack),
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "request": lambda asked: asked.is_navigation_request() or faults.append(asked.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield Screen(tab, folder)
    tab.mouse.move(0, 0)  # Or the next page in this tab would open under the pointer.
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []
