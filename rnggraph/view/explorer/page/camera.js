// Pan and zoom for the scatter plot. Coordinates are the offsets of `_axis` in payload.py.

const FILLED = 0.94; // The share of the chart that the points fill, before any zoom.
const ZOOMS = [0.5, 1e9];

class Camera {
  constructor(picture, chart) {
    Object.assign(this, { picture, chart });
    this.extents = [picture.x, picture.y].map(({ offsets }) => {
      let [low, high] = [0, 0]; // The origin is the median, so it lies within.
      for (const offset of offsets) {
        if (offset < low) low = offset;
        if (offset > high) high = offset;
      }
      return { middle: (low + high) / 2, length: high - low };
    });
  }

  /** Take the state's `zoom`. The centre stays among the points, so that they cannot be lost. */
  set(zoom) {
    const [times, ...centre] = zoom ?? [1, ...this.extents.map(({ middle }) => middle)];
    this.zoom = clamp(times, ...ZOOMS);
    this.centre = this.extents.map(({ middle, length }, axis) => {
      return clamp(centre[axis], middle - length / 2, middle + length / 2);
    });
  }

  /** Pixels for each unit of offset, in x and in y. */
  scales() {
    const { chart, picture, extents } = this;
    let across = chart.width / extents[0].length;
    let up = chart.height / extents[1].length;
    if (picture.aspect !== null) {
      const ratio = (picture.aspect * picture.y.unit) / picture.x.unit;
      across = Math.min(across, up / ratio);
      up = across * ratio;
    }
    // An axis on which all points are equal has no length to fit.
    const scale = (fitted) => (Number.isFinite(fitted) ? fitted : 100) * FILLED * this.zoom;
    return [scale(across), -scale(up)];
  }

  middle() {
    const { chart } = this;
    return [chart.left + chart.width / 2, chart.top + chart.height / 2];
  }

  /** The position of every point on the canvas, as an array of x and an array of y. */
  positions() {
    const [scales, middle] = [this.scales(), this.middle()];
    return [this.picture.x, this.picture.y].map(({ offsets }, axis) => {
      const [centre, scale, start] = [this.centre[axis], scales[axis], middle[axis]];
      return offsets.map((offset) => start + (offset - centre) * scale);
    });
  }

  /** Ticks for axis 0 (x) or 1 (y) between two positions on the canvas, as [position, value]. */
  ticks(axis, from, to, most) {
    const { origin, unit } = [this.picture.x, this.picture.y][axis];
    const [centre, scale, middle] = [this.centre[axis], this.scales()[axis], this.middle()[axis]];
    const valueAt = (place) => origin + unit * (centre + (place - middle) / scale);
    const placeOf = (value) => middle + ((value - origin) / unit - centre) * scale;
    const values = roundValues(valueAt(from), valueAt(to), most, { degrees: this.picture.isMap });
    return values.map((value) => [placeOf(value), value]);
  }

  /** The `zoom` that magnifies by `factor` about the position `anchor`, then shifts by pixels. */
  moved({ factor = 1, anchor = this.middle(), shift = [0, 0] }) {
    const [scales, middle] = [this.scales(), this.middle()];
    const times = clamp(this.zoom * factor, ...ZOOMS);
    const centre = this.centre.map((centre, axis) => {
      const away = anchor[axis] - middle[axis];
      return centre + (away - ((away + shift[axis]) * this.zoom) / times) / scales[axis];
    });
    return [times, ...centre];
  }
}
