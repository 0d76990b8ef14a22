"""The formats in which routing daemons and routers report their topology."""

from typing import Any

from optmesh.readers.maps.aredn import is_sysinfo, read_sysinfo
from optmesh.readers.maps.batman_vis import is_vis_document, read_vis_document, read_vis_lines
from optmesh.readers.maps.dump_text import is_vis_lines
from optmesh.readers.maps.formats import MapFormat, read_each
from optmesh.readers.maps.netjson import is_netjson, read_netjson
from optmesh.readers.maps.olsr_json import is_jsoninfo, read_jsoninfo
from optmesh.readers.maps.olsr_text import is_txtinfo, read_txtinfo

FORMATS: tuple[MapFormat[Any], ...] = (
    MapFormat(name="NetJSON", syntax="json", matches=is_netjson, read=read_each(read_netjson)),
    MapFormat(name="OLSR's jsoninfo", syntax="json", matches=is_jsoninfo, read=read_jsoninfo),
    MapFormat(name="OLSR's txtinfo", syntax="text", matches=is_txtinfo, read=read_txtinfo),
    MapFormat(
        name="batadv-vis", syntax="json", matches=is_vis_document, read=read_each(read_vis_document)
    ),
    MapFormat(
        name="batadv-vis", syntax="text", matches=is_vis_lines, read=read_each(read_vis_lines)
    ),
    MapFormat(name="AREDN's sysinfo", syntax="json", matches=is_sysinfo, read=read_sysinfo),
)
