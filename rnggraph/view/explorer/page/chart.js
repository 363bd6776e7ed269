// A canvas with a plotting area and axes, sharp at any pixel density. Lengths are CSS pixels.

const INK = "#1b2433";
const QUIET = "#5a6577";
const RULE = "#dde2ea";
const FONT = 'system-ui, -apple-system, "Segoe UI", "Liberation Sans", sans-serif';
const MOST_PIXELS_PER_PIXEL = 2;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

class Chart {
  constructor(id, margins) {
    this.canvas = byId(id);
    this.pen = this.canvas.getContext("2d");
    this.margins = { top: 6, right: 6, bottom: 32, left: 54, ...margins };
  }

  /** Erase the canvas, and fit the plotting area to its present size. */
  clear() {
    const { canvas, pen, margins } = this;
    this.density = Math.min(devicePixelRatio, MOST_PIXELS_PER_PIXEL);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const [across, down] = [Math.round(width * this.density), Math.round(height * this.density)];
    if (canvas.width !== across || canvas.height !== down) {
      [canvas.width, canvas.height] = [across, down];
    }
    [this.left, this.top] = [margins.left, margins.top];
    this.width = Math.max(1, width - margins.left - margins.right);
    this.height = Math.max(1, height - margins.top - margins.bottom);
    [this.right, this.bottom] = [this.left + this.width, this.top + this.height];
    pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    pen.clearRect(0, 0, width, height);
  }

  /** Where an event happened on the canvas. */
  locate(event) {
    const box = this.canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  contains(x, y) {
    return x >= this.left && x <= this.right && y >= this.top && y <= this.bottom;
  }

  /** Fill a rectangle, rounded to device pixels so that adjacent ones leave no gap. */
  fill(colour, left, top, right, bottom) {
    const snap = (length) => Math.round(length * this.density) / this.density;
    this.pen.fillStyle = colour;
    this.pen.fillRect(snap(left), snap(top), snap(right) - snap(left), snap(bottom) - snap(top));
  }

  /** Write text, moved or narrowed to fit the canvas. A white `halo` sets it off from colours. */
  text(words, x, y, { align = "center", colour = QUIET, halo = false } = {}) {
    const { pen } = this;
    pen.font = `${halo ? 600 : 400} 11px ${FONT}`;
    Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
    const turned = pen.getTransform().b !== 0;
    const room = turned ? this.height + 2 * this.top : this.right + this.margins.right;
    if (!turned) {
      const width = Math.min(pen.measureText(words).width, room);
      const before = width * { left: 0, center: 0.5, right: 1 }[align];
      x = clamp(x, before, room - width + before);
    }
    if (halo) {
      Object.assign(pen, { strokeStyle: "white", lineWidth: 3, lineJoin: "round" });
      pen.strokeText(words, x, y, room);
    }
    pen.fillText(words, x, y, room);
  }

  /** Stroke the path that `trace` makes, with a white border. */
  outline(trace, { colour = INK, width = 1.5, dash = [] } = {}) {
    const { pen } = this;
    pen.beginPath();
    trace(pen);
    Object.assign(pen, { strokeStyle: "#ffffffb0", lineWidth: width + 2 });
    pen.stroke();
    pen.setLineDash(dash);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.stroke();
    pen.setLineDash([]);
  }

  line(corners, style) {
    this.outline((pen) => corners.forEach(([x, y]) => pen.lineTo(x, y)), style);
  }

  ring(x, y, radius, style) {
    this.outline((pen) => pen.arc(x, y, radius, 0, 2 * Math.PI), style);
  }

  /** Draw the x axis. Each tick is [position, text]. */
  axisBelow(title, ticks) {
    this.fill(RULE, this.left, this.bottom, this.right, this.bottom + 1);
    for (const [x, words] of ticks) {
      this.fill(RULE, x - 0.5, this.bottom, x + 0.5, this.bottom + 4);
      this.text(words, x, this.bottom + 11);
    }
    this.text(title, this.left + this.width / 2, this.bottom + this.margins.bottom - 7);
  }

  axisLeft(title, ticks) {
    this.fill(RULE, this.left - 1, this.top, this.left, this.bottom);
    for (const [y, words] of ticks) {
      this.fill(RULE, this.left - 4, y - 0.5, this.left, y + 0.5);
      this.text(words, this.left - 6, y, { align: "right" });
    }
    this.pen.save();
    this.pen.translate(7, this.top + this.height / 2);
    this.pen.rotate(-Math.PI / 2);
    this.text(title, 0, 0);
    this.pen.restore();
  }

  /** The x position of the middle of an mpts' column. */
  mptsX(mpts, kmax) {
    return this.left + ((mpts - 0.5) / kmax) * this.width;
  }

  /** The mpts whose column holds an x position. */
  mptsAt(x, kmax) {
    return clamp(1 + Math.floor(((x - this.left) / this.width) * kmax), 1, kmax);
  }

  mptsAxis(title, kmax) {
    const ticks = roundValues(0, kmax, this.width / 36).filter((m) => m > 1 && Number.isInteger(m));
    this.axisBelow(title, [1, ...ticks].map((mpts) => [this.mptsX(mpts, kmax), String(mpts)]));
  }
}

/** Tick values from low to high: multiples of a round step, and no more than about `most`. */
function roundValues(low, high, most, { degrees = false } = {}) {
  const least = (high - low) / Math.max(most, 2);
  const power = 10 ** Math.floor(Math.log10(least));
  const steps = degrees && least > 20 ? [30, 60, 90, 180] : [1, 2, 5, 10].map((k) => k * power);
  const step = steps.find((size) => size >= least) ?? 360;
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => rounded((first + i) * step, 15));
}
