// The fixed notes about the data: its size, and anything that is left out or approximate.

function showNotes(data) {
  const held = data.ids.length;
  const metric = `${data.metric} distance${data.scaled ? " on scaled columns" : ""}`;
  byId("about").textContent =
    `${counted(data.rows, data.weights ? "weighted row" : "point")} · ${metric} · ` +
    `every density clustering for mpts 1 to ${data.orderings.length}`;
  byId("unit").textContent = data.unit;
  showNotice("projection-note", data.picture.note);
  if (isSample(data)) {
    byId("download").textContent = "Download the sample";
    showNotice(
      "sample-note",
      `A random sample of ${grouped(held)} of the ${grouped(data.rows)} rows is drawn. Its ` +
        "clusters, and the counts on the buttons and in the heat map, come from all rows. The " +
        "download holds only the sample, with clusters numbered by their size in it; the code " +
        "below labels every row.",
    );
  }

  const missing = held - data.orderings[0].order.length;
  const notes = [
    data.approximate && "The graph is approximate: some nearest neighbours may have been missed.",
    missing && `Not drawn, and labelled −1: ${counted(missing, "row")}, missing or of weight 0.`,
    data.weights && "Sizes count each row as often as its sample weight says.",
    data.digits && `On this page ε has ${data.digits} significant digits. Each cut is exact.`,
  ];
  byId("notes").textContent = notes.filter(Boolean).join(" ");

  byId("formulas").hidden = !data.formulaIds.length;
  byId("formulas").querySelector("span").textContent =
    `In the download, put an apostrophe before ${counted(data.formulaIds.length, "id")} ` +
    "that a spreadsheet would run as a formula.";
}

function showNotice(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: !text });
}
