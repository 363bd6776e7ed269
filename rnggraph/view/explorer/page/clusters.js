// The list of all clusters, and the panel that describes the chosen one.
//
// The state names the chosen cluster by one member, so it stays chosen as the setting changes.

const EXEMPLARS_LISTED = 5;
const OUTSIDE_CHOSEN = 0xe3e7ee; // Paler than noise, which a column's colours also use.

class Clusters {
  /** `actions` has pick(point), choose(a member or null) and colourBy(a column's name or null). */
  constructor(data, hierarchies, columns, actions) {
    Object.assign(this, { data, hierarchies, columns, actions });
    this.list = new PagedTable("clusters");
    this.members = new PagedTable("members");
    byId("unchoose").addEventListener("click", () => actions.choose(null));
    const menu = byId("colour-by");
    menu.append(...columns.names.map((name) => element("option", name)));
    menu.parentElement.hidden = !columns.names.length;
    menu.addEventListener("change", () => {
      actions.colourBy(columns.names[menu.selectedIndex - 1] ?? null);
    });
  }

  draw(view) {
    const { state, name, chosen } = view;
    const before = this.view;
    this.view = view;
    byId("colour-by").selectedIndex = this.columns.names.indexOf(state.colourBy) + 1;
    byId("only-chosen").textContent = chosen === NOISE ? "" : `Only cluster ${chosen} is coloured.`;
    if (name !== before?.name) this.listAll(view);
    if (name !== before?.name || state.cluster !== before.state.cluster) this.describe(view);
    for (const button of byId("clusters").querySelectorAll("button")) {
      button.setAttribute("aria-pressed", button.textContent === String(chosen));
    }
  }

  /** The first exemplars of each cluster that has any, as `Graph.exemplars` orders them. */
  findExemplars({ choice, shown, clustering: { labels } }) {
    const found = new Map();
    for (const point of choice?.exemplars ?? this.hierarchies.exemplars[shown.mpts - 1]) {
      const points = found.get(labels[point]);
      if (!points) found.set(labels[point], [point]);
      else if (points.length < EXEMPLARS_LISTED) points.push(point);
    }
    return found;
  }

  listAll(view) {
    const { data, actions } = this;
    const { name, clustering, clusterColours, leaders, large } = view;
    const { sizes } = clustering;
    this.exemplars = this.findExemplars(view);
    const small = sizes.length - large;
    byId("clusters-title").textContent =
      `The clusters of ${name}${isSample(data) ? ", in the sample" : ""}: ${grouped(large)}` +
      (small ? `, and ${grouped(small)} under ${grouped(data.minClusterSize)} points` : "");
    const size = isSample(data) ? "sampled points" : data.weights ? "weight" : "points";
    this.list.show(["cluster", size, "for example"], [...sizes.keys()], (label) => {
      const example = this.exemplars.get(label)?.[0] ?? leaders[label];
      const button = actionButton(label, () => actions.choose(example));
      button.prepend(patch("swatch", css(clusterColours[label])));
      button.setAttribute("aria-pressed", label === this.view.chosen);
      return [button, grouped(sizes[label]), data.ids[example]];
    });
  }

  describe({ state, name, chosen, clustering: { labels, sizes } }) {
    const { data, columns, actions } = this;
    byId("unchoose").hidden = state.cluster === null;
    byId("cluster").hidden = chosen === NOISE;
    byId("cluster-title").textContent =
      chosen === NOISE ? "What a cluster holds" : `Cluster ${chosen} of ${name}`;
    if (chosen === NOISE) {
      const member = data.ids[state.cluster];
      byId("cluster-size").textContent =
        member === undefined
          ? "Choose a cluster in the list, to see its exemplars and what its members hold."
          : `You chose the cluster of ${pointName(member)}, which is noise in ${name}.`;
      return;
    }
    const members = [];
    labels.forEach((label, point) => label === chosen && members.push(point));
    byId("cluster-size").textContent = this.sizeText(members.length, sizes[chosen]);
    const idButton = (point) => actionButton(data.ids[point], () => actions.pick(point));
    // Without a density peak, a whole cluster's members all leave the condensed tree at once.
    const none = isSample(data) ? "none is in the sample" : "all of its points";
    byId("exemplars").replaceChildren(
      `Exemplars${isSample(data) ? " in the sample" : ""}, densest first: `,
      ...(this.exemplars.get(chosen)?.map(idButton) ?? [none]),
    );
    byId("cluster-columns").replaceChildren(...columns.summaries(members));
    this.members.show(["id", ...columns.names], members, (point) => {
      return [idButton(point), ...columns.cellsOf(point)];
    });
  }

  sizeText(rows, size) {
    const { data } = this;
    if (isSample(data)) {
      return `${counted(rows, "sampled point")}. Every figure here is of the sample, unweighted.`;
    }
    if (!data.weights) return `${counted(rows, "point")}.`;
    return `${counted(rows, "row")}, of total weight ${grouped(size)}. The counts are weighted.`;
  }
}
