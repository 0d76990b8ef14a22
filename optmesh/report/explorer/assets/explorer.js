// The map as a whole: it keeps the reader's choices, and connects the other parts.

// At this zoom level, a metre has about 100 pixels, so even routers on one mast come apart.
const MAX_ZOOM = 24;
// Showing some routers zooms in at most this far, so that a single one keeps its surroundings.
const MAX_FITTED_ZOOM = 21;
const MAX_SCHEMATIC_ZOOM = 17;
// These are in pixels: the margin around the routers that are shown, the distance within which a
// click finds a router, and the distance to its nearest neighbour after zooming in on it.
const FIT_PADDING = [45, 40];
const CLICK_REACH = 16;
const ZOOMED_IN_DISTANCE = 60;

class Explorer {
  constructor(data) {
    this.network = new Network(data);
    this.layouts = Object.fromEntries(
      Object.entries(data.layouts).map(([name, layout]) => [name, new Layout(layout)]),
    );
    this.view = { state: "plan", layout: null, selected: null };
    // The routers that the reader last asked to see. A change of the layout shows them again.
    this.shownRouters = this.network.routers;

    this.map = L.map(part("map"), {
      renderer: L.canvas({ padding: DRAWN_MARGIN }),
      maxZoom: MAX_ZOOM,
      zoomSnap: 0.25,
      // During Leaflet's animation of a zoom, any other move would be dropped.
      zoomAnimation: false,
    });
    this.map.attributionControl.setPrefix("Leaflet");
    this.scaleBar = L.control.scale({ imperial: false });
    this.drawing = L.layerGroup().addTo(this.map);
    this.streets = data.tileOrigin ? new StreetMap(this.map, data.tileOrigin) : null;
    leaveScrollingToPage(this.map);

    const layoutName = data.opensToScale ? "toScale" : "schematic";
    connectSwitch("state", "plan", (state) => this.#setState(state));
    connectSwitch("layout", layoutName, (name) => this.#setLayout(name));
    part("layout").hidden = !this.layouts.toScale;
    part("overview").addEventListener("click", () => this.#show(this.network.routers));
    new RouterSearch(this.network, (router) => this.#goTo(router));
    if (data.islands) new IslandList(data.islands, (number) => this.#showIsland(number));
    this.#listenToMap();
    this.#setLayout(layoutName);
  }

  #listenToMap() {
    const { map } = this;
    const routerAt = (point, reach) => this.scene.routersNear(point, reach)[0] ?? null;
    map.on("moveend", () => this.#draw());
    // A click beside the routers keeps the selection, because it may start a double click to zoom.
    map.on("click", (event) => {
      this.#select(routerAt(event.containerPoint, CLICK_REACH) ?? this.view.selected);
    });
    map.on("mousemove", (event) => {
      const router = routerAt(event.containerPoint, CLICK_REACH);
      part("map").classList.toggle("is-over-router", router !== null);
      part("map").title = router?.name ?? "";
    });
    part("map").addEventListener("keydown", (event) => {
      if (event.target !== part("map")) return;
      if (event.key === "Enter") this.#select(routerAt(map.getSize().divideBy(2), Infinity));
      if (event.key === "Escape") this.#select(null);
    });
  }

  #setState(state) {
    this.view.state = state;
    this.#select(this.view.selected);
  }

  #setLayout(name) {
    const layout = this.layouts[name];
    const { selected, state } = this.view;
    this.view.layout = layout;
    // The streets go before the map moves, and come after it, so that no other tiles are fetched.
    this.streets?.setGeographic(false);
    if (layout.isToScale) this.scaleBar.addTo(this.map);
    else this.scaleBar.remove();
    if (selected) this.#fit(this.network.routersOnRoute(selected, state));
    else this.#show(this.shownRouters);
    this.streets?.setGeographic(layout.isGeographic);
    this.#select(selected);
  }

  /** Select a router, or none, and leave the map where it is. */
  #select(router) {
    this.view.selected = router;
    this.#draw();
    showLegend(this.network, this.view);
    this.#showCard();
  }

  /** Select a router, and show it with its route. */
  #goTo(router) {
    const { layout, state } = this.view;
    const route = this.network.routersOnRoute(router, state);
    // A gateway has no route, so it is shown with the routers that it is linked to.
    const others = route.length > 1 ? route : router.neighbours;
    this.#fit([router, ...others.filter((other) => layout.isFar(other) === layout.isFar(router))]);
    this.#select(router);
    part("card").focus({ preventScroll: true });
  }

  #showIsland(number) {
    this.#show(this.network.routers.filter((router) => router.island === number));
    this.#select(null);
    const usesKeyboard = document.activeElement.matches("button:focus-visible");
    if (usesKeyboard) part("map").focus({ preventScroll: true });
    part("search").closest(".toolbar").scrollIntoView();
  }

  /** Show some routers. Those that lie far out would shrink the rest to a dot, and are left out. */
  #show(routers) {
    this.shownRouters = routers;
    const near = routers.filter((router) => !this.view.layout.isFar(router));
    this.#fit(near.length > 0 ? near : routers);
  }

  #fit(routers) {
    const { layout } = this.view;
    const maxZoom = layout.isToScale ? MAX_FITTED_ZOOM : MAX_SCHEMATIC_ZOOM;
    this.map.fitBounds(layout.boundsOf(routers), { padding: FIT_PADDING, maxZoom, animate: false });
  }

  /** Centre the selected router, and zoom in until it stands clear of its nearest neighbour. */
  #zoomIn() {
    const { selected, layout } = this.view;
    const point = this.scene.pointOf(selected);
    const nearest = this.scene.routersNear(point, Infinity).find((other) => other !== selected);
    const distance = nearest ? point.distanceTo(this.scene.pointOf(nearest)) : Infinity;
    const levels = Math.max(Math.log2(ZOOMED_IN_DISTANCE / distance), 1);
    const zoom = Math.min(this.map.getZoom() + levels, MAX_ZOOM);
    this.map.setView(layout.spotOf(selected), zoom, { animate: false });
  }

  #showCard() {
    const { selected, state } = this.view;
    const near = selected ? this.scene.routersNear(this.scene.pointOf(selected), CLICK_REACH) : [];
    // On a phone, the map may have scrolled away above the card.
    const inView = (action) => (router) => {
      action(router);
      part("frame").scrollIntoView({ block: "nearest" });
    };
    const covered = near.filter((router) => router !== selected);
    showCard(this.network, this.view, covered, {
      select: inView((router) => this.#selectFromCard(router)),
      showRoute: inView(() => this.#fit(this.network.routersOnRoute(selected, state))),
      zoomIn: inView(() => this.#zoomIn()),
      clear: () => {
        this.#select(null);
        part("map").focus();
      },
    });
  }

  /** Select a router that the card names, and bring it into view if it is not. */
  #selectFromCard(router) {
    this.map.panInside(this.view.layout.spotOf(router), { padding: FIT_PADDING, animate: false });
    this.#select(router);
    part("card").focus({ preventScroll: true }); // The button that had the focus is gone.
  }

  #draw() {
    this.scene = new Scene(this.map, this.network, this.view);
    this.#showNotice();
    const layers = [...drawScene(this.scene), ...drawLabels(this.scene, coveredByControls())];
    this.drawing.clearLayers();
    for (const layer of layers) this.drawing.addLayer(layer);
  }

  /** Say on the map itself what could mislead: that it is a schematic, or what it leaves out. */
  #showNotice() {
    const { layout } = this.view;
    const { scene } = this;
    const beyond = this.shownRouters.filter(
      (router) => layout.isFar(router) && !scene.screen.contains(scene.pointOf(router)),
    );
    let text = "";
    if (!layout.isToScale) {
      text = "Schematic: distances have no meaning.";
    } else if (beyond.length > 0 && !this.view.selected) {
      text = `Far outside this view: ${formatCount(beyond.length, "router")}.`;
    }
    part("notice").textContent = text;
    part("notice").hidden = text === "";
  }
}

/** Set a group of radio buttons, and call `onChange(value)` when the reader changes it. */
function connectSwitch(name, value, onChange) {
  part(name).querySelector(`[value="${value}"]`).checked = true;
  part(name).addEventListener("change", (event) => onChange(event.target.value));
}

/** Return the boxes of the map that its buttons and notices cover. */
function coveredByControls() {
  const origin = part("map").getBoundingClientRect();
  return [...part("frame").querySelectorAll(".leaflet-control, .notice")].map((control) => {
    const { left, top, right, bottom } = control.getBoundingClientRect();
    return L.bounds([left - origin.x, top - origin.y], [right - origin.x, bottom - origin.y]);
  });
}

// Leaflet needs the map's size, so it is shown first. After an error, the static maps return.
const widget = document.getElementById("explorer");
widget.hidden = false;
try {
  new Explorer(JSON.parse(part("data").textContent));
} catch (error) {
  widget.hidden = true;
  throw error;
}
