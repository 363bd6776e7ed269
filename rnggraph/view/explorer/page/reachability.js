// The reachability plot: the points in the ordering of one mpts, each as tall as the ε at which it
// merges with the point before it.

class Reachability {
  /** `keep` is called with the {eps} that is clicked or dragged to. */
  constructor(data, hierarchies, scale, keep) {
    Object.assign(this, { data, hierarchies, scale });
    this.chart = new Chart("reachability", { bottom: 8, left: 60 });
    listenToChart(this.chart, {
      choose: ([, y], options) => keep({ eps: scale.steps[scale.stepAt(this.chart, y)] }, options),
    });
  }

  draw({ shown, choice, pointColours, followed }) {
    const { chart, scale } = this;
    const mpts = choice?.mpts ?? shown.mpts;
    const ordering = this.hierarchies.orderings[mpts - 1];
    byId("reachability-title").textContent = `Reachability at mpts ${mpts}`;
    chart.clear();
    this.drawBars(ordering, pointColours);
    scale.drawAxis(chart);
    chart.axisBelow("", []);

    const position = followed?.positions[mpts - 1] ?? -1;
    if (position >= 0) {
      const x = chart.left + ((position + 0.5) / ordering.order.length) * chart.width;
      chart.line([[x, chart.top], [x, chart.bottom]], { colour: FOLLOWED, dash: [4, 3] });
      const toTheLeft = x > chart.left + chart.width / 2;
      const style = { align: toTheLeft ? "right" : "left", colour: FOLLOWED, halo: true };
      const name = shortName(this.data.ids[followed.point]);
      chart.text(name, x + (toTheLeft ? -5 : 5), chart.top + 6, style);
    }
    if (choice) return; // It is at no one ε.
    const y = scale.y(chart, shown.eps);
    chart.line([[chart.left, y], [chart.right, y]], { width: 1 });
    const style = { align: "left", colour: INK, halo: true };
    chart.text(epsText(this.data, shown.eps), chart.left + 8, y + (y < 24 ? 10 : -9), style);
  }

  /** Each pixel column shows its middle point, and behind it the tallest, so no peak is lost. */
  drawBars({ order, merge, core }, pointColours) {
    const { chart, scale } = this;
    const { levels } = this.hierarchies;
    const level = (p) => (p > 0 ? merge[p - 1] : core[0]);
    const columns = Math.min(order.length, Math.round(chart.width));
    const x = (column) => chart.left + (column / columns) * chart.width;
    for (let column = 0; column < columns; column++) {
      const start = Math.floor((column * order.length) / columns);
      const stop = Math.floor(((column + 1) * order.length) / columns);
      let tallest = start;
      for (let p = start + 1; p < stop; p++) if (level(p) > level(tallest)) tallest = p;
      for (const p of [tallest, (start + stop) >> 1]) {
        const top = Math.min(scale.y(chart, levels[level(p)]), chart.bottom - 2);
        chart.fill(css(pointColours[order[p]]), x(column), top, x(column + 1), chart.bottom);
      }
    }
  }
}
