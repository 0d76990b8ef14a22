"""The limits on size, which hold for all the files of an import together."""

from optmesh.base.errors import InputError
from optmesh.base.limits import MAX_ARCHIVE_MEMBERS, MAX_FILE_BYTES, MAX_TABLE_ROWS, MAX_XML_TAGS


class Budget:
    """Counts what the files have used so far, and refuses the file that passes a limit."""

    def __init__(self) -> None:
        self._spent: dict[str, int] = {}

    def spend_bytes(self, count: int) -> None:
        self._spend(count, MAX_FILE_BYTES, f"{MAX_FILE_BYTES // 2**20} MiB")

    def spend_files(self, count: int) -> None:
        self._spend(count, MAX_ARCHIVE_MEMBERS, f"{MAX_ARCHIVE_MEMBERS:,} files")

    def spend_tags(self, count: int) -> None:
        self._spend(count, MAX_XML_TAGS, f"{MAX_XML_TAGS:,} XML tags")

    def spend_rows(self, count: int) -> None:
        self._spend(count, MAX_TABLE_ROWS, f"{MAX_TABLE_ROWS:,} rows")

    def _spend(self, count: int, limit: int, description: str) -> None:
        before = self._spent.get(description, 0)
        self._spent[description] = before + count
        if before + count > limit:
            others = ", together with the files before it" if before else ""
            raise InputError(f"has more than the limit of {description}{others}")
