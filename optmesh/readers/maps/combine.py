"""Combining the maps of several files into one."""

from collections.abc import Iterable
from dataclasses import fields, replace

from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap, check_map_size
from optmesh.readers.wording import join_phrases


def name_source(raw_map: RawMap, source: str | None) -> RawMap:
    """Return a file's map with the file's name in its rows and findings."""
    if source is None:
        return raw_map
    findings = Findings()
    findings.extend(raw_map.findings, source)
    routers = raw_map.routers
    return replace(
        raw_map,
        routers=None if routers is None else [replace(row, source=source) for row in routers],
        links=[replace(row, source=source) for row in raw_map.links],
        findings=findings,
    )


def concatenate_maps(maps: Iterable[RawMap]) -> RawMap:
    """Return one map with the rows of all. The limits on size are checked after each map."""
    whole = RawMap(format_name="", routers=None, links=[])
    format_names: dict[str, None] = {}
    for part in maps:
        format_names[part.format_name] = None
        if part.routers is not None and whole.routers is None:
            whole.routers = []
        whole.findings.extend(part.findings)
        # Lists are joined, dicts are merged, and a flag is set if it is set for any part.
        for field in fields(RawMap):
            value = getattr(part, field.name)
            if isinstance(value, list):
                getattr(whole, field.name).extend(value)
            elif isinstance(value, dict):
                getattr(whole, field.name).update(value)
            elif value is True:
                setattr(whole, field.name, True)
        check_map_size(routers=len(whole.routers or ()), links=len(whole.links))
    whole.format_name = join_phrases(format_names)
    whole.remarks = list(dict.fromkeys(whole.remarks))
    return whole
