"""A result or a table as a file for other programs."""

from pathlib import Path

import pandas as pd

from optmesh.base.errors import InputError, describe_unknown, error_context
from optmesh.base.files import PathLike, to_json, write_text
from optmesh.core.result import Result
from optmesh.problems.kinds import kind_of
from optmesh.readers.result_file import as_result
from optmesh.report.graphs import geojson, netjson
from optmesh.report.sheets import write_table, write_workbook
from optmesh.report.summary import facts

_GRAPHS = {".geojson": geojson, ".netjson": netjson, ".json": netjson}


def export(
    subject: Result | pd.DataFrame | PathLike, path: PathLike, *, table: str | None = None
) -> None:
    """Write .csv, .xlsx, .md, .tex, .geojson, or NetJSON as .json or .netjson, by the ending.

    Of a result, a workbook has all tables and the others `nodes`, unless `table` names one.
    """
    if isinstance(subject, pd.Series):
        subject = subject.to_frame()
    ending, is_table = Path(path).suffix.lower(), isinstance(subject, pd.DataFrame) or table
    if ending not in (valid := [".csv", ".xlsx", ".md", ".tex", *([] if is_table else _GRAPHS)]):
        raise InputError(f"must end in {', '.join(valid[:-1])} or {valid[-1]}", source=str(path))
    if isinstance(subject, pd.DataFrame):
        return write_table(subject, path)
    result = as_result(subject)
    names = [*kind_of(result.instance).tables, "history"]
    with error_context(None if isinstance(subject, Result) else str(subject)):
        if table is not None and table not in names:
            raise InputError(describe_unknown("table", table, names))
        if result.plan is None:
            raise InputError(f"has no plan to export; its status is {result.status}")
        if ending in _GRAPHS:
            # So written, a name is inert even where a viewer pastes the file into a script.
            text = to_json(_GRAPHS[ending](result)).replace("<", r"\u003c")
            return write_text(path, f"{text}\n")
    if table or ending != ".xlsx":
        return write_table(getattr(result, table or "nodes"), path)
    summary = pd.DataFrame([("Instance", result.instance.name), *facts(result, None)])
    tables = {name: getattr(result, name) for name in names}
    return write_workbook(tables | {"summary": summary.set_axis(["fact", "value"], axis=1)}, path)
