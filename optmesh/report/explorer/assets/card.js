// The card beside the map, which describes the selected router.

// At most this many routers are listed as lying at the selected one's spot.
const MAX_LISTED_NEIGHBOURS = 12;

const NOTES_ON_ORIGINS = {
  shared: "Another router has the same position, so it is drawn beside it.",
  inferred: "It has no position, so it is drawn among its neighbours.",
  unknown: "No router of its mesh has a position, so it is drawn in a box beside the network.",
};

/**
 * Fill the card. `covered` are the other routers at the selected one's spot on the screen, and
 * `actions` has the functions select(router), showRoute(), zoomIn() and clear().
 */
function showCard(network, view, covered, actions) {
  const router = view.selected;
  if (!router) {
    part("card").replaceChildren(...describeUse(view.layout));
    return;
  }
  const buttons = [
    plainButton("Zoom in", actions.zoomIn),
    plainButton("Show route", actions.showRoute),
    plainButton("Close", actions.clear),
  ];
  part("card").replaceChildren(
    element("h3", {}, router.name),
    ...describePlace(network, router, view.layout),
    element("p", { className: "buttons" }, ...buttons),
    comparisonTable(router),
    ...describePurchases(router),
    ...describeRoute(network, router, view.state, actions),
    ...listCoveredRouters(covered, actions),
    element("p", { className: "aside" }, describeDemand(router)),
  );
}

function describeUse(layout) {
  const isTouch = matchMedia("(pointer: coarse)").matches;
  const paragraphs = isTouch
    ? ["Tap a router for its radios, its route and its rate.", "Pan and zoom with two fingers."]
    : [
        "Click a router for its radios, its route and its rate.",
        "Drag to pan. To zoom, double-click, or hold Ctrl and scroll. More names appear as you " +
          "zoom in.",
        "On the keyboard, the arrow keys pan, + and − zoom, and Enter selects the router " +
          "nearest to the centre.",
      ];
  if (layout.isToScale) paragraphs.push("The schematic spreads out routers that hide each other.");
  return paragraphs.map((text) => element("p", { className: "aside" }, text));
}

function describePlace(network, router, layout) {
  const facts = [];
  if (router.id !== router.name) facts.push(`id ${router.id}`);
  if (network.hasIslands) facts.push(`island ${router.island}`);
  const lines = [facts.join(", "), NOTES_ON_ORIGINS[layout.originOf(router)]];
  if (layout.isFar(router)) lines.push("It lies far from most other routers.");
  return lines.filter(Boolean).map((text) => element("p", { className: "aside" }, text));
}

/** Return the table of a router's channels and traffic, today and with the plan. */
function comparisonTable(router) {
  const rows = router.radios.map((radio) => [
    `${radio.id} (${radio.band}\u00a0GHz), channel`,
    String(radio.today ?? "none"),
    String(radio.plan),
  ]);
  if (router.demand !== null) rows.push(["Own rate, Mb/s", router.today.mbps, router.plan.mbps]);
  rows.push(["Relayed, Mb/s", router.today.relayedMbps, router.plan.relayedMbps]);

  const heading = (text) => element("th", { className: "right", scope: "col" }, text);
  const body = rows.map(([label, today, plan]) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, label),
      element("td", { className: "right" }, today),
      element("td", { className: today === plan ? "right" : "right changed" }, plan),
    ),
  );
  const header = element("tr", {}, element("th"), heading("today"), heading("plan"));
  return element("table", {}, element("thead", {}, header), element("tbody", {}, ...body));
}

function describeDemand(router) {
  const sentences = ["Rates are download plus upload."];
  if (router.demand !== null) sentences.push(`It asks for ${router.demand} Mb/s.`);
  else if (!router.today.isGateway) sentences.push("It has no demand of its own.");
  if (router.radios.length === 0) sentences.push("It has no mesh radio.");
  return sentences.join(" ");
}

function describePurchases(router) {
  if (router.purchases.length === 0) return [];
  const items = router.purchases.map((text) => element("li", {}, text));
  return [element("h4", {}, "New with the plan"), element("ul", {}, ...items)];
}

function describeRoute(network, router, state, actions) {
  const heading = element("h4", {}, state === "today" ? "Route today" : "Route with the plan");
  if (router[state].isGateway) {
    return [heading, element("p", {}, "It is a gateway, and uses its own uplink.")];
  }
  const steps = network.routeOf(router, state).map((step) => {
    const role = step.router[state].isGateway ? " (gateway)" : "";
    const button = plainButton(step.router.name, () => actions.select(step.router));
    return element("li", {}, `${describeMedium(step.link[state])} to `, button, role);
  });
  if (steps.length === 0) return [heading, element("p", {}, "It cannot reach a gateway.")];
  return [heading, element("ol", {}, ...steps)];
}

function listCoveredRouters(covered, actions) {
  if (covered.length === 0) return [];
  const listed = covered.slice(0, MAX_LISTED_NEIGHBOURS);
  const entries = listed.map((other) => plainButton(other.name, () => actions.select(other)));
  if (covered.length > listed.length) {
    entries.push(element("span", {}, `and ${covered.length - listed.length} more; zoom in`));
  }
  return [element("h4", {}, "Also near here"), element("p", { className: "buttons" }, ...entries)];
}
