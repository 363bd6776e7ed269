// The logarithmic ε axis that the heat map and the reachability plot share. Its *steps* are the
// values of ε at which the page has cluster counts.

class EpsScale {
  constructor(data) {
    this.steps = data.steps;
    [this.low, this.high] = [this.steps[0], this.steps.at(-1)];
    this.span = Math.log(this.high) - Math.log(this.low);
    this.title = data.unit ? `distance ε (${data.unit})` : "distance ε";
  }

  /** The y position of ε. A value outside the steps is drawn at the edge of the chart. */
  y(chart, eps) {
    const share = (Math.log(eps) - Math.log(this.low)) / this.span;
    return chart.bottom - clamp(share, 0, 1) * chart.height;
  }

  /** The index of the step nearest to a y position. */
  stepAt(chart, y) {
    const distances = this.steps.map((eps) => Math.abs(this.y(chart, eps) - y));
    return distances.indexOf(Math.min(...distances));
  }

  /** The setting at a position on a chart of mpts and ε. */
  settingAt(chart, [x, y], kmax) {
    return { mpts: chart.mptsAt(x, kmax), eps: this.steps[this.stepAt(chart, y)] };
  }

  /** The ε that is `count` steps above or below `eps`, which need not be a step itself. */
  moved(eps, count) {
    const onward = this.steps.filter((step) => (count > 0 ? step > eps : step < eps));
    if (count < 0) onward.reverse();
    return onward[Math.min(Math.abs(count), onward.length) - 1] ?? eps;
  }

  drawAxis(chart) {
    const ticks = this.tickValues(chart.height / 24);
    chart.axisLeft(this.title, ticks.map((eps) => [this.y(chart, eps), tickText(eps)]));
  }

  tickValues(most) {
    const decades = this.span / Math.LN10;
    if (decades < 1) return roundValues(this.low, this.high, most * 0.7);
    const factors = [[1, 2, 5], [1, 3]].find((some) => some.length * decades <= most) ?? [1];
    const stride = Math.ceil(decades / Math.max(most, 1));
    const values = [];
    for (let power = Math.floor(Math.log10(this.low)); 10 ** power <= this.high; power += stride) {
      values.push(...factors.map((factor) => Number(`${factor}e${power}`)));
    }
    return values.filter((eps) => eps >= this.low && eps <= this.high);
  }
}
