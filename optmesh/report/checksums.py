"""The checksums that tell whether a file in an output folder is still as optmesh wrote it.

A script carries its checksum on its last line, so that it is recognised even after it has been
copied or renamed. A CSV file has no room for a comment, so its checksum is kept elsewhere: that of
``changes.csv`` on the last line of each of its scripts, and those of the other tables in a list.

Folders that earlier releases wrote must still be recognised, so these formats do not change.
"""

import hashlib
import re
from collections.abc import Mapping
from typing import NamedTuple

_CHECKSUM_CHARACTERS = 16
_LINE_START = "# optmesh checksums:"
_CHECKSUM_LINE = re.compile(
    rf"^{_LINE_START} (?P<script>\w+) (?P<table>\w+)\s*$".encode(), re.MULTILINE
)


class ScriptOrigin(NamedTuple):
    """What the checksums of a script say about it.

    Attributes
    ----------
    is_unedited
        Whether the script has the name and the text with which it was written.
    table_checksum
        The checksum of the ``changes.csv`` that was written with it.
    """

    is_unedited: bool
    table_checksum: str


def compute_checksum(content: bytes) -> str:
    """Return a short checksum."""
    return hashlib.sha256(content).hexdigest()[:_CHECKSUM_CHARACTERS]


def append_checksum_line(file_name: str, text: str, table_checksum: str) -> str:
    """End a script with the checksum of its name and text, and that of its ``changes.csv``."""
    own_checksum = _compute_script_checksum(file_name, text.encode())
    return f"{text}{_LINE_START} {own_checksum} {table_checksum}\n"


def read_checksum_line(file_name: str, content: bytes) -> ScriptOrigin | None:
    """Check a script against its checksum. Return None if the file has no line of checksums."""
    line = _CHECKSUM_LINE.search(content)
    if line is None:
        return None
    own_checksum = _compute_script_checksum(file_name, content[: line.start()])
    is_last_line = line.end() == len(content)
    return ScriptOrigin(
        is_unedited=is_last_line and line["script"].decode() == own_checksum,
        table_checksum=line["table"].decode(),
    )


def format_checksum_list(contents: Mapping[str, bytes]) -> str:
    """Return a line with the checksum and the name of each file, given the contents by name."""
    return "".join(f"{compute_checksum(content)} {name}\n" for name, content in contents.items())


def parse_checksum_list(text: str) -> dict[str, str]:
    """Return the checksums of a list by the files' names. Damaged lines are skipped."""
    checksums = {}
    for line in text.splitlines():
        words = line.split()
        if len(words) == 2:
            checksum, name = words
            checksums[name] = checksum
    return checksums


def _compute_script_checksum(file_name: str, content: bytes) -> str:
    return compute_checksum(file_name.encode(errors="replace") + content)
