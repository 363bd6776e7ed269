// The page's state. `change` is the one way to alter it, and `update` redraws every panel from it.
//
// While the pointer is over the heat map, the {mpts, eps} under it is `previewed`: the cut there is
// shown instead, and the state stays as it is.

/** Each key also has a format in address.js. A point is its index in `data.ids`. */
const BLANK_STATE = {
  mpts: null, // With eps, the setting that was last clicked or typed.
  eps: null,
  choice: null, // The index in `data.choices` of what is shown instead of the cut.
  point: null, // The followed point.
  other: null, // The second point.
  cluster: null, // A member of the chosen cluster.
  colourBy: null, // The name of the attribute that colours the points.
  colourStay: true, // Whether to colour by who stays with the followed point.
  zoom: null, // The camera's [magnification, x, y], or null to show all the points.
};

class Explorer {
  constructor(data) {
    this.data = data;
    this.hierarchies = new Hierarchies(data);
    const { mpts, eps } = data.opening;
    this.opening = { ...BLANK_STATE, mpts, eps: this.hierarchies.admitted(eps) };
    const formats = stateFormats(data, this.hierarchies);
    this.address = new Address(formats, this.opening, (state) => {
      this.fields.forget(Object.keys(state));
      this.show(state);
    });
    Object.assign(this, { state: this.address.read(), previewed: null, followed: null });
    this.colours = new Colours(data, this.hierarchies, this.opening);
    this.scale = new EpsScale(data);

    this.choices = new Choices(data, this.hierarchies, (choice) => this.change({ choice }));
    const actions = {
      preview: (setting) => this.preview(setting),
      keep: (setting, options) => this.keep(setting, options),
      step: (across, up, options) => this.step(across, up, options),
      redraw: () => this.show(this.state),
      pick: (point) => this.pick(point),
      pickOther: (other) => {
        this.change({ other });
        this.pair.name(other);
      },
      choose: (cluster) => this.change({ cluster }),
      colourBy: (colourBy) => this.change({ colourBy }),
      zoom: (zoom) => this.change({ zoom }, { amend: true }),
      describe: (point) => describePoint(data, this.view, point),
    };
    this.fields = new Fields(data, this.hierarchies, actions);
    this.map = new SettingsMap(data, this.scale, actions);
    this.reachability = new Reachability(data, this.hierarchies, this.scale, actions.keep);
    this.scatter = new Scatter(data.picture, actions);
    this.columns = new Columns(data, this.hierarchies.weights);
    this.search = new Search(data, this.columns, actions);
    this.companions = new Companions(data, this.columns, this.search, actions);
    this.pair = new Pair(data, this.hierarchies, this.scale, this.search, actions);
    this.clusters = new Clusters(data, this.hierarchies, this.columns, actions);
    this.listen();
    showNotes(data);
    prepareCode(data);
  }

  listen() {
    byId("colour-companions").addEventListener("change", ({ target }) => {
      this.change({ colourStay: target.checked });
    });
    byId("download").addEventListener("click", () => {
      if (this.fields.settle()) downloadLabels(this.data, this.view);
    });
    byId("reset").addEventListener("click", () => this.change(this.opening));
  }

  preview(setting) {
    if (this.fields.typed.size) return; // The fields could not say which setting is shown.
    const same = setting?.mpts === this.previewed?.mpts && setting?.eps === this.previewed?.eps;
    this.previewed = setting;
    if (!same) this.update();
  }

  /** Set some keys of the state. Back undoes it, unless it only `amend`s the last change. */
  change(changes, { amend = false } = {}) {
    const keys = Object.keys(changes);
    this.fields.forget(Number.isInteger(changes.choice) ? ["mpts", "eps"] : keys);
    if (keys.join() === "zoom") {
      // A drag sends many of these, and no other panel depends on them.
      this.state = this.view.state = { ...this.state, ...changes };
      this.scatter.draw(this.view);
    } else this.show({ ...this.state, ...changes });
    this.address.write(this.state, amend);
  }

  show(state) {
    if (state.point !== this.state.point) byId("pick-problem").textContent = "";
    Object.assign(this, { state, previewed: null });
    this.update();
  }

  /** Go to the cut at a new mpts or ε. */
  keep(setting, options) {
    this.change({ ...setting, choice: null }, options);
  }

  step(across, up, options) {
    const { mpts, eps } = this.previewed ?? this.state;
    const kmax = this.hierarchies.kmax;
    const setting = { mpts: clamp(mpts + across, 1, kmax), eps: this.scale.moved(eps, up) };
    this.keep(setting, options);
  }

  pick(point) {
    this.change({ point });
    byId("id").value = this.data.ids[point] ?? "";
    byId("pick-problem").textContent = "";
    if (point !== null) this.scatter.reveal(point);
  }

  /** The followed point and its companions at ε, computed again only if either has changed. */
  follow(point, eps) {
    const { hierarchies } = this;
    if (point === null) return null;
    let { followed } = this;
    if (followed?.point !== point) {
      const positions = hierarchies.positions(point);
      followed = { point, positions, cores: hierarchies.coreDistances(positions) };
    }
    if (followed.eps === eps) return followed;
    return { ...followed, ...hierarchies.companions(followed.positions, eps), eps };
  }

  /** The points take their colours from a column, or from who stays, or from their clusters. */
  colouring(clustering, choice, followed, chosen) {
    const { colours, state } = this;
    const leaders = colours.leaders(clustering);
    const clusterColours = choice ? colours.ofChoice(leaders) : colours.ofCut(clustering, leaders);
    const byColumn = this.columns.named(state.colourBy)?.colouring(colours);
    const mayStay = Boolean(followed) && !choice && !byColumn && chosen === NOISE;
    const byStay = mayStay && state.colourStay;
    const all =
      byColumn?.pointColours ??
      (byStay ? colours.byStay(followed) : colours.byCluster(clustering, clusterColours));
    const background = chosen === NOISE ? colours.noise : OUTSIDE_CHOSEN;
    const ifChosen = (colour, point) => (clustering.labels[point] === chosen ? colour : background);
    const pointColours = chosen === NOISE ? all : all.map(ifChosen);
    return { leaders, clusterColours, byColumn, mayStay, byStay, pointColours, background };
  }

  /** Compute the `view`, which is all that the panels show, and redraw them. */
  update() {
    const { data, hierarchies, state } = this;
    const kept = { mpts: state.mpts, eps: state.eps };
    const shown = this.previewed ?? kept;
    if (state.point !== this.view?.state.point) byId("id").value = data.ids[state.point] ?? "";
    const followed = (this.followed = this.follow(state.point, shown.eps));
    const choice = this.previewed ? null : (this.choices.all[state.choice] ?? null);
    const clustering = choice?.clustering ?? hierarchies.cut(shown.mpts, shown.eps);
    const smallest = choice ? 1 : data.minClusterSize;
    const large = clustering.sizes.findLastIndex((size) => size >= smallest) + 1;
    const chosen = clustering.labels[state.cluster] ?? NOISE;
    const colouring = this.colouring(clustering, choice, followed, chosen);
    const name = choice?.name ?? `the cut at mpts ${shown.mpts}, ${epsText(data, shown.eps)}`;
    const asked = { name, chosen, pair: this.pair.of(state) };
    this.view = { state, shown, kept, followed, choice, clustering, large, ...asked, ...colouring };

    this.fields.draw(this.view);
    byId("colour-companions").checked = state.colourStay;
    showSummary(data, this.view);
    showCode(data, this.view);
    this.draw();
  }

  /** Draw whatever depends on the size of the page. */
  draw() {
    showLegend(this.data, this.view);
    const panels = [this.choices, this.companions, this.map, this.scatter, this.reachability];
    panels.push(this.search, this.pair, this.clusters);
    for (const panel of panels) panel.draw(this.view);
  }
}
