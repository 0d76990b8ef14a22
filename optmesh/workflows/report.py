"""Reports and maps, each made in two steps: analyse the result, and then present it.

The first step may use a solver, and belongs to ``optmesh.solving.analysis``. The second never
does, and belongs to ``optmesh.report``.
"""

import pandas as pd
from matplotlib.axes import Axes

from optmesh.base.errors import error_context, make_printable
from optmesh.base.files import PathLike, require_writable, write_text
from optmesh.core.result import Result
from optmesh.readers.result_file import as_result, load_result
from optmesh.readers.saved_table import read_saved_table, with_old_bounds_corrected
from optmesh.readers.text import read_archive_or_text
from optmesh.report.page import Page
from optmesh.report.plots.network import NetworkMap
from optmesh.report.result_page import result_page
from optmesh.report.table_pages import table_page
from optmesh.solving.analysis import analyse, find_limiting_links


def write_report(subject: Result | pd.DataFrame | PathLike, path: PathLike) -> None:
    """Write a report as one HTML page that works offline.

    The report of a result has the answer in plain words, a map, the bottlenecks, the channels to
    set, the effect of each router's failure, and the convergence of the run. The result is
    analysed first, which takes a moment: a baseline is solved to state the gain, and for a
    capacity plan a linear program finds the bottlenecks. The report of a table has its charts, and
    needs no solver.

    Parameters
    ----------
    subject : Result, pandas.DataFrame, str or os.PathLike
        A result; a table from ``compare``, ``pareto`` or ``replan``; or the file in which one of
        them was saved. A result file is JSON, and a table's file is CSV or xlsx.
    path : str or os.PathLike
        The HTML file to write. An existing file is replaced.

    Returns
    -------
    None
        The page is written to ``path``.

    Raises
    ------
    InputError
        If ``subject`` is neither a result nor such a table, if a result file fails the check, or
        if ``path`` cannot be written.

    Examples
    --------
    >>> import optmesh
    >>> from pathlib import Path
    >>> result = optmesh.solve("capacity-grid-2x2")
    >>> optmesh.write_report(result, "plan.html")
    >>> "Channels to set" in Path("plan.html").read_text(encoding="utf-8")
    True
    """
    require_writable(path)
    if isinstance(subject, Result | pd.DataFrame):
        page = _build_page(subject)
    else:
        with error_context(make_printable(str(subject))):
            page = _build_page(_read_result_or_table(subject))
    write_text(path, str(page))


def plot_map(
    result: Result | PathLike, ax: Axes | None = None, *, schematic: bool | None = None
) -> Axes:
    """Draw the map of a plan, with its links, gateways and bottlenecks.

    A link's colour shows its channel, and its width shows its load. Bottlenecks have a yellow
    highlight. For a capacity plan, a linear program is solved first to find them.

    Parameters
    ----------
    result : Result, str or os.PathLike
        A result with a plan, or the file in which it was saved.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new pyplot figure is made.
    schematic : bool, optional
        If true, ignore the routers' positions and lay them out by their links. By default, the map
        is a schematic only if most routers have no position.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that hold the map.

    Raises
    ------
    InputError
        If the result has no plan, if its file cannot be read or fails the check, or if
        ``schematic`` is false and no router has a position.

    Examples
    --------
    >>> import optmesh
    >>> result = optmesh.solve("capacity-grid-2x2")
    >>> ax = optmesh.plot_map(result)
    >>> ax.figure.savefig("map.png")
    """
    result = as_result(result)
    limiting_links = find_limiting_links(result)
    return NetworkMap(result, limiting_links).draw(ax, schematic=schematic)


def _build_page(subject: Result | pd.DataFrame) -> Page:
    """Analyse a result and present it. A table needs no analysis."""
    if isinstance(subject, pd.DataFrame):
        return table_page(with_old_bounds_corrected(subject))
    analysis = analyse(subject)
    return result_page(subject, analysis)


def _read_result_or_table(path: PathLike) -> Result | pd.DataFrame:
    """Read a file as a result if it holds a JSON object, and otherwise as a table."""
    content = read_archive_or_text(path)
    if isinstance(content, str) and content.lstrip().startswith("{"):
        return load_result(path)
    return read_saved_table(content)
