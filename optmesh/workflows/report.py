"""A report of whatever optmesh has made."""

import pandas as pd

from optmesh.base.errors import error_context, make_printable
from optmesh.base.files import PathLike, require_writable, write_text
from optmesh.core.result import Result
from optmesh.readers.result_file import load_result
from optmesh.readers.saved_table import read_saved_table
from optmesh.readers.text import read_archive_or_text
from optmesh.report.plots.network import plot_map as plot_map
from optmesh.report.result_page import result_page
from optmesh.report.table_pages import table_page


def write_report(subject: Result | pd.DataFrame | PathLike, path: PathLike) -> None:
    """One HTML page, of a result, of a table from compare, pareto or replan, or of their file."""
    require_writable(path)
    with error_context(
        None if isinstance(subject, Result | pd.DataFrame) else make_printable(str(subject))
    ):
        found = subject if isinstance(subject, Result | pd.DataFrame) else _read(subject)
        page = result_page(found) if isinstance(found, Result) else table_page(found)
    write_text(path, str(page))


def _read(path: PathLike) -> Result | pd.DataFrame:
    content = read_archive_or_text(path)
    is_json = isinstance(content, str) and content.lstrip().startswith("{")
    return load_result(path) if is_json else read_saved_table(content)
