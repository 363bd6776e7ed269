// The scatter plot: drawing the points, panning and zooming, and picking a point.

const PICK_RADIUS = 10;
const DRAG_THRESHOLD = 4;
const NUMBERED_CLUSTERS = 12;
const PAN_KEYS = {
  ArrowLeft: [40, 0],
  ArrowRight: [-40, 0],
  ArrowUp: [0, 40],
  ArrowDown: [0, -40],
};
const ZOOM_KEYS = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 };

class Scatter {
  /** `actions` has pick(point or null) and describe(point), which gives lines of text. */
  constructor(picture, actions) {
    Object.assign(this, { picture, actions });
    this.chart = new Chart("points", { left: 72 });
    this.camera = new Camera(picture, this.chart);
    this.listenToPointer();
    this.listenToKeys();
  }

  listenToPointer() {
    const { chart, camera, actions } = this;
    const on = (type, listener) => chart.canvas.addEventListener(type, listener);
    let press = null;
    on("pointerdown", (event) => {
      if (event.button !== 0) return;
      chart.canvas.setPointerCapture(event.pointerId);
      press = { at: chart.locate(event), dragged: false };
    });
    on("pointermove", (event) => {
      const at = chart.locate(event);
      if (!press) {
        const point = this.nearest(at, PICK_RADIUS);
        return point === null ? hideTip() : showTip(event, actions.describe(point));
      }
      const shift = [at[0] - press.at[0], at[1] - press.at[1]];
      if (!press.dragged && Math.hypot(...shift) < DRAG_THRESHOLD) return;
      press = { at, dragged: true };
      this.panOrZoom(() => camera.move(...shift));
    });
    on("pointerup", () => {
      if (press && !press.dragged) actions.pick(this.nearest(press.at, PICK_RADIUS));
    });
    on("lostpointercapture", () => (press = null));
    on("pointerleave", hideTip);
    on("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // A plain wheel scrolls the page or notebook.
      event.preventDefault();
      const factor = Math.exp(-clamp(event.deltaY, -40, 40) / 100);
      this.panOrZoom(() => camera.magnify(factor, chart.locate(event)));
    });
  }

  listenToKeys() {
    const { chart, camera, actions } = this;
    const press = (key) => {
      if (key in PAN_KEYS) this.panOrZoom(() => camera.move(...PAN_KEYS[key]));
      else if (key in ZOOM_KEYS) this.panOrZoom(() => camera.magnify(ZOOM_KEYS[key], this.focus()));
      else if (key === "0") this.panOrZoom(() => camera.fit());
      else if (key === "Enter") actions.pick(this.nearest(camera.middle(), Infinity));
      else if (key === "Escape") actions.pick(null);
      else return false;
      return true;
    };
    chart.canvas.addEventListener("keydown", (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey) return;
      if (press(event.key)) event.preventDefault();
    });
    for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-fit", "0"]]) {
      byId(id).addEventListener("click", () => press(key));
    }
  }

  /** Keys and buttons zoom to the followed point or the median, as the middle may be empty. */
  focus() {
    const point = this.view.followed?.point;
    const positions = [[this.x[point], this.y[point]], this.camera.median()];
    return positions.find((place) => this.chart.contains(...place)) ?? this.camera.middle();
  }

  /** Change the camera, and draw again. */
  panOrZoom(change) {
    change();
    hideTip();
    this.laidOutFor = null;
    this.draw(this.view);
  }

  /** Bring a point into view, if it is not. */
  reveal(point) {
    const [x, y] = [this.x[point], this.y[point]];
    if (Number.isNaN(x) || this.chart.contains(x, y)) return;
    const [across, down] = this.camera.middle();
    this.panOrZoom(() => this.camera.move(across - x, down - y));
  }

  nearest([across, down], radius) {
    if (!this.chart.contains(across, down)) return null;
    let [best, least] = [null, radius ** 2];
    for (const point of this.dots.visible) {
      const square = (this.x[point] - across) ** 2 + (this.y[point] - down) ** 2;
      if (square < least) [best, least] = [point, square];
    }
    return best;
  }

  draw(view) {
    const { chart } = this;
    this.view = view;
    chart.clear();
    this.layOut();
    const [left, top] = [chart.left, chart.top].map((length) => Math.round(length * chart.density));
    this.dots.paint(chart.pen, left, top, view.pointColours, view.background);
    this.drawAxes();
    if (!view.byStay) this.numberClusters(view);
    const point = view.followed?.point;
    if (view.followed && chart.contains(this.x[point], this.y[point])) {
      chart.ring(this.x[point], this.y[point], 7, { width: 2 });
    }
    const second = [this.x[view.state.other], this.y[view.state.other]];
    if (chart.contains(...second)) chart.ring(...second, 7, { colour: PAIR_COLOUR, width: 2 });
  }

  layOut() {
    const { left, top, width, height, density } = this.chart;
    if (this.laidOutFor === `${width} ${height} ${density}`) return;
    this.laidOutFor = `${width} ${height} ${density}`;
    [this.x, this.y] = this.camera.positions();
    let inView = 0;
    this.x.forEach((x, point) => (inView += this.chart.contains(x, this.y[point])));
    const radius = clamp(0.18 * Math.sqrt((width * height) / inView), 0.75, 3.5);
    this.dots = new Dots(
      Math.round(width * density),
      Math.round(height * density),
      this.x.map((x) => (x - left) * density),
      this.y.map((y) => (y - top) * density),
      radius * density,
    );
  }

  drawAxes() {
    const { chart, camera, picture } = this;
    const wrapped = (x) => (picture.isMap && Math.abs(x) > 180 ? x - 360 * Math.round(x / 360) : x);
    const across = camera.ticks(0, chart.left, chart.right - 12, chart.width / 70);
    const up = camera.ticks(1, chart.bottom, chart.top, chart.height / 40).filter(([, y]) => {
      return !picture.isMap || Math.abs(y) <= 90;
    });
    chart.axisBelow(picture.x.label, across.map(([x, value]) => [x, tickText(wrapped(value))]));
    chart.axisLeft(picture.y.label, up.map(([y, value]) => [y, tickText(value)]));
  }

  /** Write the labels of the largest clusters, so that more than colour tells them apart. */
  numberClusters({ leaders, large }) {
    const placed = [];
    leaders.slice(0, Math.min(large, NUMBERED_CLUSTERS)).forEach((point, label) => {
      const [x, y] = [this.x[point], this.y[point] - 9];
      const crowded = placed.some(([a, b]) => Math.abs(a - x) < 16 && Math.abs(b - y) < 13);
      if (crowded || !this.chart.contains(x, y)) return;
      placed.push([x, y]);
      this.chart.text(String(label), x, y, { colour: INK, halo: true });
    });
  }
}
