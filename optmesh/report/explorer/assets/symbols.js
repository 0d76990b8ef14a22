// How routers and links look. The map and its legend both draw from these definitions.
// Styles are Leaflet's path options, and sizes are in pixels.

const BLACK = "#1a1a1a";
const GREY = "#8c8c8c";
const LIGHT_GREY = "#d0d0d0";
const WHITE = "#ffffff";
const RED = "#d55e00";
const YELLOW = "#f0e442";
const PURPLE = "#7b3fb5";

// The corners of the shapes, for a radius of 1. A circle has none.
const CIRCLE = null;
const SQUARE = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
const DIAMOND = [[0, -1], [1, 0], [0, 1], [-1, 0]];

function symbol(corners, radius, fillColor, color, weight = 1.2) {
  return { corners, radius, style: { fillColor, fillOpacity: 1, color, weight } };
}

// The symbols of routers, from the bottom up. A router gets each one that applies to it.
const ROUTER_SYMBOLS = [
  {
    label: "gateway at its capacity",
    ...symbol(SQUARE, 11, YELLOW, YELLOW),
    applies: (router, { state }) => state === "plan" && router.isBottleneck,
  },
  {
    label: "radio to add or switch on",
    ...symbol(DIAMOND, 12, PURPLE, WHITE),
    applies: (router, { state }) => state === "plan" && router.getsRadio,
  },
  {
    label: "new uplink",
    ...symbol(SQUARE, 10, PURPLE, WHITE),
    applies: (router, { state }) => state === "plan" && router.getsUplink,
  },
  {
    label: "router, not at its true place",
    ...symbol(CIRCLE, 5, LIGHT_GREY, GREY),
    applies: (router, { state, layout }) => !router[state].isGateway && layout.isDisplaced(router),
  },
  {
    label: "router",
    ...symbol(CIRCLE, 5, WHITE, BLACK),
    applies: (router, { state, layout }) => !router[state].isGateway && !layout.isDisplaced(router),
  },
  {
    label: "gateway, not at its true place",
    ...symbol(SQUARE, 5.5, LIGHT_GREY, GREY),
    applies: (router, { state, layout }) => router[state].isGateway && layout.isDisplaced(router),
  },
  {
    label: "gateway",
    ...symbol(SQUARE, 6, BLACK, WHITE),
    applies: (router, { state, layout }) => router[state].isGateway && !layout.isDisplaced(router),
  },
  {
    label: "to retune",
    ...symbol(CIRCLE, 3.2, RED, WHITE, 0.5),
    applies: (router) => router.isRetuned,
  },
];

// The lines that are drawn under some links, from the bottom up.
const LINK_MARKS = [
  {
    label: "bottleneck",
    style: { color: YELLOW, weight: 10, opacity: 0.8 },
    applies: (link, { state }) => state === "plan" && link.isBottleneck,
  },
  {
    label: "new cable or link",
    style: { color: PURPLE, weight: 9, opacity: 0.55 },
    applies: (link, { state }) => state === "plan" && link.isBought,
  },
  {
    label: "goes down",
    style: { color: "#c00000", weight: 1.4, dashArray: "1.5 4" },
    applies: (link, { state }) => state === "plan" && link.plan === null,
  },
];

const SELECTION_STYLE = { radius: 13, color: BLACK, weight: 2.5, fill: false };
// The selected route is a wide black line with a white one on it, under the links' own lines.
const ROUTE_STYLES = [
  { color: BLACK, weight: 10, lineCap: "round" },
  { color: WHITE, weight: 6.5, lineCap: "round" },
];
const BOX_STYLE = { color: GREY, weight: 1, dashArray: "5 4", fillColor: WHITE, fillOpacity: 1 };

const ROUTE_LINK_WEIGHT = 3;
const SPARE_LINK_WEIGHT = 1.2;

/** Return the style of a live link. It is thin if it is a spare, which no route uses. */
function linkStyle(medium, isOnRoute) {
  const weight = isOnRoute ? ROUTE_LINK_WEIGHT : SPARE_LINK_WEIGHT;
  // A thin line has the same dashes as a thick one, so that its channel can be recognised.
  const dashArray = medium.dashes.map((length) => ROUTE_LINK_WEIGHT * length).join(" ") || null;
  return { color: medium.colour, weight, opacity: isOnRoute ? 1 : 0.7, dashArray };
}
