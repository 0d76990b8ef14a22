"""Tables of sites and of links."""

from collections.abc import Sequence, Set

from optmesh.errors import InputError, listed
from optmesh.limits import MAX_LISTED_LINKS
from optmesh.readers.maps.listing import LINKS, SITES, Listing, within_limits
from optmesh.readers.table import Table, required_table, sheets_of

_ENDS = ("source", "target")
_MOST_ROWS = MAX_LISTED_LINKS + 100  # With room for a title.


def read_sheets(content: bytes | str) -> Listing:
    """A table of sites or of links; in a workbook, the first sheet of each sort."""
    sites = links = None
    for sheet in sheets_of(content, [SITES, LINKS], _MOST_ROWS):
        if {*_ENDS} <= sheet.keys(LINKS):
            links = links or required_table([sheet], LINKS, _ENDS)
        elif sites is None:
            sites = sheet.table(SITES, _names_sites)
    if sites is None and links is None:
        raise InputError(
            "is in no format that optmesh imports. As a table, it lacks a header row with id or "
            "name, or lat and lon, or source and target"
        )
    within_limits(sites.rows if sites else (), links.rows if links else ())
    sort = (
        "a workbook"
        if isinstance(content, bytes)
        else f"a table of {'sites' if sites else 'links'}"
    )
    remarks = _ignored([table for table in (sites, links) if table])
    return Listing(
        sort,
        sites.rows if sites else None,
        links.rows if links else [],
        remarks=remarks,
        typed=True,
    )


def add_link_table(listing: Listing, content: bytes | str, source: str) -> None:
    table = required_table(sheets_of(content, [LINKS], _MOST_ROWS), LINKS, _ENDS, source)
    listing.links += table.rows
    listing.remarks += _ignored([table])
    within_limits((), listing.links)


def _names_sites(keys: Set[str]) -> bool:
    return bool(keys & {"id", "name", "position"}) or {"lat", "lon"} <= keys or {"x", "y"} <= keys


def _ignored(tables: Sequence[Table]) -> list[str]:
    names = [name for table in tables for name in table.ignored]
    return [f"These columns are not read: {listed(names, 12)}."] * bool(names)
