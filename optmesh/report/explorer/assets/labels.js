// Placing labels as room allows. No label covers another, and only those that the reader asked for
// may cover a router. So more of them appear as the reader zooms in. Sizes are in pixels.

const LABEL_HEIGHT = 15;
const LABEL_PADDING = 2;
const LABEL_SPACING = 3;
const MAX_LABEL_CHARACTERS = 24;
// A map gets at most one router's label for so many square pixels.
const AREA_PER_LABEL = 8000;
// Only so many routers are offered a label, which keeps a map of thousands quick.
const MAX_LABEL_ATTEMPTS = 400;
// A link shows its channel if it is at least this long.
const MIN_LABELLED_LINK = 60;
const MAX_LINK_LABELS = 40;
// The directions from a router in which its label is tried: right, left, above and below.
const LABEL_DIRECTIONS = [[1, 0], [-1, 0], [0, -1], [0, 1]];
// A link goes in a direction if the cosine of the angle between the two is above this.
const SAME_DIRECTION = 0.75;
const ROUTER_RADIUS = 6;
// The space between a router's symbol and its label.
const LABEL_GAP = 2;
const FONTS = {
  router: `12px/${LABEL_HEIGHT}px system-ui, sans-serif`,
  important: `bold 12px/${LABEL_HEIGHT}px system-ui, sans-serif`,
  remark: `italic 11px/${LABEL_HEIGHT}px system-ui, sans-serif`,
};

const textMeasurer = element("canvas").getContext("2d");

class LabelPlacer {
  constructor(scene, covered) {
    this.scene = scene;
    this.markers = [];
    this.taken = [...covered];
    const radius = L.point(1, 1).multiplyBy(ROUTER_RADIUS * scene.scale);
    this.routerBoxes = scene.visibleRouters.map((router) =>
      boxAround(scene.pointOf(router), radius),
    );
  }

  /** Name a router, at some distance from its centre, and return whether there was room. */
  addBeside(router, distance, font, { mayCoverRouters = false } = {}) {
    const point = this.scene.pointOf(router);
    const text = shorten(router.name);
    const half = halfSizeOf(text, font);
    for (const [right, down] of this.#directionsFrom(router)) {
      const centre = point.add([right * (half.x + distance), down * (half.y + distance)]);
      if (this.addAt(centre, text, font, { mayCoverRouters })) return true;
    }
    return false;
  }

  /** Centre a label on a point, and return whether there was room. */
  addAt(centre, text, font, { mayCoverRouters = false } = {}) {
    const half = halfSizeOf(text, font);
    const box = boxAround(centre, half);
    const covers = (boxes) => boxes.some((other) => other.overlaps(box));
    if (!this.scene.screen.contains(box) || covers(this.taken)) return false;
    if (!mayCoverRouters && covers(this.routerBoxes)) return false;

    this.taken.push(boxAround(centre, half.add([LABEL_SPACING, LABEL_SPACING])));
    const html = element("div", { className: "label" }, text);
    html.style.font = font;
    const icon = L.divIcon({ html, className: "", iconSize: half.multiplyBy(2) });
    const options = { icon, interactive: false, keyboard: false };
    this.markers.push(L.marker(this.scene.toSpot(centre), options));
    return true;
  }

  /** Return the directions for a router's label. Those in which none of its links go come first. */
  #directionsFrom(router) {
    const point = this.scene.pointOf(router);
    const offsets = router.neighbours.map((other) => this.scene.pointOf(other).subtract(point));
    const linksTowards = ([right, down]) =>
      offsets.filter(({ x, y }) => x * right + y * down > SAME_DIRECTION * Math.hypot(x, y)).length;
    return [...LABEL_DIRECTIONS].sort((one, other) => linksTowards(one) - linksTowards(other));
  }
}

function boxAround(centre, half) {
  return L.bounds(centre.subtract(half), centre.add(half));
}

function halfSizeOf(text, font) {
  textMeasurer.font = font;
  return L.point(textMeasurer.measureText(text).width / 2 + LABEL_PADDING, LABEL_HEIGHT / 2);
}

function shorten(name) {
  const characters = [...name];
  if (characters.length <= MAX_LABEL_CHARACTERS) return name;
  return `${characters.slice(0, MAX_LABEL_CHARACTERS - 1).join("")}…`;
}

/** Return the Leaflet markers of a scene's labels. They keep off the boxes that are `covered`. */
function drawLabels(scene, covered) {
  const labels = new LabelPlacer(scene, covered);
  const { selected } = scene.view;
  if (selected) {
    const point = scene.pointOf(selected);
    const { radius } = SELECTION_STYLE;
    const distance = radius + LABEL_GAP;
    labels.addBeside(selected, distance, FONTS.important, { mayCoverRouters: true });
    labels.taken.push(boxAround(point, L.point(radius, radius)));
  }
  if (scene.box) {
    const top = L.point(scene.box.getCenter().x, scene.box.min.y - LABEL_HEIGHT / 2);
    labels.addAt(top, "no position known", FONTS.remark, { mayCoverRouters: true });
  }
  labelRouters(labels, scene);
  labelLinks(labels, scene);
  return labels.markers;
}

/**
 * Name the routers: the selected route's gateway, the rest of that route, other gateways, those
 * that change, and then all others. Of routers that hide each other, only the first is named.
 */
function labelRouters(labels, scene) {
  const { state, selected } = scene.view;
  const onRoute = new Set(scene.route.map((step) => step.router));
  const endOfRoute = scene.route.at(-1)?.router;
  const rankOf = (router) => {
    if (router === endOfRoute) return 0;
    if (onRoute.has(router)) return 1;
    if (router[state].isGateway) return 2;
    if (router.isRetuned || router.purchases.length > 0) return 3;
    return 4;
  };
  const routers = scene.visibleRouters
    .filter((router) => router !== selected)
    .sort((one, other) => rankOf(one) - rankOf(other) || one.island - other.island);

  const maxLabels = (scene.size.x * scene.size.y) / AREA_PER_LABEL;
  const distance = ROUTER_RADIUS * scene.scale + LABEL_GAP;
  const offered = selected ? [scene.pointOf(selected)] : [];
  for (const router of routers) {
    if (labels.markers.length >= maxLabels || offered.length >= MAX_LABEL_ATTEMPTS) break;
    const point = scene.pointOf(router);
    if (offered.some((other) => other.distanceTo(point) < distance)) continue;
    offered.push(point);
    const font = router[state].isGateway ? FONTS.important : FONTS.router;
    const add = (options) => labels.addBeside(router, distance, font, options);
    if (!add() && router === endOfRoute) add({ mayCoverRouters: true });
  }
}

/** Write the channel on the wireless links of routes, so that it does not rest on colour alone. */
function labelLinks(labels, scene) {
  const maxLabels = labels.markers.length + MAX_LINK_LABELS;
  for (const [link, [start, end]] of scene.segments) {
    if (labels.markers.length >= maxLabels) break;
    const medium = link[scene.view.state];
    const isLong = start.distanceTo(end) >= MIN_LABELLED_LINK;
    if (isLong && medium !== CABLE && scene.linksOnRoutes.has(link)) {
      labels.addAt(start.add(end).divideBy(2), medium, FONTS.remark);
    }
  }
}
