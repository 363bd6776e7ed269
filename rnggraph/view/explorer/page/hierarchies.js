// The true hierarchies, and the answers that come from them. Nothing here draws.
//
// For each mpts the points stand in a line in which every cluster is one slice. `gap[p]` joins the
// places p and p + 1. Gaps and core distances are indexes into the rising table `levels`.

const NOISE = -1;

class Hierarchies {
  constructor({ lines, levels, digits, weights, ids }) {
    this.levels = levels;
    this.digits = digits;
    this.size = ids.length;
    this.kmax = lines.length;
    this.weights = weights ?? new Float64Array(this.size).fill(1);
    this.lines = lines.map((packed) => Hierarchies.restore(packed, levels.length));
  }

  /** Undoes `_packed_line` of payload.py, in place. The last gap is one that no ε closes. */
  static restore({ order, gapChange: gap, coreLead: core }, never) {
    for (let p = 0; p < order.length; p++) {
      if (p > 0) gap[p] += gap[p - 1];
      core[p] = Math.min(gap[p], p > 0 ? gap[p - 1] : never) - core[p];
    }
    return { order, gap, core };
  }

  /** The nearest ε at which a cut is exact. */
  admitted(eps) {
    return this.digits === null ? eps : rounded(eps, this.digits);
  }

  /** How many levels are at most ε. A gap or a core distance is within ε if it is below this. */
  levelsWithin(eps) {
    let [low, high] = [0, this.levels.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.levels[middle] <= eps) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The label of each point, as `Hierarchy.cut` gives it; each cluster's size; and the noise's. */
  cut(mpts, eps) {
    const { order, gap, core } = this.lines[mpts - 1];
    const { weights } = this;
    const within = this.levelsWithin(eps);
    const labels = new Int32Array(this.size).fill(NOISE);
    const sliceSizes = [];
    let [size, noise] = [0, 0];
    for (let p = 0; p < order.length; p++) {
      const point = order[p];
      if (core[p] >= within) {
        noise += weights[point];
        continue;
      }
      labels[point] = sliceSizes.length;
      size += weights[point];
      if (gap[p] >= within) {
        sliceSizes.push(size);
        size = 0;
      }
    }
    return { labels, sizes: numberBySize(labels, sliceSizes), noise };
  }

  /** A point's place in each line, or −1 if it is a missing row. */
  places(point) {
    return this.lines.map(({ order }) => order.indexOf(point));
  }

  coreDistances(places) {
    return places.map((p, i) => (p < 0 ? Infinity : this.levels[this.lines[i].core[p]]));
  }

  /**
   * Who is with the point at these places: each point's largest such mpts, or 0, and for each mpts
   * how many others are with it, or −1 where it is noise.
   */
  companions(places, eps) {
    const within = this.levelsWithin(eps);
    const lastMpts = new Int32Array(this.size);
    const others = this.lines.map(({ order, gap, core }, i) => {
      let [first, last] = [places[i], places[i]];
      if (first < 0 || core[first] >= within) return NOISE;
      while (first > 0 && gap[first - 1] < within) first--;
      while (gap[last] < within) last++;
      for (let p = first; p <= last; p++) lastMpts[order[p]] = i + 1;
      return last - first;
    });
    return { lastMpts, others };
  }
}

/**
 * Renumber groups in place by falling size, then by first point, and return their sizes in that
 * order. Only the distinct sizes are sorted, which are few however many groups there are.
 */
function numberBySize(labels, groupSizes) {
  const next = new Map();
  for (const size of groupSizes) next.set(size, (next.get(size) ?? 0) + 1);
  let taken = 0;
  for (const size of [...next.keys()].sort((a, b) => b - a)) {
    const count = next.get(size);
    next.set(size, taken);
    taken += count;
  }
  const numbers = new Int32Array(groupSizes.length).fill(NOISE);
  const sizes = new Float64Array(groupSizes.length);
  for (let point = 0; point < labels.length; point++) {
    const group = labels[point];
    if (group === NOISE) continue;
    if (numbers[group] === NOISE) {
      const size = groupSizes[group];
      numbers[group] = next.get(size);
      next.set(size, numbers[group] + 1);
      sizes[numbers[group]] = size;
    }
    labels[point] = numbers[group];
  }
  return sizes;
}
