// The scatter plot: drawing the points, panning and zooming, and picking a point.

const PICK_RADIUS = 10;
const FINGER_RADIUS = 22;
const NUMBERED_CLUSTERS = 12;
const PAN_KEYS = {
  ArrowLeft: [40, 0],
  ArrowRight: [-40, 0],
  ArrowUp: [0, 40],
  ArrowDown: [0, -40],
};
const ZOOM_KEYS = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 };

class Scatter {
  /** `actions` has pick(point or null), zoom(zoom), and describe(point), which gives lines. */
  constructor(picture, actions) {
    Object.assign(this, { picture, actions });
    this.chart = new Chart("points", { left: 72 });
    this.camera = new Camera(picture, this.chart);
    this.listenToPointer();
    this.listenToKeys();
  }

  listenToPointer() {
    const { actions } = this;
    listenToChart(this.chart, {
      choose: (at, { finger }) => {
        actions.pick(this.nearest(at, finger ? FINGER_RADIUS : PICK_RADIUS));
      },
      hover: (at, event) => {
        const point = at && this.nearest(at, PICK_RADIUS);
        return point === null ? hideTip() : showTip(event, actions.describe(point));
      },
      move: (movement) => this.move(movement),
    });
  }

  listenToKeys() {
    const { chart, camera, actions } = this;
    const press = (key) => {
      if (key in PAN_KEYS) this.move({ shift: PAN_KEYS[key] });
      else if (key in ZOOM_KEYS) this.move({ factor: ZOOM_KEYS[key] });
      else if (key === "0") actions.zoom(null);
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

  /** Pan or zoom: see `Camera.moved`. */
  move(movement) {
    hideTip();
    this.actions.zoom(this.camera.moved(movement));
  }

  /** Bring a point into view, if it is not. */
  reveal(point) {
    const [x, y] = [this.x[point], this.y[point]];
    if (Number.isNaN(x) || this.chart.contains(x, y)) return;
    const [across, down] = this.camera.middle();
    this.move({ shift: [across - x, down - y] });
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
    this.layOut(view.state.zoom);
    const [left, top] = [chart.left, chart.top].map((length) => Math.round(length * chart.density));
    this.dots.paint(chart.pen, left, top, view.pointColours, view.background);
    this.drawAxes();
    // Beside the colours of a column, a cluster's label would be read as one of its values.
    if (!view.byStay && !view.byColumn) this.numberClusters(view);
    const point = view.followed?.point;
    if (view.followed && chart.contains(this.x[point], this.y[point])) {
      chart.ring(this.x[point], this.y[point], 7, { width: 2 });
    }
    const second = [this.x[view.state.other], this.y[view.state.other]];
    if (chart.contains(...second)) chart.ring(...second, 7, { colour: PAIR_COLOUR, width: 2 });
  }

  layOut(zoom) {
    const { left, top, width, height, density } = this.chart;
    if (this.laidOutFor === `${width} ${height} ${density} ${zoom}`) return;
    this.laidOutFor = `${width} ${height} ${density} ${zoom}`;
    this.camera.set(zoom);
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
