"""An instance from an operator's own file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from optmesh.base.errors import error_context, make_printable
from optmesh.base.files import PathLike
from optmesh.problems.instance import Instance
from optmesh.readers.import_summary import import_summary
from optmesh.readers.instance_file import name_from
from optmesh.readers.maps.listing import channel_list
from optmesh.readers.selection import ImportOptions, choose, surveyed


@dataclass(frozen=True)
class Imported:
    instance: Instance
    summary: str  # What was read, left out, mended and assumed.


def import_file(
    path: PathLike,
    *,
    links: PathLike | None = None,
    kind: str = "capacity",
    island: int | Literal["all"] | None = None,
    gateways: str | Iterable[str] | None = None,
    place_gateways: int | None = None,
    range_m: float | None = None,
    radios: int = 2,
    channels: Iterable[int | str] | None = None,
    rate_mbps: float = 24,
    longest_km: float = 100,
    problem: Mapping[str, Any] | None = None,
    radio: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    name: str | None = None,
) -> Imported:
    """Read a table, a workbook, a map or a graph. docs/import.md has the formats and defaults."""
    given: dict[str, Any] = {
        "kind": kind,
        "island": island,
        "gateways": [gateways] if isinstance(gateways, str) else gateways,
        "place_gateways": place_gateways,
        "range_m": range_m,
        "radios": radios,
        "channels": channel_list(channels)
        if isinstance(channels, str)
        else channels and list(channels),
        "rate_mbps": rate_mbps,
        "longest_km": longest_km,
    }
    wishes = ImportOptions(**given, problem=problem or {}, radio=radio or {})
    return import_with(path, links, encoding, name, wishes)


def import_with(
    path: PathLike,
    links: PathLike | None,
    encoding: str | None,
    name: str | None,
    wishes: ImportOptions,
) -> Imported:
    with error_context(make_printable(str(path))):
        survey = surveyed(path, links, encoding, wishes)
        choice = choose(survey, wishes, name or name_from(path))
    return Imported(choice.instance, import_summary(survey, choice, wishes))
