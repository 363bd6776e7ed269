// A table that shows any number of rows a page at a time, and always says how many there are.

const ROWS_PER_PAGE = 50;

function actionButton(words, action) {
  const button = element("button", words);
  button.addEventListener("click", action);
  return button;
}

class PagedTable {
  /** The buttons and the count of rows go below the <table> with this id, which scrolls. */
  constructor(id) {
    this.table = byId(id);
    this.extent = element("span");
    this.previous = actionButton("Previous", () => this.turnTo(this.page - 1));
    this.next = actionButton("Next", () => this.turnTo(this.page + 1));
    const pager = element("p", this.extent, this.previous, this.next);
    Object.assign(pager, { id: `${id}-pager`, className: "pager quiet" });
    this.table.parentElement.after(pager);
  }

  /** Show the first page of some items. `cellsOf` gives an item's row, as strings or elements. */
  show(headings, items, cellsOf) {
    Object.assign(this, { headings, items, cellsOf });
    this.turnTo(0);
  }

  turnTo(page) {
    const { items, table } = this;
    this.page = page;
    const first = page * ROWS_PER_PAGE;
    const last = Math.min(first + ROWS_PER_PAGE, items.length);
    const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
    const rows = Array.from(items.slice(first, last), (item) => row("td", this.cellsOf(item)));
    table.replaceChildren(row("th", this.headings), ...rows);
    table.parentElement.scrollTop = 0;
    const paged = items.length > ROWS_PER_PAGE;
    this.extent.textContent = paged
      ? `Rows ${grouped(first + 1)} to ${grouped(last)} of ${grouped(items.length)}`
      : counted(items.length, "row");
    Object.assign(this.previous, { hidden: !paged, disabled: first === 0 });
    Object.assign(this.next, { hidden: !paged, disabled: last === items.length });
  }
}
