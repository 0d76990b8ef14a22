// The network that the map shows, from the data that content.py writes.
//
// A *state* is "today" or "plan". Routers, links and radios have a key for each of the two.
//
//   router   id, name, island, demand (Mb/s as text, or null), radios, purchases (as phrases),
//            isBottleneck, and per state: isGateway, nextLink (an index into links, or null),
//            mbps and relayedMbps (both as text).
//   radio    id, band, isRetuned, and per state its channel. A new radio has none today.
//   link     ends (two indices into routers), isBought, isBottleneck, and per state the name of
//            its medium, or null if it is not live.
//   medium   name (a channel, or "cable"), colour, dashes (as multiples of the line's width).
//   layout   unit ("degrees" or "metres") and points (one per router). The layout to scale also has
//            origins and far, which `Placement` in placement.py explains.

const CABLE = "cable";

class Network {
  constructor(data) {
    this.routers = data.routers.map((router, index) => ({
      ...router,
      index,
      neighbours: [],
      isRetuned: router.radios.some((radio) => radio.isRetuned),
      getsRadio: router.radios.some((radio) => radio.today === null),
      getsUplink: router.plan.isGateway && !router.today.isGateway,
    }));
    this.links = data.links.map((link) => ({
      ...link,
      ends: link.ends.map((index) => this.routers[index]),
    }));
    for (const { ends: [first, second] } of this.links) {
      first.neighbours.push(second);
      second.neighbours.push(first);
    }
    this.media = new Map(data.media.map((medium) => [medium.name, medium]));
    this.hasIslands = data.islands !== null;
  }

  /** Return the steps from a router to its gateway, each as a link and the router it leads to. */
  routeOf(router, state) {
    const steps = [];
    let reached = router;
    while (reached[state].nextLink !== null) {
      const link = this.links[reached[state].nextLink];
      reached = link.ends.find((end) => end !== reached);
      steps.push({ link, router: reached });
    }
    return steps;
  }

  /** Return a router and all others on its route. */
  routersOnRoute(router, state) {
    return [router, ...this.routeOf(router, state).map((step) => step.router)];
  }

  /** Return the links that some router's route starts with. */
  linksOnRoutes(state) {
    const senders = this.routers.filter((router) => router[state].nextLink !== null);
    return new Set(senders.map((router) => this.links[router[state].nextLink]));
  }
}

/** The spots at which the routers are drawn: to scale, or in a schematic. */
class Layout {
  constructor({ unit, points, origins = null, far = [] }) {
    this.isToScale = origins !== null;
    this.isGeographic = unit === "degrees";
    // Metres are drawn around 0° north, 0° east, where the projection keeps them to scale.
    this.spots = points.map((point) =>
      this.isGeographic ? L.latLng(point) : L.CRS.EPSG3857.unproject(L.point(point)),
    );
    this.origins = origins;
    this.far = new Set(far);
  }

  spotOf(router) {
    return this.spots[router.index];
  }

  /** Return where a router's spot comes from, or null in a schematic. */
  originOf(router) {
    return this.isToScale ? this.origins[router.index] : null;
  }

  /** Return whether a router is drawn on a map to scale, but not at its true place. */
  isDisplaced(router) {
    return this.isToScale && this.originOf(router) !== "stated";
  }

  isFar(router) {
    return this.far.has(router.index);
  }

  boundsOf(routers) {
    return L.latLngBounds(routers.map((router) => this.spotOf(router)));
  }
}

/** Name a medium in full, as in "channel 6". */
function describeMedium(name) {
  return name === CABLE ? CABLE : `channel ${name}`;
}
