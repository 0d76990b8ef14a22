"""What ``optmesh plan`` prints."""

from collections.abc import Sequence
from dataclasses import replace

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import TextTable
from optmesh.core.result import Result
from optmesh.report.deployment_answer import describe_answer, list_cautions
from optmesh.report.deployment_page import Background
from optmesh.report.deployment_robustness import describe_backup_cost, variation_table
from optmesh.report.deployment_tables import change_table, purchase_table
from optmesh.report.result_page import describe_missing_plan

# More rows of a table would push the answer off the screen.
_MAX_ROWS = 12


def summarise_plan(
    result: Result, assumptions: Sequence[str], background: Background | None
) -> str:
    """Give the answer and the assumptions, and then the changes and the tests of the gain."""
    answer = [describe_missing_plan(result)] if result.plan is None else describe_answer(result)
    assumed = ["What was assumed:", *(f"  {sentence}" for sentence in assumptions)]
    sections = [_join_lines(answer), _join_lines(assumed)]
    warnings = [f"Note: {note}." for note in result.notes]
    if result.plan is not None:
        tables = change_table(result), purchase_table(result)
        sections += [_format_first_rows(table) for table in tables if len(table.rows) > 1]
        warnings = list_cautions(result) + warnings
    if warnings:
        sections.append(_join_lines(warnings))
    if background is not None and not result.interrupted:
        table = variation_table(result, background.robustness)
        notes = [*table.notes, describe_backup_cost(result, background.without_backups)]
        sections.append(str(replace(table, notes=notes)))
    return "\n\n".join(sections)


def _join_lines(lines: Sequence[str]) -> str:
    return "\n".join(make_printable(line) for line in lines)


def _format_first_rows(table: TextTable) -> str:
    text = str(replace(table, rows=table.rows[: _MAX_ROWS + 1]))
    omitted = len(table.rows) - 1 - _MAX_ROWS
    if omitted > 0:
        text += f"\n... and {format_count(omitted, 'more row')}. The report lists all of them."
    return text
