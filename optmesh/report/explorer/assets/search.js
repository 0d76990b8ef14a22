// Finding a router by a part of its name or id.

const MAX_LISTED_MATCHES = 50;

/** Ignore case and accents, so that "muhle" finds "Mühle". */
function simplify(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
}

class RouterSearch {
  /** `onChoice(router)` is called when the reader picks a match. */
  constructor(network, onChoice) {
    this.entries = network.routers.map((router) => ({
      router,
      keys: [simplify(router.name), simplify(router.id)],
    }));
    this.onChoice = onChoice;
    this.field = part("search");
    this.popup = part("matches");

    const area = this.field.parentElement;
    this.field.addEventListener("input", () => this.#showMatches());
    this.field.addEventListener("click", () => this.#showMatches());
    area.addEventListener("keydown", (event) => this.#handleKey(event));
    for (const type of ["pointerdown", "focusin"]) {
      document.addEventListener(type, (event) => {
        if (!area.contains(event.target)) this.popup.hidden = true;
      });
    }
  }

  /** Return the routers that match: exactly, then at their start, and then anywhere. */
  #findMatches() {
    const typed = this.field.value.trim();
    // Nothing is left of a lone accent, and an empty query would match every router.
    const query = simplify(typed) || typed;
    if (typed === "") return [];
    const rankOf = ({ router, keys }) => {
      if (router.id === typed || router.name === typed) return 0;
      if (keys.includes(query)) return 1;
      if (keys.some((key) => key.startsWith(query))) return 2;
      if (keys.some((key) => key.includes(query))) return 3;
      return null;
    };
    return this.entries
      .map((entry) => ({ router: entry.router, rank: rankOf(entry) }))
      .filter((match) => match.rank !== null)
      .sort((one, other) => one.rank - other.rank)
      .map((match) => match.router);
  }

  #showMatches() {
    const matches = this.#findMatches();
    const items = matches.slice(0, MAX_LISTED_MATCHES).map((router) => {
      const name = element("bdi", {}, router.name);
      const button = element("button", { type: "button" }, name);
      if (router.id !== router.name) {
        button.append(" ", element("bdi", { className: "aside" }, router.id));
      }
      button.addEventListener("click", () => this.#choose(router));
      return element("li", {}, button);
    });
    let summary = `${formatCount(matches.length, "router")} found.`;
    if (matches.length === 0) summary = "No router of the plan has this name or id.";
    if (matches.length > items.length) summary += ` These are the first ${items.length}.`;
    this.popup.querySelector("p").textContent = summary;
    this.popup.querySelector("ul").replaceChildren(...items);
    this.popup.hidden = this.field.value.trim() === "";
  }

  #choose(router) {
    this.popup.hidden = true;
    this.onChoice(router);
  }

  #handleKey(event) {
    if (event.key === "Enter" && event.target === this.field) {
      const [best] = this.#findMatches();
      if (best) this.#choose(best);
      event.preventDefault();
    } else if (event.key === "Escape") {
      this.popup.hidden = true;
      this.field.focus();
    } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      if (this.popup.hidden) this.#showMatches();
      const stops = [this.field, ...this.popup.querySelectorAll("button")];
      const step = event.key === "ArrowDown" ? 1 : -1;
      stops[stops.indexOf(event.target) + step]?.focus();
      event.preventDefault();
    }
  }
}
