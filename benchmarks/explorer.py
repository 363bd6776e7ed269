"""Measure the explorer: the page's size, the time to open it, and the time to redraw.

    python -m benchmarks.explorer [--points N] [--kmax K] [--dimensions D] [--density 2]

A redraw is all that one pointer move over the map does: the cut, the colours, the text, the layout
and every canvas, until its pixels can be read. The browser has no GPU, and a window of 1366 × 768.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import rnggraph
from benchmarks.workloads import Workload
from tools.browser import headless_browser

MOVES = 200

# The pointer wanders over the whole map, so each move is to another setting.
_SWEEP = """async (moves) => {
  const map = document.getElementById("map");
  const times = [];
  for (let move = 0; move < moves; move++) {
    await new Promise(requestAnimationFrame);
    const box = map.getBoundingClientRect();
    const { left, top, width, height } = explorer.map.chart;
    const clientX = box.left + left + 1 + (width - 2) * ((move * 0.618) % 1);
    const clientY = box.top + top + 1 + (height - 2) * ((move * 0.377) % 1);
    const before = explorer.view;
    const start = performance.now();
    map.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY, pointerType: "mouse" }));
    for (const canvas of document.querySelectorAll("canvas")) {
      canvas.getContext("2d").getImageData(0, 0, 1, 1);
    }
    times.push(performance.now() - start);
    if (explorer.view === before) throw new Error("a move redrew nothing");
  }
  return times;
}"""


def spread(milliseconds: list[float]) -> str:
    """The median and the 95th percentile."""
    return "{:.1f} ms, {:.1f} ms".format(*np.percentile(milliseconds, [50, 95]))


def main() -> None:
    """Print a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--kmax", type=int, default=16)
    parser.add_argument("--dimensions", type=int, default=2)
    parser.add_argument("--density", type=int, default=1, help="device pixels to a CSS pixel")
    arguments = parser.parse_args()
    X = Workload(arguments.points, arguments.dimensions, arguments.kmax).points()
    rnggraph.explore(rnggraph.build(X[:2000], arguments.kmax))  # Compiles the kernels.
    graph = rnggraph.build(X, arguments.kmax)

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "page.html"
        start = time.perf_counter()
        rnggraph.explore(graph).save(file)
        rows = {"write the page": f"{time.perf_counter() - start:.1f} s"}
        rows["size"] = f"{file.stat().st_size / 1e6:.1f} MB"
        with headless_browser() as browser:
            window = {"width": 1366, "height": 768}
            page = browser.new_page(viewport=window, device_scale_factor=arguments.density)
            start = time.perf_counter()
            page.goto(file.as_uri())
            page.locator("#summary b").wait_for(timeout=120_000)
            rows["open it"] = f"{time.perf_counter() - start:.1f} s"
            rows["redraw: median, 95th percentile"] = spread(page.evaluate(_SWEEP, MOVES))
            page.press("#points", "Enter")
            rows["the same, following a point"] = spread(page.evaluate(_SWEEP, MOVES))

    print(f"| {arguments.points:,} points, kmax {arguments.kmax} | |\n|---|---|")
    for what, figure in rows.items():
        print(f"| {what} | {figure} |")


if __name__ == "__main__":
    main()
