// The legend. It lists only the symbols that the chosen state and layout have.

const SAMPLE_WIDTH = 28;
const SAMPLE_HEIGHT = 24;

function showLegend(network, view) {
  const { routers, links } = network;
  const live = links.filter((link) => link[view.state] !== null);
  const mediaInUse = new Set(live.map((link) => link[view.state]));
  const onRoutes = network.linksOnRoutes(view.state);
  const entries = [];
  const add = (sample, label) => entries.push(element("li", {}, sample, label));

  for (const medium of network.media.values()) {
    if (mediaInUse.has(medium.name)) {
      add(lineSample(linkStyle(medium, true)), describeMedium(medium.name));
    }
  }
  if (live.some((link) => !onRoutes.has(link))) {
    add(lineSample(linkStyle({ colour: GREY, dashes: [] }, false)), "spare link (thin)");
  }
  for (const mark of LINK_MARKS) {
    if (links.some((link) => mark.applies(link, view))) add(lineSample(mark.style), mark.label);
  }
  if (view.selected && view.selected[view.state].nextLink !== null) {
    add(lineSample(...ROUTE_STYLES), "selected route");
  }
  for (const routerSymbol of ROUTER_SYMBOLS) {
    if (routers.some((router) => routerSymbol.applies(router, view))) {
      add(symbolSample(routerSymbol), routerSymbol.label);
    }
  }
  part("legend").replaceChildren(...entries);
}

function lineSample(...styles) {
  const half = SAMPLE_WIDTH / 2;
  const lines = styles.map((style) =>
    svgElement("line", { x1: -half, x2: half, ...svgAttributesOf(style) }),
  );
  return sampleOf(lines);
}

function symbolSample({ corners, radius, style }) {
  const attributes = svgAttributesOf(style);
  if (corners === CIRCLE) return sampleOf([svgElement("circle", { r: radius, ...attributes })]);
  const points = corners.flat().map((coordinate) => coordinate * radius);
  return sampleOf([svgElement("polygon", { points: points.join(" "), ...attributes })]);
}

/** Return a small picture of some shapes, which are drawn around its centre. */
function sampleOf(shapes) {
  const sample = svgElement("svg", {
    width: SAMPLE_WIDTH,
    height: SAMPLE_HEIGHT,
    viewBox: [-SAMPLE_WIDTH / 2, -SAMPLE_HEIGHT / 2, SAMPLE_WIDTH, SAMPLE_HEIGHT].join(" "),
    "aria-hidden": true,
  });
  sample.append(...shapes);
  return sample;
}

function svgAttributesOf(style) {
  return {
    fill: style.fillColor ?? "none",
    stroke: style.color,
    "stroke-width": style.weight,
    "stroke-opacity": style.opacity ?? 1,
    "stroke-dasharray": style.dashArray ?? "none",
  };
}

function svgElement(tag, attributes) {
  const created = L.SVG.create(tag);
  for (const [name, value] of Object.entries(attributes)) created.setAttribute(name, value);
  return created;
}
