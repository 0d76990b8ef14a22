"""A report of whatever optmesh has made."""

import pandas as pd

from optmesh.checking import load_result
from optmesh.errors import located, printable
from optmesh.files import PathLike, require_writable, write_text
from optmesh.readers.archive import is_archive
from optmesh.readers.saved_table import read_saved_table
from optmesh.readers.text import decoded, read_bytes
from optmesh.report.result_page import result_page
from optmesh.report.table_pages import table_page
from optmesh.result import Result


def write_report(subject: Result | pd.DataFrame | PathLike, path: PathLike) -> None:
    """One HTML page, of a result, of a table from compare, pareto or replan, or of their file."""
    require_writable(path)
    with located(None if isinstance(subject, Result | pd.DataFrame) else printable(str(subject))):
        found = subject if isinstance(subject, Result | pd.DataFrame) else _read(subject)
        page = result_page(found) if isinstance(found, Result) else table_page(found)
    write_text(path, str(page))


def _read(path: PathLike) -> Result | pd.DataFrame:
    raw = read_bytes(path)
    content = raw if is_archive(raw) else decoded(raw)[0]
    is_json = isinstance(content, str) and content.lstrip().startswith("{")
    return load_result(path) if is_json else read_saved_table(content)
