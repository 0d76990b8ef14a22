"""How a format declares itself, and the files that its reader is given."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

from optmesh.base.errors import error_context, join_names
from optmesh.readers.maps.combine import concatenate_maps, name_source
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.raw_map import RawMap
from optmesh.readers.rows import Row

Content = TypeVar("Content")
Syntax = Literal["json", "xml", "text", "table"]

_MAX_REFERENCE_LENGTH = 100


@dataclass(frozen=True, kw_only=True)
class MapFile(Generic[Content]):
    """One file of an import, or one member of an archive, after its syntax has been parsed.

    Attributes
    ----------
    source
        The name that messages give it, such as ``nodes.json`` or ``map.zip/nodes.json``. It is
        None if the import has no other file, since the caller then names the file.
    stem
        Its name without folders and extension.
    content
        The parsed JSON value, the root element of XML, plain text, or the sheets of a table.
    layers
        The names under which a folder, an archive or a network link lists it, the outermost first.
    followed_links
        Its references to members of the same archive, which are read as well.
    """

    source: str | None
    stem: str
    content: Content
    layers: tuple[str, ...] = ()
    followed_links: frozenset[str] = frozenset()

    def context(self) -> AbstractContextManager[None]:
        """Return a context in which every ``InputError`` names this file."""
        return error_context(self.source)

    def locate(self, place: str) -> str:
        """Return a place in this file as the summary gives it: "links[3] of graph.json"."""
        return place if self.source is None else f"{place} of {self.source}"

    def mark_source(self, rows: Iterable[Row]) -> list[Row]:
        """Return the rows with this file as their source."""
        return [replace(row, source=self.source) for row in rows]


@dataclass(frozen=True, kw_only=True)
class MapFormat(Generic[Content]):
    """A format that can be imported.

    Attributes
    ----------
    name
        The format's name, as the message about a file in no known format lists it.
    syntax
        How a file is parsed before ``matches`` and ``read`` see it.
    matches
        Tells whether a file is in this format. It is called with the content of any file of the
        same syntax, and must not raise an error.
    read
        Reads all the files of an import that are in this format, in the order given.
    """

    name: str
    syntax: Syntax
    matches: Callable[[Content], bool]
    read: Callable[[Sequence[MapFile[Content]]], RawMap]


def read_each(
    read_one: Callable[[Content], RawMap],
) -> Callable[[Sequence[MapFile[Content]]], RawMap]:
    """Make the reader of a format whose files stand alone from a function that reads one file."""

    def read(files: Sequence[MapFile[Content]]) -> RawMap:
        return read_separately(files, lambda file: read_one(file.content))

    return read


def read_separately(
    files: Sequence[MapFile[Content]], read_file: Callable[[MapFile[Content]], RawMap]
) -> RawMap:
    """Read files one by one into one map, whose errors, rows, findings and remarks name them."""
    sources_of_remark: dict[str, list[str]] = {}

    def read_and_name(file: MapFile[Content]) -> RawMap:
        with file.context():
            raw_map = read_file(file)
        if file.source is not None:
            for remark in raw_map.remarks:
                sources_of_remark.setdefault(remark, []).append(file.source)
            raw_map.remarks = []
        return name_source(raw_map, file.source)

    whole = concatenate_maps(map(read_and_name, files))
    for remark, sources in sources_of_remark.items():
        whole.remarks.append(f"{join_names(sources)}: {remark}")
    return whole


def skip_reference(findings: Findings, reference: str) -> None:
    """Record a file or a URL that a map points to. A URL's query may hold a key, and is cut off."""
    findings.skip("outside reference", reference.partition("?")[0][:_MAX_REFERENCE_LENGTH])
