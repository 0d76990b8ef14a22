"""Tables of sites and of links."""

from collections.abc import Sequence, Set

from optmesh.base.errors import InputError, join_names
from optmesh.base.limits import MAX_LISTED_LINKS
from optmesh.readers.maps.listing import LINKS, SITES, Listing, within_limits
from optmesh.readers.table import Sheet, Table, required_table, sheets_of

_ENDS = ("source", "target")
_MOST_ROWS = MAX_LISTED_LINKS + 100  # With room for a title.


def read_sheets(content: bytes | str) -> Listing:
    """A table of sites or of links. Of a workbook, the sheets of each sort that say the most."""
    of_sites: list[tuple[Sheet, Set[str]]] = []
    of_links: list[tuple[Sheet, Set[str]]] = []
    sheets = sheets_of(content, [SITES, LINKS], _MOST_ROWS)
    for sheet in sheets:
        as_sites, as_links = sheet.keys(SITES), sheet.keys(LINKS)
        if {*_ENDS} <= as_links and as_sites & {"id", "name"} and _has_places(as_sites):
            raise InputError("has sites and links in one table; give each a sheet, or use --links")
        if {*_ENDS} <= as_links:
            of_links.append((sheet, as_links))
        elif _names_sites(as_sites):
            of_sites.append((sheet, as_sites))
    if not of_sites and not of_links:
        raise InputError(
            "is in no format that optmesh imports. As a table, it lacks a header row with id or "
            "name, or lat and lon, or source and target"
        )
    site_sheets, link_sheets = _richest(of_sites), _richest(of_links)
    sites = [table for sheet in site_sheets if (table := sheet.table(SITES, _names_sites))]
    links = [required_table([sheet], LINKS, _ENDS) for sheet in link_sheets]
    site_rows, link_rows = ([row for one in own for row in one.rows] for own in (sites, links))
    within_limits(site_rows, link_rows)
    used = {sheet.title for sheet in site_sheets + link_sheets}
    skipped = [sheet.title for sheet in sheets if sheet.cells and sheet.title not in used]
    remarks = [f"These sheets are not read: {join_names(skipped)}."] * bool(skipped)
    sort = (
        f"a table of {'sites' if sites else 'links'}" if isinstance(content, str) else "a workbook"
    )
    remarks += _ignored(sites + links)
    return Listing(sort, site_rows if sites else None, link_rows, remarks=remarks, typed=True)


def _richest(found: list[tuple[Sheet, Set[str]]]) -> list[Sheet]:
    """The sheet with the most keys, and any with the same ones."""
    most = max((keys for _, keys in found), key=len, default=None)
    return [sheet for sheet, keys in found if keys == most]


def add_link_table(listing: Listing, content: bytes | str, source: str) -> None:
    table = required_table(sheets_of(content, [LINKS], _MOST_ROWS), LINKS, _ENDS, source)
    listing.links += table.rows
    listing.remarks += _ignored([table])
    within_limits((), listing.links)


def _names_sites(keys: Set[str]) -> bool:
    return bool(keys & {"id", "name"}) or _has_places(keys)


def _has_places(keys: Set[str]) -> bool:
    return "position" in keys or {"lat", "lon"} <= keys or {"x", "y"} <= keys


def _ignored(tables: Sequence[Table]) -> list[str]:
    names = list(dict.fromkeys(name for table in tables for name in table.ignored))
    return [f"These columns are not read: {join_names(names, 12)}."] * bool(names)
