"""The limits on size, which hold for all the files of an import together."""

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_ARCHIVE_MEMBERS, MAX_FILE_BYTES, MAX_TABLE_ROWS, MAX_XML_TAGS


class SizeLimits:
    """Counts what the files have used so far, and refuses the file that passes a limit."""

    def __init__(self) -> None:
        self._totals: dict[str, int] = {}

    def count_bytes(self, count: int) -> None:
        self._add(count, MAX_FILE_BYTES, f"{MAX_FILE_BYTES // 2**20} MiB")

    def count_files(self, count: int) -> None:
        self._add(count, MAX_ARCHIVE_MEMBERS, f"{MAX_ARCHIVE_MEMBERS:,} files")

    def count_tags(self, count: int) -> None:
        self._add(count, MAX_XML_TAGS, f"{MAX_XML_TAGS:,} XML tags")

    def count_rows(self, count: int) -> None:
        self._add(count, MAX_TABLE_ROWS, f"{MAX_TABLE_ROWS:,} rows")

    def _add(self, count: int, limit: int, description: str) -> None:
        before = self._totals.get(description, 0)
        self._totals[description] = before + count
        if before + count > limit:
            others = ", together with the files before it" if before else ""
            raise InputError(f"has more than the limit of {description}{others}")
