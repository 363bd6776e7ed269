// The hierarchy of every mpts, and the cuts and companions computed from it. Nothing here draws.
//
// Each hierarchy is an *ordering*: the points in dendrogram order, in which every cluster is a
// contiguous slice. `order[p]` is the point at position p, `core[p]` is its core distance, and
// `merge[p]` is the ε at which positions p and p + 1 merge. Both distances are stored as indexes
// into the sorted table `levels`.

const NOISE = -1;

class Hierarchies {
  constructor({ orderings, levels, digits, weights, ids, exemplarChange }) {
    this.levels = levels;
    this.digits = digits;
    this.size = ids.length;
    this.kmax = orderings.length;
    this.weights = weights ?? new Float64Array(this.size).fill(1);
    this.orderings = orderings.map((packed) => Hierarchies.restore(packed, levels.length));
    // For each mpts, the points at density peaks, densest first: see `_cut_exemplars`.
    this.exemplars = exemplarChange.map((changes, i) => {
      let position = 0;
      return changes.map((change) => this.orderings[i].order[(position += change)]);
    });
  }

  /** Undo `_pack_ordering` of payload.py, in place. The last merge is `never`, beyond every ε. */
  static restore({ order, mergeChange: merge, coreBelowMerge: core }, never) {
    for (let p = 0; p < order.length; p++) {
      if (p > 0) merge[p] += merge[p - 1];
      core[p] = Math.min(merge[p], p > 0 ? merge[p - 1] : never) - core[p];
    }
    return { order, merge, core };
  }

  /** Round ε to the digits of the levels, if they are rounded, so that the cut at it is exact. */
  admitted(eps) {
    return this.digits === null ? eps : rounded(eps, this.digits);
  }

  /** How many levels are at most ε. A distance is within ε if its index is below this number. */
  levelsWithin(eps) {
    let [low, high] = [0, this.levels.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.levels[middle] <= eps) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The labels that `Hierarchy.cut` gives, the size of each cluster, and the size of the noise. */
  cut(mpts, eps) {
    const { order, merge, core } = this.orderings[mpts - 1];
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
      if (merge[p] >= within) {
        sliceSizes.push(size);
        size = 0;
      }
    }
    return { labels, sizes: numberBySize(labels, sliceSizes), noise };
  }

  /** Given labels in the form of a cut. A sample's clusters are numbered again, by their sizes. */
  measured(labels, renumber) {
    const sizes = new Float64Array(labels.reduce((a, b) => Math.max(a, b)) + 1);
    let noise = 0;
    for (const point of this.orderings[0].order) {
      if (labels[point] === NOISE) noise += this.weights[point];
      else sizes[labels[point]] += this.weights[point];
    }
    return { labels, sizes: renumber ? numberBySize(labels, sizes).filter(Boolean) : sizes, noise };
  }

  /** A point's position in each ordering, or −1 if it is a missing row. */
  positions(point) {
    return this.orderings.map(({ order }) => order.indexOf(point));
  }

  coreDistances(positions) {
    return positions.map((p, i) => (p < 0 ? Infinity : this.levels[this.orderings[i].core[p]]));
  }

  /** For each mpts, the smallest ε at which two points share a cluster: `Graph.merge_eps`. */
  mergeEps(a, b) {
    return this.orderings.map(({ order, merge, core }) => {
      const [first, last] = [order.indexOf(a), order.indexOf(b)].sort((p, q) => p - q);
      if (first < 0) return Infinity;
      let level = core[first];
      for (let p = first; p < last; p++) level = Math.max(level, merge[p]);
      return this.levels[level];
    });
  }

  /**
   * The points that share a cluster at ε with the point at these positions. `lastMpts` has, for
   * each point, the largest mpts at which it does, or 0. `others` has, for each mpts, the number of
   * such points, or −1 if the given point is noise there.
   */
  companions(positions, eps) {
    const within = this.levelsWithin(eps);
    const lastMpts = new Int32Array(this.size);
    const others = this.orderings.map(({ order, merge, core }, i) => {
      let [first, last] = [positions[i], positions[i]];
      if (first < 0 || core[first] >= within) return NOISE;
      while (first > 0 && merge[first - 1] < within) first--;
      while (merge[last] < within) last++;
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
