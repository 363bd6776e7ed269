// The columns of attributes: what some points hold in each, and a colour for each point's value.
//
// A column holds *numbers*, *categories*, or *free text* if most of its values differ. A numeric
// column with few distinct values, such as a class label, holds categories. Counts are weighted.

const FEW_VALUES = 18;
const VALUES_LISTED = 5;
const WORD = /[\p{L}\p{M}\p{N}]{2,}/gu;

/** The terms of a column, which are its values or its words, numbered so as to be counted fast. */
class Terms {
  /** `split` gives the distinct terms of a cell. */
  constructor(cells, weights, split) {
    const [numbers, held] = [new Map(), []];
    this.starts = new Int32Array(cells.length + 1);
    cells.forEach((cell, point) => {
      for (const term of split(cell)) {
        if (!numbers.has(term)) numbers.set(term, numbers.size);
        held.push(numbers.get(term));
      }
      this.starts[point + 1] = held.length;
    });
    Object.assign(this, { weights, texts: [...numbers.keys()], held: Int32Array.from(held) });
    this.overall = this.count(cells.keys());
  }

  count(points) {
    const { starts, held, weights } = this;
    const counts = new Float64Array(this.texts.length);
    for (const point of points) {
      for (let i = starts[point]; i < starts[point + 1]; i++) counts[held[i]] += weights[point];
    }
    return counts;
  }

  /** The terms whose count in these points is at least `least`, commonest first. */
  within(points, least = 1) {
    const found = [];
    this.count(points).forEach((count, i) => {
      if (count >= least) found.push({ text: this.texts[i], count, overall: this.overall[i] });
    });
    return found.sort((a, b) => b.count - a.count);
  }
}

const totalWeight = (points, weights) => points.reduce((sum, point) => sum + weights[point], 0);

const shortNumber = (value) => tickText(rounded(value, 6));

class Column {
  /** `whole` is what to call all of the page's points. */
  constructor(name, cells, { numeric, weights, whole }) {
    Object.assign(this, { name, cells, weights, whole });
    this.all = [...cells.keys()].filter((point) => weights[point] > 0);
    this.total = totalWeight(this.all, weights);
    this.values = new Terms(cells, weights, (cell) => [cell]);
    const distinct = this.values.texts.length;
    if (distinct <= FEW_VALUES) return;
    if (numeric) {
      this.numbers = Float64Array.from(cells, (cell) => (cell ? Number(cell) : NaN));
      this.overall = this.measure(this.all);
    } else if (distinct > cells.length / 2) {
      this.words = new Terms(cells, weights, (cell) => new Set(cell.toLowerCase().match(WORD)));
    }
  }

  /** The range, mean and weight of the finite numbers that these points hold. */
  measure(points) {
    let [low, high, mean, count] = [Infinity, -Infinity, 0, 0];
    for (const point of points) {
      const [value, weight] = [this.numbers[point], this.weights[point]];
      if (!Number.isFinite(value)) continue;
      [low, high, count] = [Math.min(low, value), Math.max(high, value), count + weight];
      mean += (value - mean) * (weight / count);
    }
    return { low, high, mean, count };
  }

  /** Phrases that account for all of these points, each beside the figure for all the data. */
  summary(points) {
    const size = totalWeight(points, this.weights);
    if (this.numbers) return this.numberSummary(points, size);
    const shares = ({ count, overall }) => {
      const beside = `${this.whole} ${percent(overall / this.total)}`;
      return `${grouped(count)} (${percent(count / size)}; ${beside})`;
    };
    const values = this.values.within(points);
    const varied = this.words && values.length > VALUES_LISTED;
    const words = varied ? this.typicalWords(points, size) : [];
    if (words.length) {
      const phrases = words.map((word) => `“${word.text}” in ${shares(word)}`);
      return [counted(values.length, "different value"), ...phrases];
    }
    const [first, rest] = [values.slice(0, VALUES_LISTED), values.slice(VALUES_LISTED)];
    const phrases = first.map((value) => `${value.text || "no value"}: ${shares(value)}`);
    const count = rest.reduce((sum, value) => sum + value.count, 0);
    if (count) phrases.push(`${counted(rest.length, "other value")}: ${grouped(count)}`);
    return phrases;
  }

  numberSummary(points, size) {
    const { low, high, mean, count } = this.measure(points);
    const phrases = count < size ? [`no finite value: ${grouped(size - count)}`] : [];
    if (!count) return phrases;
    const means = `mean ${shortNumber(mean)} (${this.whole} ${shortNumber(this.overall.mean)})`;
    return [means, `from ${shortNumber(low)} to ${shortNumber(high)}`, ...phrases];
  }

  /** The repeated words that are commonest in these points, compared with all the data. */
  typicalWords(points, size) {
    const score = ({ count, overall }) => count * Math.log(count / size / (overall / this.total));
    return this.words
      .within(points, 2)
      .filter((word) => score(word) > 0)
      .sort((a, b) => score(b) - score(a))
      .slice(0, VALUES_LISTED);
  }

  /** The colour of each point, and a function that makes the legend's entries. */
  colouring(colours) {
    return (this.coloured ??= this.numbers ? this.byNumber(colours) : this.byCategory(colours));
  }

  byNumber({ noise }) {
    const { low, high, count } = this.overall;
    const pointColours = Int32Array.from(this.numbers, (value) => {
      const share = clamp((value - low) / (high - low), 0, 1) || 0;
      return Number.isFinite(value) ? alongRamp(STAY_RAMP, share) : noise;
    });
    const legend = () => [
      rampKey(`${this.name}: ${shortNumber(low)}`, STAY_RAMP.map(css), shortNumber(high)),
      ...(count < this.total ? [swatchKey(noise, "no finite value")] : []),
    ];
    return { pointColours, legend };
  }

  /** The commonest values get a colour each, and the rest are grey, so that no colour repeats. */
  byCategory({ noise, strong }) {
    const texts = this.values.within(this.all).map(({ text }) => text);
    const values = texts.filter(Boolean);
    const colourOf = new Map(values.slice(0, strong.length).map((value, i) => [value, strong[i]]));
    const others = values.length - colourOf.size;
    const grey = [others && counted(others, "other value"), texts.includes("") && "no value"];
    const legend = () => [
      element("b", `${this.name}:`),
      ...[...colourOf].map(([value, colour]) => swatchKey(colour, value)),
      ...grey.filter(Boolean).map((words) => swatchKey(noise, words)),
    ];
    const pointColours = Int32Array.from(this.cells, (cell) => colourOf.get(cell) ?? noise);
    return { pointColours, legend };
  }
}

const swatchKey = (colour, ...words) => element("span", patch("swatch", css(colour)), ...words);

/** All the columns. Each is read when it is first needed, so that a large page opens quickly. */
class Columns {
  constructor(data, weights) {
    Object.assign(this, { data, weights, read: [] });
    this.names = data.attributes.map(([name]) => name);
  }

  at(i) {
    const { data, weights } = this;
    const whole = isSample(data) ? "whole sample" : "all data";
    const options = { numeric: data.numeric[i], weights, whole };
    return (this.read[i] ??= new Column(...data.attributes[i], options));
  }

  named(name) {
    return this.names.includes(name) ? this.at(this.names.indexOf(name)) : null;
  }

  cellsOf(point) {
    return this.data.attributes.map(([, cells]) => cells[point]);
  }

  /** The terms and descriptions of a <dl> that says what these points hold in each column. */
  summaries(points) {
    if (!points.length) return [];
    return this.names.flatMap((name, i) => {
      const phrases = this.at(i).summary(points).flatMap((text) => [" · ", element("span", text)]);
      return [element("dt", name), element("dd", ...phrases.slice(1))];
    });
  }
}
