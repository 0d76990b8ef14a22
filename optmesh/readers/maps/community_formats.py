"""The formats of the maps that communities publish."""

from typing import Any

from optmesh.readers.maps.formats import MapFormat, read_each
from optmesh.readers.maps.json_values import object_or_empty
from optmesh.readers.maps.meshviewer import is_meshviewer, read_meshviewer

FORMATS: tuple[MapFormat[Any], ...] = (
    MapFormat(
        name="meshviewer",
        syntax="json",
        matches=lambda value: is_meshviewer(object_or_empty(value)),
        read=read_each(read_meshviewer),
    ),
)
