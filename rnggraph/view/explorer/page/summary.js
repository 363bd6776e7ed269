// The text about the clustering on screen: its summary, the legend, and a point's details.

const CLUSTERS_IN_LEGEND = 48; // More than ever fit.

function showSummary(data, { choice, clustering: { sizes, noise }, large }) {
  const small = sizes.length - large;
  const all = sizes.reduce((sum, size) => sum + size, noise);
  const scope = [choice?.name, isSample(data) && "in the sample"].filter(Boolean).join(", ");
  byId("points-title").textContent = `The points in ${choice?.name ?? "the cut"}`;
  byId("summary").replaceChildren(
    scope && `${capitalised(scope)}: `,
    element("b", counted(large, "cluster")),
    choice ? "" : ` of ${grouped(data.minClusterSize)}+ points`,
    small ? ` · ${grouped(small)} smaller` : "",
    ` · ${counted(noise, "noise point")}`,
    noise ? ` (${percent(noise / all)})` : "",
  );
}

/** Show the `fixed` entries, and as many as fit of `listed`, the first of `all` clusters. */
function fillLegend(fixed, listed, all) {
  const [legend, more] = [byId("legend"), element("b")];
  legend.replaceChildren(...fixed, ...listed);
  const room = parseFloat(getComputedStyle(legend).minHeight);
  const fits = (entry) => entry.offsetTop + entry.offsetHeight <= legend.offsetTop + room + 1;
  for (let shown = listed.filter(fits).length; ; shown--) {
    more.textContent = `and ${counted(all - shown, "more cluster")}`;
    legend.replaceChildren(...fixed, ...listed.slice(0, shown), shown < all ? more : "");
    if (shown === all || !shown || fits(more)) return;
  }
}

function showLegend(data, view) {
  const { clustering: { sizes }, large, clusterColours, followed, byStay, byColumn } = view;
  if (byColumn) return byId("legend").replaceChildren(...byColumn.legend());
  const entry = (colour, ...words) => element("span", patch("swatch", colour), ...words);
  if (byStay) {
    const before = `with ${pointName(data.ids[followed.point])} up to mpts 1`;
    const ramp = rampKey(before, STAY_RAMP.map(css), String(data.orderings.length));
    byId("legend").replaceChildren(ramp, entry(data.noiseColour, "never with it"));
    return;
  }
  const entries = [entry(data.noiseColour, "noise")];
  const pale = `pale: under ${grouped(data.minClusterSize)} points`;
  if (large < sizes.length) entries.push(entry(css(clusterColours[large]), pale));
  const listed = [];
  for (let label = 0; label < Math.min(large, CLUSTERS_IN_LEGEND); label++) {
    const size = label ? grouped(sizes[label]) : counted(sizes[label], pointNoun(data));
    const name = element("b", label ? String(label) : "cluster 0");
    listed.push(entry(css(clusterColours[label]), name, `: ${size}`));
  }
  fillLegend(entries, listed, large);
}

/** Lines of text with a point's id, its cluster and each of its attributes. */
function describePoint(data, { choice, clustering: { labels, sizes }, followed, byStay }, point) {
  const label = labels[point];
  const lines = [data.ids[point], "noise"];
  if (label !== NOISE) lines[1] = `cluster ${label}, of ${counted(sizes[label], pointNoun(data))}`;
  if (choice) lines[1] += `, in ${choice.name}`;
  if (byStay && point !== followed.point && followed.lastMpts[point]) {
    const name = pointName(data.ids[followed.point]);
    lines.push(`with ${name} up to mpts ${followed.lastMpts[point]}`);
  }
  const filled = data.attributes.filter(([, cells]) => cells[point]);
  return [...lines, ...filled.map(([name, cells]) => `${name}: ${cells[point]}`)];
}
