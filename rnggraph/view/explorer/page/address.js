// The page's state as the fragment of its URL, so that a reload, Back and a link all keep it.

const ADDRESS_DELAY = 350; // In ms. Browsers refuse a page that rewrites its URL more often.

/** For each key of the state: its value as text, and back. A bad text is read as undefined. */
function stateFormats(data, hierarchies) {
  const index = (names) => ({
    write: (i) => names[i],
    read: (text) => (names.includes(text) ? names.indexOf(text) : undefined),
  });
  const number = (text) => (text.trim() ? Number(text) : NaN);
  const point = index(data.ids);
  const columns = data.attributes.map(([name]) => name);
  return {
    mpts: { write: String, read: (text) => readMpts(text, hierarchies).value },
    eps: { write: numeral, read: (text) => readEps(text, hierarchies).value },
    choice: index(data.choices.map((_, i) => String(i))),
    point,
    other: point,
    cluster: point,
    colourBy: { write: String, read: (text) => (columns.includes(text) ? text : undefined) },
    colourStay: { write: String, read: (text) => text !== "false" },
    zoom: {
      write([times, ...centre]) {
        const digits = 7 + Math.ceil(Math.log10(times)); // Finer than a pixel.
        return [rounded(times, 6), ...centre.map((x) => rounded(x, digits))].join("_");
      },
      read(text) {
        const zoom = text.split("_").map(number);
        return zoom.length === 3 && zoom.every(Number.isFinite) ? zoom : undefined;
      },
    },
  };
}

class Address {
  /** `restore` is called with the state whenever the user goes to another fragment. */
  constructor(formats, opening, restore) {
    Object.assign(this, { formats: Object.entries(formats), opening, waiting: null });
    addEventListener("hashchange", () => {
      this.waiting = null;
      restore(this.read());
    });
    // A gesture has ended, so the next thing may be a reload.
    for (const end of ["click", "keyup", "touchend"]) addEventListener(end, () => this.flush());
  }

  /** Whatever the fragment lacks, or has wrong, is as when the page opens. */
  read() {
    const texts = new URLSearchParams(location.hash.slice(1));
    const state = { ...this.opening };
    for (const [key, { read }] of this.formats) {
      if (texts.has(key)) state[key] = read(texts.get(key)) ?? state[key];
    }
    return state;
  }

  /** Add a step to the browser's history, or `amend` the last one. */
  write(state, amend) {
    if (window !== window.top) return; // A frame has no address bar, and Back is the notebook's.
    if (amend) {
      if (!this.waiting) setTimeout(() => this.flush(), ADDRESS_DELAY);
      this.waiting = state;
    } else {
      this.flush();
      this.record("pushState", state);
    }
  }

  flush() {
    if (this.waiting) this.record("replaceState", this.waiting);
    this.waiting = null;
  }

  record(method, state) {
    const always = ["mpts", "eps"]; // A page that is made again may open on another setting.
    const texts = this.formats
      .filter(([key]) => always.includes(key) || state[key] !== this.opening[key])
      .map(([key, { write }]) => [key, write(state[key])]);
    const fragment = `#${new URLSearchParams(texts)}`;
    if (fragment !== location.hash) history[method](null, "", fragment);
  }
}
