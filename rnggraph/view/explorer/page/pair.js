// Two points: the ε from which the followed point and a second one share a cluster, at each mpts.

const PAIR_COLOUR = "#0b7a4b";

/** Draw the ε at which the pair merges, on a chart of mpts and ε. */
function drawMergeCurve(chart, scale, { merges }) {
  const corners = merges.flatMap((eps, i) => {
    if (!Number.isFinite(eps)) return [];
    return [0.5, 1.5].map((side) => [chart.mptsX(i + side, merges.length), scale.y(chart, eps)]);
  });
  if (!corners.length) return;
  chart.line(corners, { colour: PAIR_COLOUR, width: 2 });
  const style = { align: "right", colour: PAIR_COLOUR, halo: true };
  const y = Math.max(corners.at(-1)[1] - 9, chart.top + 6);
  chart.text("together above this line", chart.right - 5, y, style);
}

class Pair {
  /** `actions` has pickOther(point or null) and keep(setting). */
  constructor(data, hierarchies, scale, search, { pickOther, keep }) {
    Object.assign(this, { data, hierarchies, scale, pair: null, other: null });
    this.chart = new Chart("pair-chart", { bottom: 30 });
    listenToChart(this.chart, {
      choose: (at, options) => keep(scale.settingAt(this.chart, at, hierarchies.kmax), options),
    });
    search.listenForId("pick-other", "other", "other-problem", pickOther);
    byId("unpick-other").addEventListener("click", () => {
      pickOther(null);
      byId("other").focus();
    });
    byId("cut-at-merge").addEventListener("click", () => keep(this.merge));
  }

  /** The two points of a state and the ε at which they merge for each mpts, or null. */
  of({ point, other }) {
    if (point === null || other === null) return null;
    if (this.pair?.point !== point || this.pair.other !== other) {
      this.pair = { point, other, merges: this.hierarchies.mergeEps(point, other) };
    }
    return this.pair;
  }

  /** Put a point's id in the field, in place of whatever was typed or refused. */
  name(other) {
    this.other = other;
    byId("other").value = this.data.ids[other] ?? "";
    byId("other-problem").textContent = "";
  }

  draw(view) {
    const { state, pair, shown } = view;
    if (state.other !== this.other) this.name(state.other);
    byId("unpick-other").hidden = state.other === null;
    byId("pair-help").hidden = Boolean(pair);
    byId("pair").hidden = !pair;
    if (!pair) return;
    const { mpts } = view.choice ?? shown;
    this.merge = { mpts, eps: pair.merges[mpts - 1] };
    byId("cut-at-merge").hidden = !Number.isFinite(this.merge.eps);
    byId("merge").replaceChildren(...this.mergeWords(view));
    byId("together").textContent = this.togetherText(view);
    const { chart, scale } = this;
    chart.clear();
    scale.drawAxis(chart);
    chart.mptsAxis("mpts", pair.merges.length);
    drawMergeCurve(chart, scale, pair);
    if (view.choice) return;
    chart.ring(chart.mptsX(shown.mpts, pair.merges.length), scale.y(chart, shown.eps), 4);
  }

  mergeWords({ pair, choice }) {
    const { data, merge: { mpts, eps } } = this;
    const names = [pair.point, pair.other].map((point) => pointName(data.ids[point])).join(" and ");
    const start = `${choice ? "In a cut at" : "At"} mpts ${mpts}, ${names} share a cluster `;
    if (!Number.isFinite(eps)) return [start, element("b", "at no ε"), "."];
    const end = data.digits ? `, rounded up to ${data.digits} digits.` : ".";
    return [`${start}from `, element("b", epsText(data, rounded(eps, 6))), end];
  }

  togetherText({ pair, name, clustering: { labels } }) {
    const [a, b] = [labels[pair.point], labels[pair.other]];
    const place = (label) => (label === NOISE ? "noise" : `in cluster ${label}`);
    if (a === b) return `In ${name}, both are ${place(a)}.`;
    return `In ${name}, they are apart: the first is ${place(a)}, and the second is ${place(b)}.`;
  }
}
