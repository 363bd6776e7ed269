// The labels on screen, as a CSV file.

/** `data.formulaIds` lists the ids that a spreadsheet would run as formulas; see payload.py. */
function labelsCsv(data, labels, guardFormulas) {
  const guarded = new Set(guardFormulas ? data.formulaIds : []);
  const rows = data.ids.map((id, point) => {
    const text = guarded.has(point) ? `'${id}` : id;
    const cell = /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    return `${cell},${labels[point]}\n`;
  });
  return `id,${isSample(data) ? "cluster_in_sample" : "cluster"}\n${rows.join("")}`;
}

function downloadLabels(data, { shown, choice, clustering }) {
  const csv = labelsCsv(data, clustering.labels, byId("guard-formulas").checked);
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  const kind = isSample(data) ? "sample" : "labels";
  const source = choice?.name.replace(" ", "-") ?? `mpts${shown.mpts}-eps${numeral(shown.eps)}`;
  link.download = `${data.name}-${kind}-${source}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
