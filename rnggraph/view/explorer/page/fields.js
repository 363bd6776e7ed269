// The mpts and ε fields. Text that is being typed, or was refused, stays until the user mends it,
// presses Escape, or sets that value in another way.

const DECIMAL = /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const THOUSANDS = /^\+?[1-9]\d{0,2},\d{3}$/;

/** The number in a text, with a decimal point or comma, or NaN. */
function decimal(text) {
  const plain = text.trim().replace(",", ".");
  return DECIMAL.test(plain) && !THOUSANDS.test(text.trim()) ? Number(plain) : NaN;
}

// Each reader gives {value}, perhaps with a `note` on it, or {problem} if it refuses the text.

function readMpts(text, { kmax }) {
  const value = decimal(text);
  if (Number.isInteger(value) && value >= 1 && value <= kmax) return { value };
  return { problem: `mpts is a whole number from 1 to ${kmax}.` };
}

function readEps(text, hierarchies, unit = "") {
  const bare = (unit && text.trim().endsWith(unit) ? text.replace(unit, "") : text).trim();
  if (THOUSANDS.test(bare)) {
    return { problem: `Type ${bare.replace(",", "")} or ${bare.replace(",", ".")}.` };
  }
  const typed = decimal(bare);
  const value = hierarchies.admitted(typed);
  if (!Number.isFinite(value)) return { problem: "ε is a number, 0 or more, such as 0.5." };
  if (value === typed) return { value };
  return { value, note: `ε was rounded, as this page takes ${hierarchies.digits} digits.` };
}

class Fields {
  /** `actions` has keep(setting), step(mpts, steps, options) and redraw(). */
  constructor(data, hierarchies, actions) {
    Object.assign(this, { data, actions, note: null });
    this.readers = {
      mpts: (text) => readMpts(text, hierarchies),
      eps: (text) => readEps(text, hierarchies, data.unit),
    };
    this.typed = new Map(); // For each field whose text is not in the state: its problem, or "".
    for (const key of Object.keys(this.readers)) this.listen(key);
  }

  listen(key) {
    const { actions, typed } = this;
    const on = (type, listener) => byId(key).addEventListener(type, listener);
    on("input", () => {
      typed.set(key, "");
      actions.redraw();
    });
    on("blur", () => typed.get(key) === "" && this.enter(key));
    on("keydown", (event) => {
      const [across, up] = MAP_KEYS[event.key] ?? [];
      if (event.key === "Enter") this.enter(key);
      else if (event.key === "Escape" && typed.delete(key)) actions.redraw();
      else if (across === 0) {
        event.preventDefault();
        this.enter(key);
        if (typed.has(key)) return;
        actions.step(...(key === "mpts" ? [up, 0] : [0, up]), { amend: event.repeat });
      }
    });
  }

  /** Take or refuse what was typed. */
  enter(key) {
    if (!this.typed.has(key)) return;
    const { value, note, problem } = this.readers[key](byId(key).value);
    this.typed.delete(key); // So that the latest problem is the last.
    if (problem) this.typed.set(key, problem);
    else this.actions.keep({ [key]: value });
    this.note = note ? [key, note] : null;
    if (problem || note) this.actions.redraw();
  }

  /** Drop what was typed for these keys of the state, as they have been set. */
  forget(keys) {
    this.note = null;
    for (const key of keys) this.typed.delete(key);
  }

  /** Whether the fields show the state. If not, go to the one that needs mending. */
  settle() {
    for (const key of [...this.typed.keys()]) this.enter(key);
    const [refused] = this.typed.keys();
    if (refused) byId(refused).focus();
    return !refused;
  }

  draw({ shown, choice }) {
    for (const key of Object.keys(this.readers)) {
      const [field, text] = [byId(key), choice ? "" : numeral(shown[key])];
      field.setAttribute("aria-invalid", Boolean(this.typed.get(key)));
      if (this.typed.has(key) || field.value === text) continue;
      const selected = field.matches(":focus") && field.selectionEnd > field.selectionStart;
      field.value = text;
      if (selected) field.select(); // So that typing still replaces it.
    }
    const refusal = [...this.typed].findLast(([, problem]) => problem);
    const [key, words] = refusal ?? this.note ?? ["mpts", ""];
    const still = choice?.name ?? `mpts ${shown.mpts}, ${epsText(this.data, shown.eps)}`;
    const message = refusal ? `${words} The page still shows ${still}.` : words;
    if (byId("problem").textContent !== message) byId("problem").textContent = message;
    if (words) byId("problem").style.left = `${byId(key).offsetLeft}px`;
    byId("download").setAttribute("aria-disabled", Boolean(refusal));
  }
}
