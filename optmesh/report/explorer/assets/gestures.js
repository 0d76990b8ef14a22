// Keeping the map from trapping the page's scrolling. The wheel and one finger scroll the page.
// The wheel with Ctrl, which is also how a touchpad reports a pinch, and two fingers move the map.

const HINT_MILLISECONDS = 1500;

function leaveScrollingToPage(map) {
  const hint = part("hint");
  let hintTimer;
  const showHint = (text) => {
    hint.textContent = text;
    hint.hidden = false;
    clearTimeout(hintTimer);
    hintTimer = setTimeout(() => (hint.hidden = true), HINT_MILLISECONDS);
  };
  // The frame lies around the map, so these listeners come before Leaflet's own.
  const listen = (type, listener) =>
    part("frame").addEventListener(type, listener, { capture: true, passive: true });

  listen("wheel", (event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.stopPropagation();
    showHint("Hold Ctrl and scroll to zoom the map.");
  });
  listen("pointerdown", (event) => {
    if (event.pointerType === "touch") map.dragging.disable();
    else map.dragging.enable();
  });
  listen("touchmove", (event) => {
    if (event.touches.length === 1) showHint("Move the map with two fingers.");
    else hint.hidden = true;
  });
}
