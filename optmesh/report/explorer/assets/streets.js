// The street map from OpenStreetMap. Nothing is requested until the reader ticks its box.
// The server's rules are at https://operations.osmfoundation.org/policies/tiles/.

const MAX_TILE_ZOOM = 19;
const ATTRIBUTION =
  '© <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noopener">' +
  "OpenStreetMap</a> contributors";

const TILES_FAILED =
  "The street map could not be loaded, or only in part. You may be offline, or the server may " +
  "have refused. Everything else works without it.";
// The server may answer with a picture of its refusal, which a script cannot tell from a street.
const NO_REFERER =
  "OpenStreetMap asks a page to send its web address, and a page opened as a file has none. If " +
  "the map stays empty or says “Access blocked”, run “python -m http.server --bind 127.0.0.1” in " +
  "the report's folder, and open the report from http://127.0.0.1:8000.";
const NOT_TO_SCALE = "The street map is shown only under the map to scale.";

class StreetMap {
  constructor(map, tileOrigin) {
    this.map = map;
    this.isGeographic = false;
    this.hasFailed = false;
    this.checkbox = part("streets").querySelector("input");
    this.tiles = L.tileLayer(`${tileOrigin}/{z}/{x}/{y}.png`, {
      attribution: ATTRIBUTION,
      maxNativeZoom: MAX_TILE_ZOOM,
      maxZoom: map.getMaxZoom(),
      referrerPolicy: "origin",
      // These spare the server the tiles of views that the reader only passes through.
      updateWhenIdle: true,
      updateWhenZooming: false,
    });
    this.tiles.on("loading", () => this.#setFailed(false));
    this.tiles.on("tileerror", () => this.#setFailed(true));
    this.checkbox.checked = false;
    this.checkbox.addEventListener("change", () => this.#update());
    part("streets").hidden = false;
  }

  /** Say whether the map shows real places. Streets are never drawn under anything else. */
  setGeographic(isGeographic) {
    this.isGeographic = isGeographic;
    this.#update();
  }

  #update() {
    if (this.checkbox.checked && this.isGeographic) this.tiles.addTo(this.map);
    else this.tiles.remove();
    this.#showMessage();
  }

  #setFailed(hasFailed) {
    this.hasFailed = hasFailed;
    this.#showMessage();
  }

  #showMessage() {
    const sentences = [];
    if (this.map.hasLayer(this.tiles)) {
      if (this.hasFailed) sentences.push(TILES_FAILED);
      if (!location.protocol.startsWith("http")) sentences.push(NO_REFERER);
    } else if (this.checkbox.checked) {
      sentences.push(NOT_TO_SCALE);
    }
    part("streets").querySelector("p").textContent = sentences.join(" ");
  }
}
