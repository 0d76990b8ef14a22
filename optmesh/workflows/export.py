"""Exporting a result or a table as a file for other programs."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from optmesh.base.errors import InputError, describe_unknown, error_context, warn_caller
from optmesh.base.files import PathLike, names_a_folder, to_json, write_text
from optmesh.core.result import Result
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.instance import require_kind
from optmesh.problems.kinds import kind_of
from optmesh.readers.result_file import as_result
from optmesh.readers.wording import join_phrases
from optmesh.report.graphs import to_geojson, to_netjson
from optmesh.report.sheets import write_table, write_workbook
from optmesh.report.summary import result_facts

_TABLE_SUFFIXES = (".csv", ".xlsx", ".md", ".tex")
_GRAPH_FORMATS = {".geojson": to_geojson, ".netjson": to_netjson, ".json": to_netjson}


def export(
    subject: Result | pd.DataFrame | PathLike, path: PathLike, *, table: str | None = None
) -> None:
    """Write a plan or a table as a spreadsheet, a document table, a map or a roll-out.

    The suffix of ``path`` chooses the format.

    - ``.xlsx`` is a workbook. For a result, it has a sheet for each table, and a summary.
    - ``.csv``, ``.md`` (Markdown) and ``.tex`` (LaTeX) hold one table. For a result, that is
      ``nodes`` by default.
    - ``.geojson`` is a GeoJSON map of a plan. The routers need ``lat`` and ``lon``.
    - ``.json`` and ``.netjson`` are a NetJSON graph of a plan, which needs no positions.
    - A folder, which ends in a slash or exists, gets the roll-out of a deployment plan:
      ``changes.csv``, and the routers' scripts in ``openwrt/``.

    A map or a graph marks the plan's bottlenecks. For a capacity plan, a linear program is solved
    first to find them.

    Parameters
    ----------
    subject : Result, pandas.DataFrame, str or os.PathLike
        A result with a plan, the file in which one was saved, or any DataFrame or Series.
    path : str or os.PathLike
        The file to write, or the folder for a roll-out. An existing file is replaced.
    table : str, optional
        The one table of a result to write: ``nodes``, ``links``, ``failures`` or ``history``, or
        ``interfaces``, ``flows``, ``schedule`` or ``changes`` if the kind has it. It is ignored for
        a DataFrame.

    Returns
    -------
    None
        The file is written to ``path``.

    Raises
    ------
    InputError
        If the suffix is unknown or does not suit a table, if the result has no plan or no such
        table, if a result file fails the check, if GeoJSON is asked for and no router has ``lat``
        and ``lon``, if a table is too long for a sheet, or if a roll-out is asked of another kind.

    Examples
    --------
    >>> import optmesh
    >>> from pathlib import Path
    >>> result = optmesh.solve("capacity-grid-2x2")
    >>> optmesh.export(result, "plan.xlsx")
    >>> optmesh.export(result, "failures.csv", table="failures")
    >>> Path("failures.csv").read_text().splitlines()[0]
    'router,name,routers_cut_off,cut_off'
    """
    if isinstance(subject, pd.Series):
        subject = subject.to_frame()
    if isinstance(subject, pd.DataFrame):
        _check_suffix(path, allow_graphs=False)
        write_table(subject, path)
        return

    if names_a_folder(path):
        for warning in export_rollout(subject, path, table).warnings:
            warn_caller(UserWarning(warning))
        return

    suffix = _check_suffix(path, allow_graphs=not table)
    result = as_result(subject)
    result_file = None if isinstance(subject, Result) else str(subject)
    with error_context(result_file):
        if table is not None and table not in _table_names(result):
            raise InputError(describe_unknown("table", table, _table_names(result)))
        _require_plan(result)
        if suffix in _GRAPH_FORMATS:
            # Only maps and graphs need the analysis, which is slow to import.
            from optmesh.solving.analysis import find_limiting_links

            graph = _GRAPH_FORMATS[suffix](result, find_limiting_links(result))
            _write_graph(graph, path)
            return

    if table is not None:
        write_table(getattr(result, table), path)
    elif suffix == ".xlsx":
        _write_all_tables(result, path)
    else:
        write_table(result.nodes, path)


class ExportedRollout(NamedTuple):
    """What the user should know about a roll-out that has been written.

    Attributes
    ----------
    summary
        The sentences on its stages, and on the routers that are out of reach.
    warnings
        The sentences that say where edited files of an earlier roll-out were kept.
    """

    summary: list[str]
    warnings: list[str]


def export_rollout(
    subject: Result | PathLike, folder: PathLike, table: str | None = None
) -> ExportedRollout:
    """Write ``changes.csv`` and the scripts of a deployment plan into a folder."""
    # No other export needs these modules, so they are imported only here.
    from optmesh.report.deployment.rollout import describe_rollout
    from optmesh.workflows.rollout_output import write_rollout

    if table is not None:
        raise InputError("is a folder; give the name of a file for a table", source=str(folder))
    result = as_result(subject)
    with error_context(None if isinstance(subject, Result) else str(subject)):
        require_kind(result.instance, DeploymentProblem, "an export to a folder")
        _require_plan(result)
    warnings = write_rollout(Path(folder), result)
    summary = describe_rollout(result) or ["No radio has to be retuned."]
    return ExportedRollout(summary=summary, warnings=warnings)


def _require_plan(result: Result) -> None:
    if result.plan is None:
        raise InputError(f"has no plan to export; its status is {result.status}")


def _check_suffix(path: PathLike, *, allow_graphs: bool) -> str:
    """Return the suffix of a path in lower case. Refuse one that names no suitable format."""
    valid = list(_TABLE_SUFFIXES)
    if allow_graphs:
        valid.extend(_GRAPH_FORMATS)
    suffix = Path(path).suffix.lower()
    if suffix not in valid:
        raise InputError(f"must end in {join_phrases(valid, 'or')}", source=str(path))
    return suffix


def _table_names(result: Result) -> list[str]:
    return [*kind_of(result.instance).tables, "history"]


def _write_graph(graph: dict[str, object], path: PathLike) -> None:
    """Write a graph as JSON.

    Each "<" is escaped, so that a router's name stays harmless even if a viewer pastes the file
    into a script element of a web page.
    """
    text = to_json(graph).replace("<", r"\u003c")
    write_text(path, f"{text}\n")


def _write_all_tables(result: Result, path: PathLike) -> None:
    """Write a workbook with a sheet for each table of a result, and one for its summary."""
    sheets = {name: getattr(result, name) for name in _table_names(result)}
    facts = [("Instance", result.instance.name), *result_facts(result)]
    sheets["summary"] = pd.DataFrame(facts, columns=["fact", "value"])
    write_workbook(sheets, path)
