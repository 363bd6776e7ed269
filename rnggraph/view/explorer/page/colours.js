// The colour of each point. A colour is a number, 0xRRGGBB, and a hue is an index into the palette.
//
// Every point has a fixed rank and a fixed hue. A cluster takes the hue of its highest-ranking
// member, its *leader*. So its colour depends only on its members, and is stable as ε changes.

const WHITE = 0xffffff;
const PALENESS = 0.55;
const COUNT_RAMP = [0xd2e5fa, 0x9cc7ec, 0x4f93d6, 0x3457ad, 0x2a1d66];
const STAY_RAMP = [0xf6c445, 0xf0833a, 0xd13d63, 0x83229a, 0x27127a];

const parseColour = (text) => parseInt(text.slice(1), 16);

const css = (colour) => `#${colour.toString(16).padStart(6, "0")}`;

function mix(from, to, share) {
  const channel = (shift) => {
    const [a, b] = [(from >> shift) & 255, (to >> shift) & 255];
    return Math.round(a + (b - a) * share) << shift;
  };
  return channel(16) | channel(8) | channel(0);
}

function alongRamp(ramp, share) {
  const place = share * (ramp.length - 1);
  const below = Math.min(Math.floor(place), ramp.length - 2);
  return mix(ramp[below], ramp[below + 1], place - below);
}

const stayColour = (mpts, kmax) => alongRamp(STAY_RAMP, kmax > 1 ? (mpts - 1) / (kmax - 1) : 1);

class Colours {
  constructor(data, hierarchies, opening) {
    this.noise = parseColour(data.noiseColour);
    this.strong = data.palette.map(parseColour);
    this.pale = this.strong.map((colour) => mix(colour, WHITE, PALENESS));
    this.minClusterSize = data.minClusterSize;
    this.kmax = hierarchies.kmax;
    this.ranked = rankedPoints(hierarchies, opening.mpts);

    // The clusters that the page opens on take their hues from rnggraph.plot, if it draws them.
    // Hues are then dealt out, unused ones first, to the other clusters and to the points by rank.
    const cut = hierarchies.cut(opening.mpts, opening.eps);
    const leaders = this.leaders(cut);
    this.hue = new Int32Array(hierarchies.size).fill(-1);
    for (const point of leaders) this.hue[point] = data.plottedHues[point];
    const taken = new Set(this.hue);
    const hues = [...this.strong.keys()].sort((a, b) => taken.has(a) - taken.has(b));
    const first = leaders.filter((_, label) => cut.sizes[label] >= this.minClusterSize);
    let given = 0;
    for (const points of [first, this.ranked]) {
      for (const point of points) {
        if (this.hue[point] < 0) this.hue[point] = hues[given++ % hues.length];
      }
    }
  }

  leaders({ labels, sizes }) {
    const { ranked } = this;
    const leaders = new Int32Array(sizes.length);
    for (let rank = ranked.length - 1; rank >= 0; rank--) {
      const label = labels[ranked[rank]];
      if (label !== NOISE) leaders[label] = ranked[rank];
    }
    return leaders;
  }

  ofCut({ sizes }, leaders) {
    return leaders.map((leader, label) => {
      return (sizes[label] < this.minClusterSize ? this.pale : this.strong)[this.hue[leader]];
    });
  }

  /** A choice's clusters do not change, so one can give up a hue that a larger one has taken. */
  ofChoice(leaders) {
    let free = new Set();
    return leaders.map((leader) => {
      if (!free.size) free = new Set(this.strong.keys());
      const [hue] = free.has(this.hue[leader]) ? [this.hue[leader]] : free;
      free.delete(hue);
      return this.strong[hue];
    });
  }

  byCluster({ labels }, clusterColours) {
    const colours = new Int32Array(labels.length).fill(this.noise);
    for (let point = 0; point < labels.length; point++) {
      if (labels[point] !== NOISE) colours[point] = clusterColours[labels[point]];
    }
    return colours;
  }

  /** Colour each point by the largest mpts at which it is with the followed point. */
  byStay({ lastMpts }) {
    const table = [this.noise];
    for (let mpts = 1; mpts <= this.kmax; mpts++) table.push(stayColour(mpts, this.kmax));
    const colours = new Int32Array(lastMpts.length);
    for (let point = 0; point < colours.length; point++) colours[point] = table[lastMpts[point]];
    return colours;
  }
}

/**
 * The points, highest rank first. A point's score is the size of the largest cluster that it leads
 * in the hierarchy of `mpts`. Where clusters merge, the leader of the largest goes on, so that
 * cluster keeps its colour. Among equals, the smaller core distance at kmax wins.
 */
function rankedPoints({ orderings, size, levels }, mpts) {
  const { order, merge } = orderings[mpts - 1];
  const densest = orderings.at(-1);
  const score = new Float64Array(size);
  const penalty = new Float64Array(size);
  densest.order.forEach((point, p) => (penalty[point] = densest.core[p] / levels.length));
  const open = []; // The clusters that go on past position p, the outermost first.
  for (let p = 0; p < order.length; p++) {
    const level = p + 1 < order.length ? merge[p] : Infinity;
    let [members, leader] = [1, order[p]];
    score[leader] = 1 - penalty[leader];
    while (open.length && open.at(-1).level <= level) {
      const cluster = open.pop();
      members += cluster.members;
      if (score[cluster.leader] >= score[leader]) leader = cluster.leader;
      // At an equal level more parts are still to come, and each is compared by its own size.
      if (cluster.level < level) score[leader] = members - penalty[leader];
    }
    open.push({ level, members, leader });
  }
  return order.slice().sort((a, b) => score[b] - score[a]);
}
