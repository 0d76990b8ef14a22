// The list of islands, which the reader can sort by any column.

const nameOrder = new Intl.Collator("en", { numeric: true });

class IslandList {
  /**
   * The rows come in descending order of the column `sortedBy`. `onChoice(number)` is called when
   * the reader picks an island.
   */
  constructor({ columns, rows, sortedBy }, onChoice) {
    this.columns = columns;
    this.onChoice = onChoice;
    this.body = part("islands").querySelector("tbody");
    this.rows = rows.map((row) => ({ ...row, element: this.#makeRow(row) }));
    this.headings = columns.map(({ name, isNumber }, column) => {
      const button = plainButton(name, () => this.#sortByClick(column));
      return element("th", { className: isNumber ? "right" : "", scope: "col" }, button);
    });
    part("islands").querySelector("thead tr").append(...this.headings);
    this.#sort(sortedBy, "descending");
    part("islands").hidden = false;
  }

  #makeRow({ island, cells }) {
    const row = element("tr");
    cells.forEach((text, column) => {
      // The name is a button for the keyboard's sake. A click on it reaches the row.
      const { isNumber } = this.columns[column];
      const content = isNumber ? text : plainButton(text, null);
      row.append(element("td", { className: isNumber ? "right" : "" }, content));
    });
    row.addEventListener("click", () => {
      for (const other of this.body.children) other.removeAttribute("aria-current");
      row.setAttribute("aria-current", "true");
      this.onChoice(island);
    });
    return row;
  }

  /** Reverse the order of a sorted column. Any other starts with its highest figure, or with A. */
  #sortByClick(column) {
    const present = this.headings[column].getAttribute("aria-sort");
    // The first column holds the islands' numbers, which start with 1.
    const startsHigh = this.columns[column].isNumber && column > 0;
    const isDescending = present ? present === "ascending" : startsHigh;
    this.#sort(column, isDescending ? "descending" : "ascending");
  }

  #sort(column, direction) {
    const sign = direction === "ascending" ? 1 : -1;
    const compare = (one, other) => {
      if (!this.columns[column].isNumber) return sign * nameOrder.compare(one, other);
      const [first, second] = [one, other].map((text) => parseFloat(text.replaceAll(",", "")));
      // A cell without a figure comes last in both directions.
      if (Number.isNaN(first) && Number.isNaN(second)) return 0;
      if (Number.isNaN(first)) return 1;
      if (Number.isNaN(second)) return -1;
      return sign * (first - second);
    };
    const rows = [...this.rows].sort((one, other) =>
      compare(one.cells[column], other.cells[column]),
    );
    this.body.replaceChildren(...rows.map((row) => row.element));
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[column].setAttribute("aria-sort", direction);
  }
}
