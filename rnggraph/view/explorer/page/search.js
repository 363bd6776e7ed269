// Finding points: one by its id, or all those that hold some text in their id or attributes.

const folded = (text) => text.normalize("NFD").replace(/\p{Mn}/gu, "").toLowerCase();

/** The point with this id, or else the only match that ignores case and outer spaces, or −1. */
function findId({ ids }, typed) {
  if (ids.includes(typed)) return ids.indexOf(typed);
  const loose = (id) => id.trim().toLowerCase();
  const like = ids.filter((id) => loose(id) === loose(typed));
  return like.length === 1 ? ids.indexOf(like[0]) : -1;
}

class Search {
  /** `actions` has pick(point), pickOther(point) and choose(a member of a cluster). */
  constructor(data, columns, actions) {
    Object.assign(this, { data, columns, actions, found: [] });
    this.table = new PagedTable("found");
    byId("search").addEventListener("input", () => this.find(byId("search").value));
    this.report();
  }

  /** The points that hold every typed word, whatever its case and accents. Whole values lead. */
  holding(typed) {
    const { ids } = this.data;
    const words = folded(typed).split(/\s+/).filter(Boolean);
    if (!words.length) return [];
    this.texts ??= ids.map((id, p) => folded(`\n${[id, ...this.columns.cellsOf(p)].join("\n")}\n`));
    const [whole, first, rest] = [`\n${words.join(" ")}\n`, [], []];
    this.texts.forEach((text, point) => {
      if (!words.every((word) => text.includes(word))) return;
      (text.includes(whole) ? first : rest).push(point);
    });
    return first.concat(rest);
  }

  /** Search for some text, and return the number of points that hold it. */
  find(typed) {
    if (byId("search").value !== typed) byId("search").value = typed;
    this.found = this.holding(typed);
    this.report();
    this.list();
    return this.found.length;
  }

  report() {
    const { data, columns, found } = this;
    const typed = byId("search").value.trim();
    const count = counted(found.length, isSample(data) ? "sampled point" : "point");
    const cut = data.attributes.some(([, cells]) => cells.some((cell) => cell.endsWith("…")));
    byId("search-result").textContent =
      (typed ? `“${typed}” is in ${count}. ` : "") +
      `The search reads ${["id", ...columns.names].join(", ")}` +
      (cut ? `, up to ${data.longestAttribute} characters of each` : "") +
      (isSample(data) ? ", in the sample only." : ".");
    byId("search-table").hidden = !found.length;
  }

  list() {
    const { data, columns, actions, view } = this;
    const { labels } = view.clustering;
    const headings = ["id", "", "cluster", ...columns.names];
    this.table.show(headings, this.found, (point) => [
      actionButton(data.ids[point], () => actions.pick(point)),
      actionButton("As second", () => actions.pickOther(point)),
      labels[point] === NOISE ? "noise" : actionButton(labels[point], () => actions.choose(point)),
      ...columns.cellsOf(point),
    ]);
  }

  /** Make a form name a point by its id. Other text is searched for, and an empty field is null. */
  listenForId(form, field, problem, pick) {
    for (const type of ["input", "blur"]) {
      byId(field).addEventListener(type, () => (byId(problem).textContent = ""));
    }
    byId(form).addEventListener("submit", (event) => {
      event.preventDefault();
      const typed = byId(field).value;
      const point = findId(this.data, typed);
      if (point >= 0 || !typed) return pick(point >= 0 ? point : null);
      const where = isSample(this.data) ? "point in the sample" : "point";
      const count = this.holding(typed).length && this.find(typed);
      byId(problem).textContent =
        `No ${where} has the id “${typed}”.` +
        (count ? ` “Find points” lists ${counted(count, "point")} with that text.` : "");
    });
  }

  draw(view) {
    const stale = view.name !== this.view?.name;
    this.view = view;
    if (stale) this.list();
  }
}
