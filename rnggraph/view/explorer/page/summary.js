// The text about the current cut: the summary above the charts, the legend, and a point's details.

const CLUSTERS_IN_LEGEND = 12;

function showSummary(data, { cut, large }) {
  const small = cut.sizes.length - large;
  const all = cut.sizes.reduce((sum, size) => sum + size, cut.noise);
  byId("summary").replaceChildren(
    isSample(data) ? "In the sample: " : "",
    element("b", counted(large, "cluster")),
    ` of ${grouped(data.minClusterSize)}+ points`,
    small ? ` · ${grouped(small)} smaller` : "",
    ` · ${counted(cut.noise, "noise point")}`,
    cut.noise ? ` (${percent(cut.noise / all)})` : "",
  );
}

function showLegend(data, { cut, large, clusterColours, followed, byStay }) {
  const entry = (colour, ...words) => element("span", patch("swatch", colour), ...words);
  if (byStay) {
    const before = `with ${pointName(data.ids[followed.point])} up to mpts 1`;
    const ramp = rampKey(before, STAY_RAMP.map(css), String(data.orderings.length));
    byId("legend").replaceChildren(ramp, entry(data.noiseColour, "never with it"));
    return;
  }
  const entries = [entry(data.noiseColour, "noise")];
  const pale = `pale: under ${grouped(data.minClusterSize)} points`;
  if (large < cut.sizes.length) entries.push(entry(css(clusterColours[large]), pale));
  for (let label = 0; label < Math.min(large, CLUSTERS_IN_LEGEND); label++) {
    const size = label ? grouped(cut.sizes[label]) : counted(cut.sizes[label], "point");
    const name = element("b", label ? String(label) : "cluster 0");
    entries.push(entry(css(clusterColours[label]), name, `: ${size}`));
  }
  byId("legend").replaceChildren(...entries);
}

/** Lines of text with a point's id, its cluster and each of its attributes. */
function describePoint(data, { cut, followed, byStay }, point) {
  const label = cut.labels[point];
  const lines = [data.ids[point], "noise"];
  if (label !== NOISE) lines[1] = `cluster ${label}, of ${counted(cut.sizes[label], "point")}`;
  if (byStay && point !== followed.point && followed.lastMpts[point]) {
    const name = pointName(data.ids[followed.point]);
    lines.push(`with ${name} up to mpts ${followed.lastMpts[point]}`);
  }
  const filled = data.attributes.filter(([, cells]) => cells[point]);
  return [...lines, ...filled.map(([name, cells]) => `${name}: ${cells[point]}`)];
}
