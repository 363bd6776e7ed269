// The heat map of cluster counts over mpts and ε, which is also the page's main control.

const NO_CLUSTERS = "#eeeeee";
const FOLLOWED = "#d1395c";
const MAP_KEYS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
  PageUp: [0, 10],
  PageDown: [0, -10],
};

class SettingsMap {
  /** `actions` has preview(setting or null), keep(setting, options), step(mpts, steps, options). */
  constructor(data, scale, actions) {
    Object.assign(this, { data, scale, kmax: data.orderings.length });
    this.chart = new Chart("map", { top: 18 });
    this.most = data.counts.reduce((a, b) => Math.max(a, b), 1);
    this.backdrop = element("canvas");
    this.listen(actions);
    byId("map-key").append(
      element("span", patch("swatch", NO_CLUSTERS), "none"),
      rampKey("1", COUNT_RAMP.map(css), grouped(this.most)),
      element("span", `clusters of ${grouped(data.minClusterSize)}+ points${inAllRows(data)}`),
    );
  }

  countText(count) {
    const size = grouped(this.data.minClusterSize);
    return `${counted(count, "cluster")} of ${size}+ points${inAllRows(this.data)}`;
  }

  count(mpts, step) {
    return this.data.counts[(mpts - 1) * this.scale.steps.length + step];
  }

  listen({ preview, keep, step }) {
    const { chart, scale } = this;
    const settingAt = (at) => scale.settingAt(chart, at, this.kmax);
    listenToChart(chart, {
      choose: (at, options) => keep(settingAt(at), options),
      hover: (at, event) => {
        preview(at && settingAt(at));
        if (!at) return hideTip();
        const { mpts, eps } = settingAt(at);
        const count = this.count(mpts, scale.steps.indexOf(eps));
        showTip(event, [`mpts ${mpts}, ${epsText(this.data, eps)}`, this.countText(count)]);
      },
    });
    chart.canvas.addEventListener("keydown", (event) => {
      const move = MAP_KEYS[event.key];
      if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      hideTip();
      step(...move.map((count) => count * (event.shiftKey ? 5 : 1)), { amend: event.repeat });
    });
  }

  draw({ shown, kept, choice, followed, pair }) {
    const { chart, scale, kmax } = this;
    this.drawBackdrop();
    const place = (mpts, eps) => [chart.mptsX(mpts, kmax), scale.y(chart, eps)];
    if (followed && Number.isFinite(followed.cores[0])) {
      const corners = followed.cores.map((core, i) => place(i + 1, core));
      chart.line(corners, { colour: FOLLOWED, dash: [4, 3] });
      const style = { align: "right", colour: FOLLOWED, halo: true };
      const name = shortName(this.data.ids[followed.point]);
      chart.text(`under the dashes, ${name} is noise`, chart.right - 5, chart.bottom - 9, style);
    }
    if (pair) drawMergeCurve(chart, scale, pair);
    if (choice) return; // It is at no one ε.
    const [x, y] = place(shown.mpts, shown.eps);
    chart.line([[chart.left, y], [chart.right, y]], { width: 0.75 });
    chart.line([[x, chart.top], [x, chart.bottom]], { width: 0.75 });
    chart.ring(...place(kept.mpts, kept.eps), 5, { width: 2 });
  }

  /** The cells and axes change only on a resize, so they are drawn once and then copied. */
  drawBackdrop() {
    const { chart, backdrop } = this;
    const { canvas } = chart;
    chart.clear();
    if (!canvas.width || !canvas.height) return;
    if (this.backdropSize === `${canvas.width} ${canvas.height}`) {
      const size = [canvas.width / chart.density, canvas.height / chart.density];
      chart.pen.drawImage(backdrop, 0, 0, ...size);
      return;
    }
    this.drawCells();
    for (const share of [0.12, 0.5, 0.88]) this.writeCounts(Math.ceil(share * this.kmax));
    this.drawAxes();
    this.backdropSize = `${canvas.width} ${canvas.height}`;
    [backdrop.width, backdrop.height] = [canvas.width, canvas.height];
    backdrop.getContext("2d").drawImage(canvas, 0, 0);
  }

  drawCells() {
    const { chart, scale, kmax } = this;
    const heights = scale.steps.map((eps) => scale.y(chart, eps));
    const between = (step, other) => (heights[step] + (heights[other] ?? heights[step])) / 2;
    for (let mpts = 1; mpts <= kmax; mpts++) {
      const [left, right] = [chart.mptsX(mpts - 0.5, kmax), chart.mptsX(mpts + 0.5, kmax)];
      heights.forEach((_, step) => {
        const count = this.count(mpts, step);
        const colour = count ? css(alongRamp(COUNT_RAMP, this.shade(count))) : NO_CLUSTERS;
        chart.fill(colour, left, between(step, step + 1), right, between(step, step - 1));
      });
    }
  }

  /** The position of a count on the colour scale, from 0 to 1. */
  shade(count) {
    return Math.log(count) / Math.log(Math.max(this.most, 2));
  }

  /** Write the counts of one mpts, wherever a count holds for long enough that its text fits. */
  writeCounts(mpts) {
    const { chart, scale } = this;
    let start = 0;
    scale.steps.forEach((eps, step) => {
      const count = this.count(mpts, step);
      if (step + 1 < scale.steps.length && this.count(mpts, step + 1) === count) return;
      const [bottom, top] = [scale.y(chart, scale.steps[start]), scale.y(chart, eps)];
      start = step + 1;
      if (!count || bottom - top < 11) return;
      const colour = this.shade(count) > 0.5 ? "white" : INK;
      chart.text(String(count), chart.mptsX(mpts, this.kmax), (top + bottom) / 2, { colour });
    });
  }

  drawAxes() {
    const { chart, kmax } = this;
    const { suggested, minClusterSize } = this.data;
    this.scale.drawAxis(chart);
    chart.mptsAxis("mpts: the points needed within ε", kmax);
    if (suggested === null) return;
    const x = chart.mptsX(suggested, kmax);
    const words = `suggested for ${grouped(minClusterSize)}+ points`;
    if (x < chart.left + chart.width / 2) chart.text(`▼ ${words}`, x - 5, 9, { align: "left" });
    else chart.text(`${words} ▼`, x + 5, 9, { align: "right" });
  }
}
