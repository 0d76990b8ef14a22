"""Finding the files of an import: those that are named, and those in folders and zip archives.

Nothing is opened but what the user names and what lies in it. A network link of a KML file is
followed only to a member of the same archive.
"""

import os
import posixpath
import re
import zipfile
from collections import Counter, deque
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote

from optmesh.base.errors import InputError, error_context, make_printable, quote_value, shorten
from optmesh.base.files import PathLike
from optmesh.base.limits import MAX_ARCHIVE_MEMBERS, MAX_NESTING
from optmesh.readers.archive import is_archive, open_archive, read_member
from optmesh.readers.limit_errors import nesting_error
from optmesh.readers.maps.findings import Findings
from optmesh.readers.maps.formats import MapFile, MapFormat
from optmesh.readers.maps.kml import list_network_links
from optmesh.readers.maps.registry import KML, UnknownFormatError, detect_format
from optmesh.readers.maps.size_limits import SizeLimits
from optmesh.readers.text import decode_with_remark, is_binary, read_bytes
from optmesh.readers.workbook import is_office_document

# In a folder or an archive, files with these extensions are listed without being opened.
_OTHER_EXTENSIONS = re.compile(
    r"(?i)\.(png|jpe?g|gif|bmp|tiff?|svg|dae|pdf|html?|md|css|js|py|sh|docx?|pptx|od[st]|xls"
    r"|shp|shx|dbf|prj|cpg|qml|qgz|gpkg)"
)
# Hidden files, the resource forks of macOS, and the lock files of Microsoft Office.
_HIDDEN_PREFIXES = (".", "__MACOSX", "~$")
_MAX_ARCHIVE_DEPTH = 2  # An archive may hold KMZ or zip files, but those may hold no further ones.
_MAX_MEMBER_NAME_LENGTH = 300  # A longer name is cut in messages. Real ones are far shorter.


@dataclass
class FoundFile:
    """A file in a known format. ``name`` is what the summary calls it."""

    name: str
    map_format: MapFormat[Any]
    file: MapFile[Any]


@dataclass(frozen=True, kw_only=True)
class _Origin:
    """Where a file comes from.

    Attributes
    ----------
    name
        Its path, which for a member starts with that of the archive.
    source, layers
        As in ``MapFile``.
    is_member
        Whether it lies in a folder or an archive. It may then be in no known format.
    archive_depth
        The number of archives around it.
    only_links
        Whether it was given as a file of links, so that a table in it must be one of links.
    """

    name: str
    source: str | None
    layers: tuple[str, ...] = ()
    is_member: bool = False
    archive_depth: int = 0
    only_links: bool = False

    def member(self, name: str, layers: tuple[str, ...]) -> "_Origin":
        path = make_printable(f"{self.name.rstrip('/')}/{shorten(name, _MAX_MEMBER_NAME_LENGTH)}")
        return replace(self, name=path, source=path, layers=self.layers + layers, is_member=True)


class FileFinder:
    """Opens the paths of an import, and collects its files within limits that they all share.

    Attributes
    ----------
    found
        The files in a known format, in the order in which they were found.
    findings
        The files that are not read.
    remarks
        Sentences about encodings that had to be guessed.
    """

    def __init__(self, encoding: str | None) -> None:
        self.found: list[FoundFile] = []
        self.findings = Findings()
        self.remarks: list[str] = []
        self._encoding = encoding
        self._limits = SizeLimits()

    def add_path(self, path: PathLike, *, is_alone: bool, only_links: bool = False) -> None:
        """Add a file, a folder or an archive. If it ``is_alone``, the caller names it in errors."""
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"{quote_value(path)} is not the name of a file or a folder")
        name = make_printable(str(path))
        origin = _Origin(name=name, source=None if is_alone else name, only_links=only_links)
        count_before = len(self.found)
        with error_context(origin.source):
            if _is_folder(path):
                self._add_folder(Path(path), origin)
                container = "is a folder that"
            else:
                self._add_file(read_bytes(path), origin)
                container = "is an archive, but not an xlsx or KMZ file, and"
            if len(self.found) == count_before:
                raise InputError(f"{container} holds no file in a format that optmesh imports")

    def _add_folder(self, folder: Path, origin: _Origin) -> None:
        """Add the ordinary files of a folder. Its folders and symbolic links are only listed."""
        try:
            with os.scandir(folder) as scan:
                entries = list(islice(scan, MAX_ARCHIVE_MEMBERS + 1))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        self._limits.count_files(len(entries))
        for entry in sorted(entries, key=lambda entry: entry.name):
            member = origin.member(entry.name, (Path(entry.name).stem,))
            if entry.is_file(follow_symlinks=False) and _may_be_a_map(entry.name):
                with error_context(member.source):
                    self._add_file(read_bytes(entry.path), member)
            else:
                self.findings.skip("file", member.name)

    def _add_file(self, raw: bytes, origin: _Origin) -> FoundFile | None:
        """Add a file or the members of an archive. Return the file, if it is a single one."""
        if is_archive(raw):
            with open_archive(raw) as archive:
                self._limits.count_bytes(sum(member.file_size for member in archive.infolist()))
                self._limits.count_files(len(archive.infolist()))
                if not is_office_document(archive) or _list_kml_files(archive):
                    self._add_archive(archive, origin)
                    return None
        elif origin.archive_depth == 0:  # The size of a member has been counted with its archive.
            self._limits.count_bytes(len(raw))

        try:
            content = raw if is_archive(raw) else self._decode(raw, origin)
            map_format, parsed = detect_format(content, self._limits, only_links=origin.only_links)
        except UnknownFormatError as error:
            if not origin.is_member:
                raise InputError(error.cause) from None
            self.findings.skip("file", origin.name)
            return None
        stem = PurePosixPath(origin.name).stem
        file = MapFile(source=origin.source, stem=stem, content=parsed, layers=origin.layers)
        self.found.append(FoundFile(name=origin.name, map_format=map_format, file=file))
        return self.found[-1]

    def _decode(self, raw: bytes, origin: _Origin) -> str:
        try:
            text, remark = decode_with_remark(raw, self._encoding)
        except InputError as error:
            if is_binary(raw) and self._encoding is None:
                raise UnknownFormatError(error.cause) from None
            raise
        if remark is not None:
            self.remarks.append(remark if origin.source is None else f"{origin.source}: {remark}")
        return text

    def _add_archive(self, archive: zipfile.ZipFile, origin: _Origin) -> None:
        """Add the members of an archive. Of a KMZ's KML files, only the linked ones are added."""
        if origin.archive_depth == _MAX_ARCHIVE_DEPTH:
            self.findings.skip("file", origin.name)
            return
        origin = replace(origin, archive_depth=origin.archive_depth + 1)
        name_counts = Counter(name for name in archive.namelist() if not name.endswith("/"))
        # A file that links to others lies above them, and must be read first to name their layers.
        names = sorted(name_counts, key=lambda name: (name.count("/"), name))
        main = _find_main_kml(archive, origin.name)
        unlinked_kml = set(_list_kml_files(archive)) if main else set()
        # A folder that holds all members says nothing about any of them.
        shared_folders = _count_shared_folders([name for name in names if _may_be_a_map(name)])

        members = _Members(archive=archive, origin=origin, waiting=set(names))
        if main is not None:
            self._add_with_links(members, main, replace(origin, is_member=False))
        for name in names:
            if name in members.waiting and name not in unlinked_kml and _may_be_a_map(name):
                layers = tuple(posixpath.splitext(name)[0].split("/")[shared_folders:])
                self._add_with_links(members, name, origin.member(name, layers))
        for name in names:
            # Of several members with one name, only the last can be opened.
            unread = name_counts[name]
            if name not in members.waiting:
                unread -= 1
            if unread:
                self.findings.skip("file", origin.member(name, ()).name, unread)

    def _add_with_links(self, members: "_Members", first: str, first_origin: _Origin) -> None:
        """Add a member, and every member that it links to, each of them only once."""
        members.waiting.remove(first)
        queue = deque([(first, first_origin)])
        while queue:
            name, origin = queue.popleft()
            if len(origin.layers) > MAX_NESTING:
                raise nesting_error()
            with error_context(origin.source):
                found = self._add_file(read_member(members.archive, name), origin)
            if found is None or found.map_format is not KML:
                continue
            followed = set()
            for link in list_network_links(found.file.content):
                target = members.resolve(link.href, name)
                if target is None:
                    continue
                followed.add(link.href)
                layers = origin.layers + (link.folders or (PurePosixPath(target).stem,))
                if target in members.waiting:
                    members.waiting.remove(target)
                    member = members.origin.member(target, ())
                    queue.append((target, replace(member, layers=layers)))
            found.file = replace(found.file, followed_links=frozenset(followed))


@dataclass(kw_only=True)
class _Members:
    """The members of an open archive. Those that are ``waiting`` have not been opened."""

    archive: zipfile.ZipFile
    origin: _Origin
    waiting: set[str]

    def resolve(self, href: str, linking_member: str) -> str | None:
        """Return the member that a link means, or None if it points outside the archive."""
        path = href.partition("#")[0].replace("\\", "/")
        for folder in (posixpath.dirname(linking_member), ""):
            for spelling in (path, unquote(path)):
                name = posixpath.normpath(posixpath.join(folder, spelling))
                if name in self.archive.NameToInfo:
                    return name
        return None


def _is_folder(path: PathLike) -> bool:
    try:
        return Path(path).is_dir()
    except OSError:
        return False  # Reading it as a file reports the cause.


def _count_shared_folders(names: list[str]) -> int:
    """Return how many folders, from the outermost one, all these members lie in."""
    levels = zip(*(name.split("/")[:-1] for name in names), strict=False)
    return len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))


def _may_be_a_map(name: str) -> bool:
    path = PurePosixPath(name)
    is_hidden = any(part.startswith(_HIDDEN_PREFIXES) for part in path.parts)
    return not is_hidden and not _OTHER_EXTENSIONS.fullmatch(path.suffix)


def _list_kml_files(archive: zipfile.ZipFile) -> list[str]:
    names = archive.namelist()
    return [name for name in names if name.lower().endswith(".kml") and _may_be_a_map(name)]


def _find_main_kml(archive: zipfile.ZipFile, archive_name: str) -> str | None:
    """Return the main file of a KMZ archive, or None for any other archive.

    The main file is ``doc.kml``. In an archive named *.kmz that lacks it, it is the first KML file
    outside any folder, or else the first one.
    """
    names = _list_kml_files(archive)
    if "doc.kml" in names:
        return "doc.kml"
    if not names or not archive_name.lower().endswith(".kmz"):
        return None
    return next((name for name in names if "/" not in name), names[0])
