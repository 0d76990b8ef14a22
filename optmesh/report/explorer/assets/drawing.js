// Drawing the routers and links with Leaflet.
//
// Symbols keep their size in pixels, so what is in view is drawn anew after each move. A *view*
// holds the reader's choices: the state, the layout, and the selected router or null.

// What lies this share of the map's size beyond its edge is drawn too, so that a drag reveals it.
const DRAWN_MARGIN = 0.4;
// Parallel links are this many pixels apart.
const PARALLEL_GAP = 5;
// Symbols have their full size if the routers in view have this many square pixels each.
const AREA_FOR_FULL_SIZE = 1800;
const MIN_SYMBOL_SCALE = 0.45;
// The box of the routers without a position reaches this many pixels beyond them.
const BOX_PADDING = 16;
// While a router is selected, the links off its route keep this share of their opacity.
const FADED = 0.45;

/** Where the routers and links are on the screen, in pixels from the map's top left corner. */
class Scene {
  constructor(map, network, view) {
    this.network = network;
    this.view = view;
    this.size = map.getSize();
    const topLeft = map.project(map.containerPointToLatLng([0, 0]));
    this.points = view.layout.spots.map((spot) => map.project(spot).subtract(topLeft));
    this.toSpot = (point) => map.unproject(point.add(topLeft));

    this.screen = L.bounds([0, 0], this.size);
    const drawn = this.screen.pad(DRAWN_MARGIN);
    this.drawnRouters = network.routers.filter((router) => drawn.contains(this.pointOf(router)));
    this.visibleRouters = this.drawnRouters.filter((router) =>
      this.screen.contains(this.pointOf(router)),
    );
    // The plan also shows the links that go down.
    const links = network.links.filter((link) => view.state === "plan" || link.today !== null);
    this.segments = this.#placeLinks(links, drawn);
    this.route = view.selected ? network.routeOf(view.selected, view.state) : [];
    this.linksOnRoutes = network.linksOnRoutes(view.state);
    this.box = this.#placeBox();

    const areaPerRouter = (this.size.x * this.size.y) / Math.max(this.visibleRouters.length, 1);
    const scale = Math.sqrt(areaPerRouter / AREA_FOR_FULL_SIZE);
    this.scale = Math.min(Math.max(scale, MIN_SYMBOL_SCALE), 1);
  }

  pointOf(router) {
    return this.points[router.index];
  }

  /** Return the routers within some pixels of a point, with the nearest first. */
  routersNear(point, reach) {
    const distance = (router) => this.pointOf(router).distanceTo(point);
    return this.network.routers
      .filter((router) => distance(router) <= reach)
      .sort((one, other) => distance(one) - distance(other));
  }

  /** Return the two end points of each link that may be seen. Parallel links run side by side. */
  #placeLinks(links, drawn) {
    const linksByPair = new Map();
    for (const link of links) {
      const [first, second] = link.ends.map((router) => router.index).sort((a, b) => a - b);
      if (drawn.intersects(L.bounds(this.points[first], this.points[second]))) {
        const key = `${first} ${second}`;
        if (!linksByPair.has(key)) linksByPair.set(key, { first, second, parallel: [] });
        linksByPair.get(key).parallel.push(link);
      }
    }
    const segments = new Map();
    for (const { first, second, parallel } of linksByPair.values()) {
      const [start, end] = [this.points[first], this.points[second]];
      const normal = L.point(start.y - end.y, end.x - start.x).divideBy(start.distanceTo(end) || 1);
      parallel.forEach((link, rank) => {
        const shift = normal.multiplyBy(PARALLEL_GAP * (rank - (parallel.length - 1) / 2));
        segments.set(link, [start.add(shift), end.add(shift)]);
      });
    }
    return segments;
  }

  /** Return the bounds of the meshes in which no router has a position, or null if none is so. */
  #placeBox() {
    const { layout } = this.view;
    const routers = this.network.routers.filter((router) => layout.originOf(router) === "unknown");
    if (routers.length === 0) return null;
    const { min, max } = L.bounds(routers.map((router) => this.pointOf(router)));
    const padding = [BOX_PADDING, BOX_PADDING];
    return L.bounds(min.subtract(padding), max.add(padding));
  }
}

/** Return the Leaflet layers of a scene's links and routers, from the bottom up. */
function drawScene(scene) {
  const layers = [];
  if (scene.box) {
    const corners = [scene.box.min, scene.box.max].map(scene.toSpot);
    layers.push(L.rectangle(corners, { ...BOX_STYLE, interactive: false }));
  }
  return [...layers, ...drawLinks(scene), ...drawRoute(scene), ...drawRouters(scene)];
}

function drawLinks(scene) {
  const { network, view, linksOnRoutes } = scene;
  const links = [...scene.segments.keys()];
  const groups = LINK_MARKS.map((mark) => ({
    links: links.filter((link) => mark.applies(link, view)),
    style: mark.style,
  }));
  for (const isOnRoute of [false, true]) {
    const inRole = links.filter((link) => linksOnRoutes.has(link) === isOnRoute);
    for (const medium of network.media.values()) {
      const onMedium = inRole.filter((link) => link[view.state] === medium.name);
      groups.push({ links: onMedium, style: linkStyle(medium, isOnRoute) });
    }
  }
  const fading = scene.route.length > 0 ? FADED : 1;
  return groups
    .filter((group) => group.links.length > 0)
    .map(({ links: members, style }) => {
      const opacity = fading * (style.opacity ?? 1);
      return drawLines(scene, members, { ...style, opacity, weight: style.weight * scene.scale });
    });
}

function drawRoute(scene) {
  const links = scene.route.map((step) => step.link).filter((link) => scene.segments.has(link));
  const ownLines = links.map((link) => {
    const medium = scene.network.media.get(link[scene.view.state]);
    return drawLines(scene, [link], linkStyle(medium, true));
  });
  return [...ROUTE_STYLES.map((style) => drawLines(scene, links, style)), ...ownLines];
}

/** Draw many links as one layer, which is far quicker than a layer for each. */
function drawLines(scene, links, style) {
  const lines = links.map((link) => scene.segments.get(link).map(scene.toSpot));
  return L.polyline(lines, { lineCap: "butt", ...style, interactive: false });
}

function drawRouters(scene) {
  const { view } = scene;
  const drawAll = (routers, scale) =>
    ROUTER_SYMBOLS.flatMap((routerSymbol) =>
      routers
        .filter((router) => routerSymbol.applies(router, view))
        .map((router) => drawSymbol(scene, router, routerSymbol, scale)),
    );
  const layers = drawAll(scene.drawnRouters, scene.scale);
  if (view.selected) {
    // It is drawn once more, so that no other router hides it.
    const ring = { ...SELECTION_STYLE, interactive: false };
    layers.push(...drawAll([view.selected], 1));
    layers.push(L.circleMarker(view.layout.spotOf(view.selected), ring));
  }
  return layers;
}

function drawSymbol(scene, router, { corners, radius, style }, scale) {
  const options = { ...style, weight: style.weight * scale, interactive: false };
  const centre = scene.pointOf(router);
  if (corners === CIRCLE) {
    return L.circleMarker(scene.toSpot(centre), { ...options, radius: radius * scale });
  }
  const outline = corners.map((corner) => centre.add(L.point(corner).multiplyBy(radius * scale)));
  return L.polygon(outline.map(scene.toSpot), { ...options, smoothFactor: 0 });
}
