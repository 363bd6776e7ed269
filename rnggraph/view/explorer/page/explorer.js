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
    this.address = new Address(formats, this.opening, (state) => this.show(state));
    Object.assign(this, { state: this.address.read(), previewed: null, followed: null });
    this.colours = new Colours(data, this.hierarchies, this.opening);
    this.scale = new EpsScale(data);

    this.choices = new Choices(data, this.hierarchies, (choice) => this.change({ choice }));
    this.map = new SettingsMap(data, this.scale, {
      preview: (setting) => this.preview(setting),
      keep: (setting) => this.keep(setting),
      step: (mpts, steps) => this.step(mpts, steps),
    });
    this.reachability = new Reachability(data, this.hierarchies, this.scale, (eps) => {
      this.keep({ eps });
    });
    this.scatter = new Scatter(data.picture, {
      pick: (point) => this.pick(point),
      describe: (point) => describePoint(data, this.view, point),
    });
    const actions = {
      pick: (point) => this.pick(point),
      pickOther: (other) => {
        this.change({ other });
        this.pair.name(other);
      },
      choose: (cluster) => this.change({ cluster }),
      colourBy: (colourBy) => this.change({ colourBy }),
      keep: (setting) => this.keep(setting),
    };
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
    const [mpts, eps] = [byId("mpts"), byId("eps")];
    mpts.max = this.hierarchies.kmax;
    mpts.addEventListener("change", () => {
      if (mpts.validity.valid) this.keep({ mpts: mpts.valueAsNumber });
      else this.refuse(`mpts is a whole number from 1 to ${mpts.max}.`);
    });
    eps.addEventListener("change", () => {
      const [typed, { digits }] = [eps.valueAsNumber, this.hierarchies];
      const admitted = this.hierarchies.admitted(typed);
      if (!Number.isFinite(admitted) || typed < 0) return this.refuse("ε is a number, 0 or more.");
      this.keep({ eps: admitted });
      if (admitted !== typed) this.refuse(`ε was rounded, as this page takes ${digits} digits.`);
    });
    eps.addEventListener("keydown", (event) => {
      const [across, up] = MAP_KEYS[event.key] ?? [];
      if (across !== 0) return;
      event.preventDefault();
      this.step(0, up);
    });
    byId("colour-companions").addEventListener("change", ({ target }) => {
      this.change({ colourStay: target.checked });
    });
    byId("download").addEventListener("click", () => downloadLabels(this.data, this.view));
    byId("reset").addEventListener("click", () => this.change(this.opening));
  }

  /** Explain why the page does not show the value that was typed. */
  refuse(reason) {
    this.update();
    byId("problem").textContent = reason;
  }

  preview(setting) {
    const same = setting?.mpts === this.previewed?.mpts && setting?.eps === this.previewed?.eps;
    this.previewed = setting;
    if (!same) this.update();
  }

  /** Set some keys of the state. Back undoes it, unless it only `amend`s the last change. */
  change(changes, { amend = false } = {}) {
    this.show({ ...this.state, ...changes });
    this.address.write(this.state, amend);
  }

  show(state) {
    if (state.point !== this.state.point) byId("pick-problem").textContent = "";
    byId("problem").textContent = "";
    Object.assign(this, { state, previewed: null });
    this.update();
  }

  /** Go to the cut at a new mpts or ε. */
  keep(setting, options) {
    this.change({ ...setting, choice: null }, options);
  }

  step(across, up) {
    const { mpts, eps } = this.previewed ?? this.state;
    const kmax = this.hierarchies.kmax;
    this.keep({ mpts: clamp(mpts + across, 1, kmax), eps: this.scale.moved(eps, up) });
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

    byId("mpts").value = choice ? "" : shown.mpts;
    byId("eps").value = choice ? "" : numeral(shown.eps);
    byId("colour-companions").checked = state.colourStay;
    showSummary(data, this.view);
    if (colouring.byColumn) byId("legend").replaceChildren(...colouring.byColumn.legend());
    else showLegend(data, this.view);
    showCode(data, this.view);
    this.draw();
  }

  draw() {
    const panels = [this.choices, this.companions, this.map, this.scatter, this.reachability];
    panels.push(this.search, this.pair, this.clusters);
    for (const panel of panels) panel.draw(this.view);
  }
}
