"""The formats in which routing daemons report their topology."""

from typing import Any

from optmesh.readers.maps.formats import MapFormat, read_each
from optmesh.readers.maps.json_values import object_or_empty
from optmesh.readers.maps.netjson import read_netjson


def _is_netjson(value: Any) -> bool:
    return object_or_empty(value).get("type") in ("NetworkGraph", "NetworkCollection")


FORMATS: tuple[MapFormat[Any], ...] = (
    MapFormat(name="NetJSON", syntax="json", matches=_is_netjson, read=read_each(read_netjson)),
)
