"""Joining the map's data, our own files and Leaflet into a part of a page."""

from importlib.resources import files

from optmesh.core.result import Result
from optmesh.report.explorer.content import map_content
from optmesh.report.page import Widget
from optmesh.report.plots.network import NetworkMap

# The server of the street map. The page contacts it only when the reader asks for that map.
_TILE_ORIGIN = "https://tile.openstreetmap.org"

# A page cannot import from other files, so these are joined into one module, in this order.
_SCRIPTS = (
    "elements.js",
    "network.js",
    "symbols.js",
    "drawing.js",
    "labels.js",
    "legend.js",
    "card.js",
    "search.js",
    "islands.js",
    "streets.js",
    "gestures.js",
    "explorer.js",
)


def explorer_widget(result: Result, network_map: NetworkMap) -> Widget:
    """Return the interactive map of a deployment result that has a plan."""
    content = map_content(result, network_map)
    has_degrees = content["layouts"].get("toScale", {}).get("unit") == "degrees"
    leaflet = f"/*\n{_read('leaflet', 'LICENSE')}*/\n{_read('leaflet', 'leaflet.js')}"
    return Widget(
        name="explorer",
        markup=_read("assets", "explorer.html"),
        style=_read("leaflet", "leaflet.css") + _read("assets", "explorer.css"),
        scripts=(leaflet, "\n".join(_read("assets", name) for name in _SCRIPTS)),
        data={**content, "tileOrigin": _TILE_ORIGIN if has_degrees else None},
        image_origins=(_TILE_ORIGIN,) if has_degrees else (),
    )


def _read(folder: str, name: str) -> str:
    """Read a bundled file. Its lines end in a line feed, as they do when a browser hashes them."""
    return (files("optmesh.report.explorer") / folder / name).read_text(encoding="utf-8")
