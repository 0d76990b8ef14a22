"""Reading all the files of an import, each with the reader of its format, into one map."""

import os
from collections.abc import Sequence
from typing import Any

from optmesh.base.errors import InputError, format_count, join_names
from optmesh.base.files import PathLike
from optmesh.readers.maps.combine import concatenate_maps
from optmesh.readers.maps.formats import MapFile, MapFormat
from optmesh.readers.maps.merge import merge_routers
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.maps.sources import FileFinder


def read_raw_map(
    paths: PathLike | Sequence[PathLike], links_path: PathLike | None, encoding: str | None
) -> RawMap:
    """Read files, folders and archives in any mix of formats, and a file of links, if there is one.

    ``encoding`` applies to all files. If it is None, the encoding of each is detected. An error
    names its file, unless that is the only one of ``paths``, which the caller then has to name.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not paths:
        raise InputError("no file to import was given")
    finder = FileFinder(encoding)
    for path in paths:
        finder.add_path(path, is_alone=len(paths) == 1)
    if links_path is not None:
        finder.add_path(links_path, is_alone=False, only_links=True)

    files_of_format: dict[MapFormat[Any], list[MapFile[Any]]] = {}
    for found in finder.found:
        files_of_format.setdefault(found.map_format, []).append(found.file)
    raw_map = concatenate_maps(
        map_format.read(files) for map_format, files in files_of_format.items()
    )
    # The readers ran format by format, but where two files disagree, the one given first counts.
    rank = {found.file.source: number for number, found in enumerate(finder.found)}
    if raw_map.routers is not None:
        raw_map.routers.sort(key=lambda row: rank.get(row.source, 0))
    merge_routers(raw_map)

    raw_map.findings.extend(finder.findings)
    raw_map.remarks += finder.remarks
    names = [found.name for found in finder.found]
    given_count = len(paths) if links_path is None else len(paths) + 1
    if len(names) > 1 and len(names) != given_count:
        count = format_count(len(names), "file")
        raw_map.remarks.append(f"The import read {count}: {join_names(names)}.")
    return raw_map
