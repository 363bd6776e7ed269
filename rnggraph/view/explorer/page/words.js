// Formatting of numbers and ids.

const GROUPED = new Intl.NumberFormat("en-US");

const grouped = (count) => GROUPED.format(count);

const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

const rounded = (value, digits) => Number(value.toPrecision(digits));

/** The shortest text that parses to this float. Cypher would overflow on a long integer. */
const numeral = (value) => (Math.abs(value) < 1e15 ? String(value) : value.toExponential());

/** A short label for a tick, without the rounding error in the last digits of a float. */
function tickText(value) {
  const short = rounded(value, 12);
  const size = Math.abs(short);
  return size >= 1e7 || (size > 0 && size < 1e-4) ? short.toExponential() : String(short);
}

/** A percentage that is never rounded to 0% or to 100%. */
function percent(share) {
  if (share > 0 && share < 0.01) return "under 1%";
  return share > 0.99 && share < 1 ? "over 99%" : `${Math.round(100 * share)}%`;
}

/** Within a sentence, an id that is a number would read as a count. */
const pointName = (id) => (/^-?\d+$/.test(id) ? `point ${id}` : id);

const shortName = (id) => (id.length > 12 ? "the point" : pointName(id));

const isSample = (data) => data.ids.length < data.rows;

const pointNoun = (data) => (isSample(data) ? "sampled point" : "point");

/** Follows a count of the whole graph, on a page whose other counts are of a sample. */
const inAllRows = (data) => (isSample(data) ? ` in all ${grouped(data.rows)} rows` : "");

const epsText = (data, eps) => `ε ${numeral(eps)} ${data.unit}`.trim();
