// The choice of `Graph.choose` and its alternatives, and the buttons that show one of them.
//
// Each is a fixed clustering, whose clusters need not share an ε. Its `name` is for use in a
// sentence, its `python` is an expression that gives it, and `clustering` has the form of a cut.

class Choices {
  /** `show` is called with the index of one of them, or with null for the cut. */
  constructor(data, hierarchies, show) {
    const choices = data.choices.map((choice, i) => ({
      ...choice,
      name: i ? `alternative ${i}` : "the choice",
      python: i ? `g.choose().alternatives[${i - 1}]` : "g.choose()",
      clustering: hierarchies.measured(choice.labels, isSample(data)),
    }));
    this.all = choices;
    this.buttons = new Map([null, ...choices].map((one) => [one, choiceButton(data, one)]));
    for (const [choice, button] of this.buttons) {
      button.addEventListener("click", () => show(choice && choices.indexOf(choice)));
    }
    byId("choices").prepend(...this.buttons.values());
    byId("no-choice").hidden = choices.length > 0;
  }

  draw(view) {
    for (const [choice, button] of this.buttons) {
      button.setAttribute("aria-pressed", choice === view.choice);
    }
  }
}

function choiceButton(data, choice) {
  const cut = ["A cut at one ε", "at the mpts and ε that you set"];
  const lines = choice ? choiceLines(data, choice) : cut;
  return element("button", element("b", lines[0]), element("span", lines[1]));
}

function choiceLines(data, { name, clusters, score, mpts, minClusterSize, method }) {
  const setting = `mpts ${mpts}, ${grouped(minClusterSize)}+ points, ${method}`;
  return [
    `${capitalised(name)}: ${counted(clusters, "cluster")}${inAllRows(data)}`,
    `${mpts === null ? "several settings combined" : setting} · score ${score.toFixed(2)}`,
  ];
}
