// Reading a typed mpts or ε. Each reader gives {value}, or {problem} if it refuses the text.

const DECIMAL = /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

const decimal = (text) => (DECIMAL.test(text.trim()) ? Number(text) : NaN);

function readMpts(text, { kmax }) {
  const value = decimal(text);
  if (Number.isInteger(value) && value >= 1 && value <= kmax) return { value };
  return { problem: `mpts is a whole number from 1 to ${kmax}.` };
}

function readEps(text, hierarchies) {
  const value = hierarchies.admitted(decimal(text));
  return Number.isFinite(value) ? { value } : { problem: "ε is a number, 0 or more." };
}
