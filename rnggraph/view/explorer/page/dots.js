// Draws many dots by writing pixels directly, as a canvas path for each would be far too slow.
//
// A *spot* is a pixel that holds the centre of at least one dot. Each spot is drawn once, by
// copying the *stamp*, a small bitmap of one dot. Spots change only on a pan, zoom or resize, so
// new colours need only the stamping.

class Dots {
  /** `x` and `y` are the dots' centres in device pixels. Those outside, or NaN, are left out. */
  constructor(width, height, x, y, radius) {
    this.border = 2 * Math.ceil(radius) + 1; // So that no stamp needs clipping.
    Object.assign(this, { width, height, stride: width + 2 * this.border });
    this.image = new ImageData(this.stride, height + 2 * this.border);
    this.pixels = new Uint32Array(this.image.data.buffer);
    this.makeStamp(radius);

    const [visible, spotOfDot, spots] = [[], [], []];
    const spotAt = new Int32Array(this.pixels.length).fill(-1);
    const within = (pixel, length) => pixel >= -radius && pixel < length + radius;
    for (let dot = 0; dot < x.length; dot++) {
      const [across, down] = [Math.floor(x[dot]), Math.floor(y[dot])];
      if (!within(across, width) || !within(down, height)) continue;
      const pixel = (down + this.border) * this.stride + across + this.border;
      if (spotAt[pixel] < 0) spotAt[pixel] = spots.push(pixel) - 1;
      visible.push(dot);
      spotOfDot.push(spotAt[pixel]);
    }
    this.visible = Int32Array.from(visible);
    this.spotOfDot = Int32Array.from(spotOfDot);
    this.spots = Int32Array.from(spots);
  }

  /** The pixels of one dot, as offsets from its centre, and the opacity of each, out of 256. */
  makeStamp(radius) {
    const [offsets, covers, reach] = [[], [], Math.ceil(radius)];
    for (let down = -reach; down <= reach; down++) {
      for (let across = -reach; across <= reach; across++) {
        const cover = Math.min(1, radius + 0.5 - Math.hypot(across, down));
        if (cover < 0.15) continue;
        offsets.push(down * this.stride + across);
        covers.push(Math.round(256 * cover));
      }
    }
    [this.offsets, this.covers] = [Int32Array.from(offsets), Int32Array.from(covers)];
  }

  /** Draw the dots, those of the colour `beneath` first, so that noise hides no cluster. */
  paint(pen, left, top, colours, beneath) {
    const { border, width, height, visible, spotOfDot } = this;
    const spotColours = new Int32Array(this.spots.length).fill(beneath);
    for (let i = 0; i < visible.length; i++) {
      if (colours[visible[i]] !== beneath) spotColours[spotOfDot[i]] = colours[visible[i]];
    }
    this.pixels.fill(0xffffffff);
    this.stampAll(spotColours, beneath, true);
    this.stampAll(spotColours, beneath, false);
    pen.putImageData(this.image, left - border, top - border, border, border, width, height);
  }

  stampAll(colours, beneath, isBeneath) {
    const { pixels, spots, offsets, covers } = this;
    for (let i = 0; i < spots.length; i++) {
      const colour = colours[i];
      if ((colour === beneath) !== isBeneath) continue;
      // A pixel is 0xAABBGGRR. Red and blue are far enough apart to be blended in one product.
      const redBlue = (colour >> 16) | ((colour & 0xff) << 16);
      const green = colour & 0xff00;
      for (let k = 0; k < offsets.length; k++) {
        const at = spots[i] + offsets[k];
        const cover = covers[k];
        const old = pixels[at];
        const ends = Math.imul(redBlue, cover) + Math.imul(old & 0xff00ff, 256 - cover);
        const middle = green * cover + (old & 0xff00) * (256 - cover);
        pixels[at] = 0xff000000 | ((ends >>> 8) & 0xff00ff) | ((middle >>> 8) & 0xff00);
      }
    }
  }
}
