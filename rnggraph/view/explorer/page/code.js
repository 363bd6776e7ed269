// The Python and Cypher code that the page shows, which reproduces what is on screen.

/** A string literal for both languages. Invisible characters are escaped, to suit editors. */
function quoted(text) {
  const spelled = (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[\x7f-\xa0\u2028-\u202e\u2066-\u2069]/g, spelled);
}

const idLiteral = (data, point) => (data.textIds ? quoted(data.ids[point]) : data.ids[point]);

function pythonFor(data, { shown, choice, followed, pair }) {
  const eps = numeral(shown.eps);
  const imports = [
    ...(isSample(data) ? ["from collections import Counter", "import numpy as np"] : []),
    ...(data.savedAt === null ? [] : ["import rnggraph"]),
  ];
  const lines = imports.length ? [...imports, ""] : [];
  if (data.savedAt === null) lines.push("# g is the graph that you explored.");
  else lines.push(`g = rnggraph.load(${quoted(data.savedAt)})`);
  const labels = choice ? `${choice.python}.labels` : `g.hierarchy(${shown.mpts}).cut(${eps})`;
  lines.push(...(isSample(data) ? pythonForSample(data, labels) : [`labels = ${labels}`]));
  if (followed) lines.push(`companions = g.companions(${idLiteral(data, followed.point)}, ${eps})`);
  if (pair) {
    const ids = [pair.point, pair.other].map((point) => idLiteral(data, point)).join(", ");
    lines.push(`merge_eps = g.merge_eps(${ids})  # For each mpts.`);
  }
  return lines.join("\n");
}

/** This code must draw the same sample as `_sampled_rows` in payload.py. */
function pythonForSample(data, labels) {
  return [
    `all_labels = ${labels}`,
    "",
    "# The sample, numbered as on screen.",
    "random = np.random.RandomState(0)",
    `rows = np.sort(random.choice(${data.rows}, ${data.ids.length}, replace=False))`,
    "sizes = Counter(c for c in all_labels[rows] if c >= 0)",
    "number = {c: i for i, (c, _) in enumerate(sizes.most_common())}",
    "labels = np.array([number.get(c, -1) for c in all_labels[rows]])",
  ];
}

function cypherParameters(data, { shown, followed }) {
  const a = followed ? `, a: ${idLiteral(data, followed.point)}` : "";
  const setting = `mpts: ${shown.mpts}, eps: ${numeral(shown.eps)}`;
  return `:param {graph: ${quoted(data.name)}, ${setting}${a}}`;
}

function showCode(data, view) {
  byId("python").textContent = pythonFor(data, view);
  byId("cypher-parameters").textContent = cypherParameters(data, view);
  byId("cypher-panel").classList.toggle("unused", Boolean(view.choice));
  byId("companions-code").hidden = !view.followed;
}

function prepareCode(data) {
  // Skip each file's opening comment, whose example has other parameters.
  const statement = (file) => file.slice(file.search(/^[^/]/m));
  byId("cypher").textContent = statement(data.cypher.clusters);
  byId("companions-cypher").textContent = statement(data.cypher.companions);
  byId("cypher-help").textContent =
    `After db.write(g, ${quoted(data.name)}), run the parameters in Neo4j and then the query.` +
    (isSample(data) ? " It labels every row, so the clusters have the numbers of all_labels." : "");
  for (const button of document.querySelectorAll("[data-copies]")) {
    const words = button.textContent;
    button.addEventListener("click", async () => {
      button.textContent = (await copy(byId(button.dataset.copies))) ? "Copied" : "Press Ctrl+C";
      setTimeout(() => (button.textContent = words), 1500);
    });
  }
}

/** Copy a block's text. If a notebook denies access to the clipboard, leave the text selected. */
async function copy(block) {
  try {
    await navigator.clipboard.writeText(block.textContent);
    return true;
  } catch {
    block.closest("details")?.setAttribute("open", "");
    getSelection().selectAllChildren(block);
    return document.execCommand("copy");
  }
}
