"""The formats of the maps that communities publish."""

from typing import Any

from optmesh.readers.maps.cnml import is_cnml, read_cnml
from optmesh.readers.maps.formats import MapFormat, read_each
from optmesh.readers.maps.hopglass import is_hopglass, read_hopglass
from optmesh.readers.maps.meshviewer import is_meshviewer, read_meshviewer
from optmesh.readers.maps.openwifimap import is_openwifimap, read_openwifimap

FORMATS: tuple[MapFormat[Any], ...] = (
    MapFormat(name="HopGlass", syntax="json", matches=is_hopglass, read=read_hopglass),
    MapFormat(
        name="meshviewer", syntax="json", matches=is_meshviewer, read=read_each(read_meshviewer)
    ),
    MapFormat(name="OpenWifiMap", syntax="json", matches=is_openwifimap, read=read_openwifimap),
    MapFormat(name="CNML", syntax="xml", matches=is_cnml, read=read_each(read_cnml)),
)
