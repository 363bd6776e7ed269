// The text about the clustering on screen: its summary, the legend, and a point's details.

const CLUSTERS_IN_LEGEND = 12;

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

function showLegend(data, { clustering: { sizes }, large, clusterColours, followed, byStay }) {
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
  for (let label = 0; label < Math.min(large, CLUSTERS_IN_LEGEND); label++) {
    const size = label ? grouped(sizes[label]) : counted(sizes[label], "point");
    const name = element("b", label ? String(label) : "cluster 0");
    entries.push(entry(css(clusterColours[label]), name, `: ${size}`));
  }
  byId("legend").replaceChildren(...entries);
}

/** Lines of text with a point's id, its cluster and each of its attributes. */
function describePoint(data, { choice, clustering: { labels, sizes }, followed, byStay }, point) {
  const label = labels[point];
  const lines = [data.ids[point], "noise"];
  if (label !== NOISE) lines[1] = `cluster ${label}, of ${counted(sizes[label], "point")}`;
  if (choice) lines[1] += `, in ${choice.name}`;
  if (byStay && point !== followed.point && followed.lastMpts[point]) {
    const name = pointName(data.ids[followed.point]);
    lines.push(`with ${name} up to mpts ${followed.lastMpts[point]}`);
  }
  const filled = data.attributes.filter(([, cells]) => cells[point]);
  return [...lines, ...filled.map(([name, cells]) => `${name}: ${cells[point]}`)];
}
