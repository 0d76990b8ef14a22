"""What ``optmesh plan`` prints."""

from collections.abc import Sequence
from dataclasses import replace

from optmesh.base.errors import format_count, make_printable
from optmesh.base.text import TextTable
from optmesh.core.result import Result
from optmesh.problems.deployment.remarks import describe_current_faults
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.cautions import list_cautions
from optmesh.report.deployment.page import FINDINGS_HEADING, Origin, PlanTests, describe_outcome
from optmesh.report.deployment.robustness import (
    describe_backup_cost,
    variation_table,
)
from optmesh.report.deployment.rollout import describe_rollout
from optmesh.report.deployment.shopping import shopping_table
from optmesh.report.deployment.tables import change_table
from optmesh.report.deployment.tradeoffs import Tradeoffs, format_curve

# More rows of a table would push the answer off the screen.
_MAX_ROWS = 12


def summarise_plan(
    result: Result, origin: Origin, tests: PlanTests | None, tradeoffs: Tradeoffs
) -> str:
    """Give the answer, the assumptions and the import's findings, then what to do, and tests."""
    answer = describe_outcome(result, tests, tradeoffs)
    sections = [_join_lines(answer), _format_list("What was assumed:", origin.assumptions)]
    if origin.findings:
        sections.append(_format_list(f"{FINDINGS_HEADING}:", origin.findings))
    notes = list(result.notes)
    cautions = []
    if result.plan is not None:
        sections += _format_purchases(result, tradeoffs)
        sections += _format_changes(result, tradeoffs)
        cautions = list_cautions(result)
        in_answer = describe_current_faults(comparison_in(result).data)
        notes = [note for note in notes if note not in in_answer]
    if cautions or notes:
        sections.append(_join_lines(cautions + [f"Note: {note}." for note in notes]))
    if tests is not None and not result.interrupted:
        backup_cost = describe_backup_cost(result, tests.without_backups)
        if comparison_in(result).changes_nothing:
            sections.append(backup_cost)
        else:
            table = variation_table(result, tests.robustness)
            sections.append(str(replace(table, notes=[*table.notes, backup_cost])))
    return "\n\n".join(sections)


def _format_list(heading: str, lines: Sequence[str]) -> str:
    return _join_lines([heading, *(f"  {line}" for line in lines)])


def _join_lines(lines: Sequence[str]) -> str:
    return "\n".join(make_printable(line) for line in lines)


def _format_purchases(result: Result, tradeoffs: Tradeoffs) -> list[str]:
    sections = []
    if result.metrics["purchases"]:
        table = shopping_table(result, tradeoffs.losses)
        sections.append(f"What to buy:\n{_format_first_rows(table)}")
    return sections + format_curve("What a smaller budget gains", tradeoffs.by_budget)


def _format_changes(result: Result, tradeoffs: Tradeoffs) -> list[str]:
    sections = format_curve("What fewer changes gain", tradeoffs.by_changes)
    if result.metrics["changes"]:
        sections.append(f"What to change:\n{_format_first_rows(change_table(result))}")
    if lines := describe_rollout(result):
        sections.append(_join_lines(lines))
    return sections


def _format_first_rows(table: TextTable) -> str:
    lines = [str(TextTable(rows=table.rows[: _MAX_ROWS + 1], align=table.align))]
    omitted = len(table.rows) - 1 - _MAX_ROWS
    if omitted > 0:
        lines.append(f"... and {format_count(omitted, 'more row')}. The report lists all of them.")
    if table.notes:
        lines += ["", _join_lines(table.notes)]
    return "\n".join(lines)
