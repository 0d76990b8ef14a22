// Making and finding elements. A user's text reaches the page only through these, as text nodes.
// Never pass it to Leaflet as a string, which Leaflet would read as HTML.

/** Return the element of explorer.html with the id `explorer-NAME`. */
function part(name) {
  return document.getElementById(`explorer-${name}`);
}

/** Return a new element with some properties. Each child is an element or a text. */
function element(tag, properties = {}, ...children) {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

/** Return a button that looks like a link. */
function plainButton(text, onClick) {
  return element("button", { type: "button", className: "plain", onclick: onClick }, text);
}

/** Write a number with its noun, as in "1 router" and "2 routers". */
function formatCount(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
