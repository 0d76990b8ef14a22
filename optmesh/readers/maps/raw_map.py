"""The routers and links of a file as it lists them, before anything is checked or repaired."""

from dataclasses import dataclass, field

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_LISTED_LINKS, MAX_LISTED_ROUTERS
from optmesh.readers.maps.findings import Findings
from optmesh.readers.rows import Row


@dataclass(kw_only=True)
class RawMap:
    """What the reader of a format returns. Any imported file is called a map here, even a table.

    Attributes
    ----------
    format_name
        The words that complete "The file was read as ...".
    routers
        One row per listed router, with the keys of ``ROUTER_COLUMNS``. It is None if the file is a
        table of links, whose ends are then the routers.
    links
        One row per listed link, with the keys of ``LINK_COLUMNS``. Readers may add two more keys.
        ``path`` holds the (latitude, longitude) pairs of a drawn line, which can stand in for
        ``source`` and ``target``. ``two_way`` says that the row's rate holds in both directions.
    findings
        What has been left out or repaired so far. The later steps of the import add to it.
    remarks
        Full sentences about the file as a whole, for the summary.
    is_typed_by_hand
        Whether a person wrote the file. They can correct a position that cannot be read, so it is
        refused. In a file that a program wrote, such a position is only left out.
    is_community_map
        Whether the file is the automatically collected map of a whole community. Such a map holds
        many separate meshes, and may list one router twice with different values.
    uplink_evidence
        By a gateway's id, the words that say how its uplink was inferred, if the file marks none.
    """

    format_name: str
    routers: list[Row] | None
    links: list[Row]
    findings: Findings = field(default_factory=Findings)
    remarks: list[str] = field(default_factory=list)
    is_typed_by_hand: bool = False
    is_community_map: bool = False
    uplink_evidence: dict[str, str] = field(default_factory=dict)


def check_map_size(*, routers: int = 0, links: int = 0) -> None:
    """Refuse a file that lists more routers or links than the limits allow."""
    if routers > MAX_LISTED_ROUTERS:
        raise InputError(
            f"lists {routers:,} routers, more than the limit of {MAX_LISTED_ROUTERS:,}"
        )
    if links > MAX_LISTED_LINKS:
        raise InputError(f"lists {links:,} links, more than the limit of {MAX_LISTED_LINKS:,}")
