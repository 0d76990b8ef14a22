"""What a row's status means in the light of the other rows, and the names that contradict it."""

from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

from optmesh.readers.maps.findings import Findings
from optmesh.readers.phrases import has_offline_word
from optmesh.readers.rows import Row
from optmesh.readers.user_terms import look_up_user_word
from optmesh.readers.words import Meaning, interpret_link, interpret_router, is_placeholder

_BLANK = "(blank)"  # What the summary and the flag --word call an empty status.
_WORD_OF_DIGIT = {"0": "no", "1": "yes", "0.0": "no", "1.0": "yes"}
_INTERPRETERS: dict[str, Callable[[Row], Meaning]] = {
    "router": interpret_router,
    "link": interpret_link,
}
_OFFLINE_NAME = "kept although the name suggests equipment that is not live"


def resolve_statuses(rows: Sequence[Row], noun: str, findings: Findings) -> list[Row]:
    """Return the rows of routers or links, with the statuses that only their whole file explains.

    If a file's only statuses are 0 and 1, they mean no and yes. If it has any status, then a row
    without one is listed in the findings, unless the user or a folder says what it is.
    """
    statuses_of_file: dict[str | None, set[str]] = {}
    for row in rows:
        if _has_status(row):
            statuses_of_file.setdefault(row.source, set()).add(str(row.cells["status"]))
    files_with_digits = {
        source
        for source, statuses in statuses_of_file.items()
        if all(status in _WORD_OF_DIGIT or look_up_user_word(status) for status in statuses)
    }

    def resolve(row: Row) -> Row:
        status = str(row.cells.get("status", _BLANK))
        if _has_status(row):
            if row.source in files_with_digits and look_up_user_word(status) is None:
                findings.note(noun, "whose status 0 or 1 is read as no or yes", row.location)
                return row.with_cells(status=_WORD_OF_DIGIT[status])
        elif row.source in statuses_of_file and not _INTERPRETERS[noun](row).has_state:
            if look_up_user_word(status) is not None:
                return row.with_cells(status=status)
            findings.assume(f"{noun} status", status, "live")
        return row

    return [resolve(row) for row in rows]


def note_offline_names(live_rows: Sequence[Row], noun: str, findings: Findings) -> None:
    """Point out the kept rows, and their files, whose names have a word such as "planned"."""
    for row in live_rows:
        name = str(row.cells.get("name", row.cells.get("id", row.title or "")))
        if name and has_offline_word(name):
            findings.note(noun, _OFFLINE_NAME, name)
    for source in dict.fromkeys(row.source for row in live_rows):
        if source is not None and has_offline_word(PurePosixPath(source).stem):
            findings.note("file", f"with {noun}s {_OFFLINE_NAME}", source)


def _has_status(row: Row) -> bool:
    return "status" in row.cells and not is_placeholder(row.cells["status"])
