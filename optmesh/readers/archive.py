"""Zip archives, refused before they are unpacked if they would be too large."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from optmesh.base.errors import InputError, make_printable
from optmesh.base.limits import MAX_ARCHIVE_MEMBERS, MAX_FILE_BYTES


def is_archive(raw: bytes) -> bool:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or encrypted Office file; save it as xlsx or CSV")
    return raw.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def unpacking(raw: bytes) -> Iterator[zipfile.ZipFile]:
    """Read members with `member`, which holds them to the sizes that they state."""
    if raw.count(b"PK\x01\x02") > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"holds more than the limit of {MAX_ARCHIVE_MEMBERS:,} files")
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = archive.infolist()
            if sum(one.file_size for one in members) > MAX_FILE_BYTES:
                raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
            if any(one.compress_type not in (0, 8) or one.flag_bits & 1 for one in members):
                raise InputError("is encrypted, or packed in an unusual way; save it again")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
        raise InputError(f"is a broken archive: {make_printable(str(error))}") from None


def member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as file:
        return file.read(archive.getinfo(name).file_size + 1)
