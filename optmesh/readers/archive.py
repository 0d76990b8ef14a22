"""Zip archives, such as xlsx and KMZ files. One that is too large is refused before unpacking."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from optmesh.base.errors import InputError, make_printable
from optmesh.base.limits import MAX_ARCHIVE_MEMBERS, MAX_FILE_BYTES

# A zip file starts with the header of its first member or, if it is empty, with its end record.
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
# Each member's entry in the archive's table of contents starts with these bytes.
_DIRECTORY_ENTRY_SIGNATURE = b"PK\x01\x02"
# The container format of xls files and of password-protected xlsx files.
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_USUAL_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED_FLAG = 0x1


def is_archive(raw: bytes) -> bool:
    """Return whether a file is a zip archive. Raise InputError if it is an old Office file."""
    if raw.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError("is an old or encrypted Office file; save it as xlsx or CSV")
    return raw.startswith(_ZIP_SIGNATURES)


@contextmanager
def open_archive(raw: bytes) -> Iterator[zipfile.ZipFile]:
    """Open an archive if it is within the limits, and report any damage as an InputError.

    The limit on the size is checked against the sizes that the archive states for its members.
    Read them with ``read_member``, which does not unpack more than that.
    """
    if raw.count(_DIRECTORY_ENTRY_SIGNATURE) > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"holds more than the limit of {MAX_ARCHIVE_MEMBERS:,} files")
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_members(archive.infolist())
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"is a broken archive: {make_printable(str(error))}") from None


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpack one file of an archive, up to the size that the archive states for it."""
    stated_size = archive.getinfo(name).file_size
    with archive.open(name) as file:
        return file.read(stated_size + 1)


def _check_members(members: list[zipfile.ZipInfo]) -> None:
    """Refuse members that are too large together, encrypted, or compressed by a rare method."""
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    for member in members:
        if member.compress_type not in _USUAL_COMPRESSIONS or member.flag_bits & _ENCRYPTED_FLAG:
            raise InputError("is encrypted, or compressed by an unusual method; save it again")
