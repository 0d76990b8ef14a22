"""The names that files use for the attributes of routers and links, and how to read some of them.

The names apply alike to the columns of a table, the properties of a map's features and the
attributes of a graph. ``docs/import.md`` says what each key means.
"""

import re
from typing import Any

from optmesh.base.errors import InputError, quote_value
from optmesh.readers.column_names import ColumnNames
from optmesh.readers.rows import Row

ROUTER_COLUMNS = ColumnNames(
    id="node id, router id, site id, router, node, site, identifier",
    name="hostname, label, site name, node name, router name, host, title, standort",
    lat="latitude, base lat, gps lat, gps latitude, latitude n, lat n, "
    "breitengrad, breite, latitud, latitudine",
    lon="longitude, lng, long, base lon, gps lon, gps longitude, longitude e, lon e, "
    "längengrad, länge, longitud, longitudine",
    position="coordinates, coords, gps, lat lon, lat lng, lat long, wkt",
    x="easting, x m, pos x, point x",
    y="northing, y m, pos y, point y",
    radios="radio count, number of radios, num radios, n radios, no of radios",
    gateway="is gateway, gw, is gw, has gateway, internet, has uplink, pop",
    type="site type, role, node type",
    online="is online",
    status="state",
    uplink_mbps="uplink, upload",
    downlink_mbps="downlink, download",
    gateway_mbps="gateway capacity",
    allowed_channels="allowed",
    fixed_channels="fixed, fixed channel",
    current_channels="channels, channel, current, current channel",
    model="device model, router model, hardware, hardware model",
    next_hop="",
    bands="band",
    width_mhz="channel width, channel width mhz, chanbw",
    outdoor="outdoors, is outdoor, indoor outdoor",
    indoor="indoors, is indoor",
    # NetJSON's further addresses of a router, by which a link may name it.
    local_addresses="",
    # Only a plan that optmesh exported has this column. Its rates are results, not demands.
    radios_used="",
)
LINK_COLUMNS = ColumnNames(
    source="from, tx site, tx site name, src, source id, from site, from id, from node, site a, "
    "node a, router a, site 1, site 1 name, node 1, router 1, a, von",
    target="to, rx site, rx site name, dst, dest, destination, target id, to site, to id, to node, "
    "site b, node b, router b, site 2, site 2 name, node 2, router 2, b, nach",
    rate_mbps="rate, mbps, Mb/s, Mbit/s, capacity, speed, bandwidth, throughput",
    reverse_rate_mbps="reverse rate",
    quality="tq, lq, link quality",
    reverse_quality="nlq, neighbor link quality, neighbour link quality",
    source_tq="",
    target_tq="",
    etx="",
    metric="routing metric",
    metric_name="",
    phy_rate_mbps="phy rate, tx rate, tx bitrate",
    reverse_phy_rate_mbps="reverse phy rate, rx rate, rx bitrate",
    band="frequency band, band ghz",
    channel="kanal",
    frequency="freq, frequency mhz, frequency ghz, freq mhz, freq ghz",
    width_mhz="channel width, channel width mhz, chanbw",
    source_interface="",
    target_interface="",
    source_address="source addr, source mac",
    target_address="target addr, target mac",
    wired="is wired, cable, ethernet",
    type="link type, medium",
    status="state",
)

POSITION_KEYS = ("lat", "lon", "position", "x", "y")
# These keys only describe the equipment. Their cells are never a reason to refuse a file.
ROUTER_DETAIL_KEYS = ("model", "next_hop", "interfaces", "bands", "width_mhz")
ROUTER_COLUMNS.interchangeable_keys.update(ROUTER_DETAIL_KEYS)
ROUTER_COLUMNS.optional_keys.update(["outdoor", "indoor"])
# A kind that predicts routes must tell batman-adv's quality from any other.
LINK_COLUMNS.optional_meanings["tq"] = "source_tq"
ROUTER_COLUMNS.table_meanings["width"] = LINK_COLUMNS.table_meanings["width"] = "width_mhz"
LINK_COLUMNS.interchangeable_keys.update(
    ["metric", "phy_rate_mbps", "reverse_phy_rate_mbps", "band", "channel", "frequency"],
    ["width_mhz", "source_address", "target_address"],
)

# A channel's frequency, as in "5.18 GHz" or "5180 MHz".
_FREQUENCY_IN_GHZ = re.compile(r"(?i)\b(\d)[.,](\d{2,3})\s?GHz")
_UNIT_OF_FREQUENCY = re.compile(r"(?i)(?<=\d{4})\s?MHz")
# Text that accompanies a channel's number: a band ("2.4 GHz"), a width ("80 MHz") or "ch".
_CHANNEL_DECORATION = re.compile(
    r"(?i)\b(2[.,]4|\d{1,3})\s?[MG]Hz|\b(channels?|kanal|ch)\.?(?=\s?-?\d)"
)
# The ".0" of a whole number that was stored as a float.
_ZERO_FRACTION = re.compile(r"(?<=\d)\.0\b")
# A range ("36-48"), or a list that a spreadsheet took for a decimal number, a date or a time.
# "-2 -1" is a list of negative channels.
_NOT_A_CHANNEL_LIST = re.compile(r"(?<![-\d])\d++ ?[-–] ?\d|\d ?\. ?\d|\d:\d\d:")
_CHANNEL_WORD = re.compile(r"""[^\s,;/|+&()\[\]'"]+""")
_WORDS_THAT_NAME_NO_CHANNEL = ("any", "all", "auto", "and", "*")


def names_both_ends(row: Row) -> bool:
    """Return whether the row of a link has a source and a target."""
    return "source" in row.cells and "target" in row.cells


def parse_channel_list(cell: Any) -> list[Any]:
    """Return the channels in a list, or in text such as "36, 40" or "ch 36 (80 MHz)".

    Words such as "any" and "auto" name no channel, and so give an empty list. A frequency is
    returned in MHz.
    """
    if isinstance(cell, list):
        return cell
    text = _FREQUENCY_IN_GHZ.sub(lambda match: match[1] + match[2].ljust(3, "0"), str(cell))
    text = _UNIT_OF_FREQUENCY.sub(" ", text.replace("\N{MINUS SIGN}", "-"))
    text = _CHANNEL_DECORATION.sub(" ", text)
    text = _ZERO_FRACTION.sub("", text)
    if _NOT_A_CHANNEL_LIST.search(text):
        raise InputError(f"must list channels one by one, as in '36; 40', not {quote_value(cell)}")
    words = _CHANNEL_WORD.findall(text)
    return [word for word in words if word.casefold() not in _WORDS_THAT_NAME_NO_CHANNEL]
