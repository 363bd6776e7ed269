// The panel that follows one point: it finds the point by id, and shows which other points stay in
// its cluster as mpts grows.

const COMPANIONS_LISTED = 50;

class Companions {
  /** `pick` is called with the point to follow, or with null to stop following. */
  constructor(data, pick) {
    this.data = data;
    this.chart = new Chart("stay-chart", { bottom: 30 });
    byId("id").placeholder = `e.g. ${data.ids[0]}`;
    byId("unpick").addEventListener("click", () => {
      pick(null);
      byId("id").focus();
    });
    byId("pick").addEventListener("submit", (event) => {
      event.preventDefault();
      const typed = byId("id").value;
      const point = this.find(typed);
      if (point >= 0 || !typed) return pick(point >= 0 ? point : null);
      const where = isSample(data) ? "point in the sample" : "point";
      byId("pick-problem").textContent = `No ${where} has the id “${typed}”.`;
    });
  }

  /** The point with this id, or else the only match that ignores case and outer spaces, or −1. */
  find(typed) {
    const { ids } = this.data;
    if (ids.includes(typed)) return ids.indexOf(typed);
    const loose = (id) => id.trim().toLowerCase();
    const like = ids.filter((id) => loose(id) === loose(typed));
    return like.length === 1 ? ids.indexOf(like[0]) : -1;
  }

  draw(view) {
    const { shown, followed } = view;
    for (const id of ["followed", "unpick", "companions-panel"]) byId(id).hidden = !followed;
    byId("colouring").hidden = !followed || Boolean(view.choice);
    byId("follow-help").hidden = Boolean(followed);
    byId("follow-panel").classList.toggle("wide", !followed);
    if (!followed) return;
    const [id, ...facts] = describePoint(this.data, view, followed.point);
    byId("picked").replaceChildren(element("b", id), ` · ${facts.join(" · ")}`);
    byId("picked").title = facts.join("\n");
    byId("staying").textContent = this.sentence(view);
    this.drawBars(shown, followed);
    if (this.listed !== followed) this.list(shown, followed);
    this.listed = followed;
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
  list({ eps }, { point: followed, lastMpts, others }) {
    const { ids, attributes } = this.data;
    const listed = [];
    for (let mpts = others.length; mpts >= 1; mpts--) {
      let point = lastMpts.indexOf(mpts);
      while (point >= 0 && listed.length < COMPANIONS_LISTED) {
        if (point !== followed) listed.push(point);
        point = lastMpts.indexOf(mpts, point + 1);
      }
    }
    const all = Math.max(others[0], 0);
    const extent = listed.length < all ? `the first ${listed.length} of ` : "";
    byId("companions-title").textContent =
      `Who stays with ${pointName(ids[followed])} at ${epsText(this.data, eps)}: ` +
      `${extent}${counted(all, "point")}`;
    const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
    const cellsOf = (point) => attributes.map(([, cells]) => cells[point]);
    byId("companions").replaceChildren(
      row("th", ["id", "up to mpts", ...attributes.map(([name]) => name)]),
      ...listed.map((point) => row("td", [ids[point], lastMpts[point], ...cellsOf(point)])),
    );
  }
}
