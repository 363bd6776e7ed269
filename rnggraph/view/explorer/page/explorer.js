// The page's state. Every change to it goes through `update`, which redraws all the panels.
//
// A setting is {mpts, eps}. The `kept` setting is the last one that was clicked or typed. While the
// pointer is over the heat map, the setting under it is `previewed`, and is shown instead.
//
// The page shows the cut at that setting, unless the choice or an alternative has been `chosen`.
// A preview is always of a cut, and keeping a setting goes back to the cut.

class Explorer {
  constructor(data) {
    this.data = data;
    this.hierarchies = new Hierarchies(data);
    this.opening = { ...data.opening, eps: this.hierarchies.admitted(data.opening.eps) };
    Object.assign(this, { kept: this.opening, previewed: null, picked: null, followed: null });
    this.chosen = null;
    this.colours = new Colours(data, this.hierarchies, this.opening);
    this.scale = new EpsScale(data);

    this.choices = new Choices(data, this.hierarchies, (choice) => this.keep({}, choice));
    this.map = new SettingsMap(data, this.scale, {
      preview: (setting) => this.preview(setting),
      keep: (setting) => this.keep(setting),
      step: (mpts, steps) => this.step(mpts, steps),
    });
    this.reachability = new Reachability(data, this.hierarchies, this.scale, (eps) => {
      this.keep({ eps });
    });
    this.scatter = new Scatter(data.picture, this.colours.noise, {
      pick: (point) => this.pick(point),
      describe: (point) => describePoint(data, this.view, point),
    });
    this.companions = new Companions(data, (point) => this.pick(point));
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
    byId("colour-companions").addEventListener("change", () => this.update());
    byId("download").addEventListener("click", () => downloadLabels(this.data, this.view));
    byId("reset").addEventListener("click", () => this.keep(this.opening));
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

  keep(change, chosen = null) {
    this.chosen = chosen;
    this.kept = { ...this.kept, ...change };
    this.previewed = null;
    byId("problem").textContent = "";
    this.update();
  }

  step(across, up) {
    const { mpts, eps } = this.previewed ?? this.kept;
    const kmax = this.hierarchies.kmax;
    this.keep({ mpts: clamp(mpts + across, 1, kmax), eps: this.scale.moved(eps, up) });
  }

  pick(point) {
    const { hierarchies } = this;
    const positions = point === null ? null : hierarchies.positions(point);
    this.picked = positions && { point, positions, cores: hierarchies.coreDistances(positions) };
    this.followed = null;
    byId("id").value = this.data.ids[point] ?? "";
    byId("pick-problem").textContent = "";
    this.update();
    if (this.picked) this.scatter.reveal(point);
  }

  /** Compute everything that the panels show, and redraw them. */
  update() {
    const { data, hierarchies, colours, kept, picked } = this;
    const shown = this.previewed ?? kept;
    if (picked && this.followed?.eps !== shown.eps) {
      const companions = hierarchies.companions(picked.positions, shown.eps);
      this.followed = { ...picked, ...companions, eps: shown.eps };
    }
    const { followed } = this;
    const choice = this.previewed ? null : this.chosen;
    const clustering = choice?.clustering ?? hierarchies.cut(shown.mpts, shown.eps);
    const smallest = choice ? 1 : data.minClusterSize;
    const large = clustering.sizes.findLastIndex((size) => size >= smallest) + 1;
    const leaders = colours.leaders(clustering);
    const clusterColours = choice ? colours.ofChoice(leaders) : colours.ofCut(clustering, leaders);
    const byStay = Boolean(followed) && !choice && byId("colour-companions").checked;
    const pointColours = byStay
      ? colours.byStay(followed)
      : colours.byCluster(clustering, clusterColours);
    const colouring = { leaders, clusterColours, byStay, pointColours };
    this.view = { shown, kept, followed, choice, clustering, large, ...colouring };

    byId("mpts").value = choice ? "" : shown.mpts;
    byId("eps").value = choice ? "" : numeral(shown.eps);
    showSummary(data, this.view);
    showLegend(data, this.view);
    showCode(data, this.view);
    this.draw();
  }

  draw() {
    const panels = [this.choices, this.companions, this.map, this.scatter, this.reachability];
    for (const panel of panels) panel.draw(this.view);
  }
}
