// The panel that follows one point, and shows which others stay in its cluster as mpts grows.

class Companions {
  /** `actions` has pick(a point or null), choose(a member of a cluster) and keep(setting). */
  constructor(data, columns, search, { pick, choose, keep }) {
    Object.assign(this, { data, columns });
    this.chart = new Chart("stay-chart", { bottom: 30 });
    const mptsAt = (x) => this.chart.mptsAt(x, data.orderings.length);
    listenToChart(this.chart, { choose: ([x], options) => keep({ mpts: mptsAt(x) }, options) });
    this.table = new PagedTable("companions");
    byId("id").placeholder = `e.g. ${data.ids[0]}`;
    search.listenForId("pick", "id", "pick-problem", pick);
    byId("unpick").addEventListener("click", () => {
      pick(null);
      byId("id").focus();
    });
    byId("choose-its").addEventListener("click", () => choose(this.listed.point));
  }

  draw(view) {
    const { shown, followed } = view;
    for (const id of ["followed", "unpick", "companions-panel"]) byId(id).hidden = !followed;
    byId("colouring").hidden = !view.mayStay;
    byId("follow-help").hidden = Boolean(followed);
    if (!followed) return;
    const [id, ...facts] = describePoint(this.data, view, followed.point);
    byId("picked").replaceChildren(element("b", id), ` · ${facts.join(" · ")}`);
    byId("staying").textContent = this.sentence(view);
    this.drawBars(shown, followed);
    byId("choose-its").disabled = view.clustering.labels[followed.point] === NOISE;
    if (this.listed !== followed) this.list(followed);
    if (this.listed !== followed || this.mpts !== shown.mpts) this.summarise(shown, followed);
    [this.listed, this.mpts] = [followed, shown.mpts];
  }

  sentence({ shown: { mpts, eps }, followed: { others, positions }, choice }) {
    if (positions[0] < 0) {
      return "This row has a missing value or no weight, so it is in no cluster.";
    }
    const last = others.findLastIndex((count) => count !== NOISE) + 1;
    const noun = isSample(this.data) ? "sampled point" : "other point";
    const now = mpts <= last ? `with ${counted(others[mpts - 1], noun)}` : "noise";
    const end = last < others.length ? `noise from mpts ${last + 1} on` : "never noise at this ε";
    const at = choice ? "In the cut at" : "At";
    return `${at} ${epsText(this.data, eps)} and mpts ${mpts} it is ${now}. It is ${end}.`;
  }

  drawBars({ mpts }, { others }) {
    const { chart } = this;
    const kmax = others.length;
    const most = Math.max(others[0], 1);
    chart.clear();
    const y = (count) => chart.bottom - (count / most) * chart.height;
    others.forEach((count, i) => {
      if (count === NOISE) return;
      const [left, right] = [chart.mptsX(i + 0.55, kmax), chart.mptsX(i + 1.45, kmax)];
      const top = Math.min(y(count), chart.bottom - 1);
      chart.fill(css(stayColour(i + 1, kmax)), left, top, right, chart.bottom);
    });
    const x = chart.mptsX(mpts, kmax);
    chart.line([[x, chart.top], [x, chart.bottom]], { width: 0.75 });
    chart.axisLeft("with it", [0, most].map((count) => [y(count), grouped(count)]));
    chart.mptsAxis("mpts", kmax);
  }

  /** Fill the table, in the order of `Graph.companions`: by falling mpts, then by row. */
  list({ point: followed, lastMpts, others }) {
    const { data, columns } = this;
    const byMpts = others.map(() => []);
    lastMpts.forEach((mpts, point) => mpts && point !== followed && byMpts[mpts - 1].push(point));
    this.points = byMpts.reverse().flat();
    this.table.show(["id", "up to mpts", ...columns.names], this.points, (point) => {
      return [data.ids[point], lastMpts[point], ...columns.cellsOf(point)];
    });
  }

  /** Say how many of the table's rows are with the point at this mpts, and what those hold. */
  summarise({ mpts, eps }, { point, others }) {
    const { data, points } = this;
    const now = Math.max(others[mpts - 1], 0);
    const noun = isSample(data) ? "sampled point" : "point";
    const more = points.length - now;
    byId("companions-title").textContent =
      `Who stays with ${pointName(data.ids[point])} at ${epsText(data, eps)}: ` +
      `${counted(now, noun)} at mpts ${mpts}` +
      (more ? `, and ${grouped(more)} more at a smaller mpts` : "");
    const summaries = this.columns.summaries(points.slice(0, now));
    const weighted = data.weights ? ", counted by weight" : "";
    byId("companions-columns").replaceChildren(...summaries);
    byId("companions-hold").textContent = summaries.length
      ? `What those at mpts ${mpts} hold${weighted}:`
      : "";
  }
}
