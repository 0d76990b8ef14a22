"""The HTML report of a deployment plan, which is written for the operator of the network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from optmesh.base.clock import Clock
from optmesh.base.errors import format_count
from optmesh.core.result import Result
from optmesh.problems.deployment.robustness import Robustness, assess_robustness
from optmesh.report.cells import router_names
from optmesh.report.declaration import report_kind
from optmesh.report.deployment import tables
from optmesh.report.deployment.answer import comparison_in, describe_answer
from optmesh.report.deployment.assumptions import describe_model, describe_restrictions
from optmesh.report.deployment.cautions import list_cautions
from optmesh.report.deployment.maps import add_maps
from optmesh.report.deployment.robustness import (
    describe_backup_cost,
    gateway_table,
    variation_table,
    warn_of_unsure_gain,
)
from optmesh.report.deployment.rollout_section import add_rollout
from optmesh.report.deployment.shopping import shopping_table
from optmesh.report.deployment.tradeoffs import Tradeoffs, add_curve, describe_gain_without_money
from optmesh.report.deployment.wording import format_excess
from optmesh.report.page import Page
from optmesh.report.plots.deployment import draw_rates
from optmesh.report.plots.network import NetworkMap
from optmesh.report.plots.style import TIME_SERIES_SIZE
from optmesh.report.result_page import (
    add_bottlenecks,
    add_convergence,
    add_failures,
    describe_missing_plan,
    start_page,
)
from optmesh.report.summary import result_facts

# The time that the variations get in the report of a saved result.
_ROBUSTNESS_SECONDS = 20.0
# A table with more rows is folded away, unless the operator has to act on it.
_MAX_OPEN_ROWS = 25

FINDINGS_HEADING = "What the import left out, repaired or could not read"


@dataclass(frozen=True)
class Origin:
    """What ``optmesh plan`` knows about an instance that the instance itself does not hold.

    Attributes
    ----------
    assumptions
        The sentences that say what was assumed.
    findings
        The sentences that say what the import left out, repaired or could not read.
    import_summary
        The whole summary of the import. It is empty if there was no import.
    """

    assumptions: Sequence[str]
    findings: Sequence[str] = ()
    import_summary: str = ""


@dataclass(frozen=True)
class PlanTests:
    """What is known about a plan's gain that its result file does not hold.

    Attributes
    ----------
    robustness
        The plan's gain under variations of the network.
    without_backups
        The result of the solve that may give up backup paths, if there was one.
    """

    robustness: Robustness
    without_backups: Result | None = None


def deployment_page(
    result: Result,
    origin: Origin | None = None,
    tests: PlanTests | None = None,
    tradeoffs: Tradeoffs | None = None,
) -> Page:
    """Build the report of a result. By default, it has what the result alone can tell."""
    if origin is None:
        origin = Origin(describe_model(result.instance) + describe_restrictions(result.instance))
    page = start_page(result.instance)
    if result.plan is None:
        page.add_answer([describe_missing_plan(result)])
        _add_origin(page, origin)
        _add_run(page, result)
        return page

    comparison = comparison_in(result)
    if tests is None:
        tests = PlanTests(assess_robustness(comparison, result.seed, Clock(_ROBUSTNESS_SECONDS)))
    tradeoffs = tradeoffs or Tradeoffs()
    page.add_answer(describe_outcome(result, tests, tradeoffs))
    _add_origin(page, origin)
    network_map = NetworkMap(result)
    add_maps(page, result, network_map)
    if result.metrics["purchases"]:
        page.add_heading("What to buy")
        page.add_table(shopping_table(result, tradeoffs.losses))
    add_curve(page, "What a smaller budget gains", tradeoffs.by_budget)
    _add_changes(page, result)
    add_rollout(page, result)
    add_curve(page, "What fewer changes gain", tradeoffs.by_changes)
    _add_robustness(page, result, tests)
    _add_rates(page, result)

    names = router_names(result.nodes)
    add_bottlenecks(page, result, network_map, names, max_open_rows=_MAX_OPEN_ROWS)
    page.add_heading("Channels to set")
    page.add_table(tables.radio_table(result), max_open_rows=_MAX_OPEN_ROWS)
    add_failures(page, result, names, max_open_rows=_MAX_OPEN_ROWS)
    _add_run(page, result)
    return page


def describe_outcome(result: Result, tests: PlanTests | None, tradeoffs: Tradeoffs) -> list[str]:
    """Return the paragraphs that open both the report and the printed summary."""
    if result.plan is None:
        return [describe_missing_plan(result)]
    return describe_answer(
        result,
        warning="" if tests is None else warn_of_unsure_gain(result, tests.robustness),
        without_money=describe_gain_without_money(tradeoffs),
        tried_cheaper=tradeoffs.tried_cheaper,
    )


def _add_origin(page: Page, origin: Origin) -> None:
    page.add_heading("What was assumed")
    page.add_list(origin.assumptions)
    if origin.findings:
        page.add_heading(FINDINGS_HEADING)
        page.add_list(origin.findings)
    if origin.import_summary:
        page.add_folded_text(origin.import_summary, "Show the whole summary of the import")


def _add_run(page: Page, result: Result) -> None:
    """Add the facts of the run, without those that the page has already given.

    The bound is measured from the plan's value, as in the answer. ``Result.gap``, which is a share
    of the bound, would be a second figure for the same thing.
    """
    page.add_heading("The run")
    facts = []
    for label, text in result_facts(result):
        is_unproven = label == "Bound" and result.status != "optimal"
        if is_unproven and result.bound is not None and result.objective:
            bound = report_kind(result.instance).format_objective(result.instance, result.bound)
            excess = format_excess(result.bound / result.objective, round_up=True)
            facts.append((label, f"{bound}, so the gap is at most {excess} of the value"))
        elif label != "Caution":
            facts.append((label, text))
    page.add_facts(facts)
    if result.steps:
        add_convergence(page, result)


def _add_changes(page: Page, result: Result) -> None:
    page.add_heading("What to change")
    changes = tables.change_table(result)
    has_changes = len(changes.rows) > 1  # The first row is the header.
    if has_changes:
        page.add_paragraph(
            "The plan holds only when all of these changes are made. A link is down while its two "
            "radios are on different channels, so follow the order of the roll-out below."
        )
    else:
        page.add_paragraph("No radio has to be retuned.")
    page.add_list(list_cautions(result))
    if has_changes:
        page.add_table(changes)
    lost = tables.lost_link_table(result)
    if len(lost.rows) > 1:
        page.add_heading("Links that go down")
        page.add_paragraph(
            f"The plan takes down {format_count(len(lost.rows) - 1, 'link')} for good, by putting "
            "the two ends on different channels."
        )
        page.add_table(lost, max_open_rows=_MAX_OPEN_ROWS)


def _add_robustness(page: Page, result: Result, tests: PlanTests) -> None:
    page.add_heading("How sure the gain is")
    if comparison_in(result).changes_nothing:
        page.add_paragraph("The plan changes nothing, so there is no gain to test.")
    else:
        page.add_paragraph(
            "The gain is the plan's value as a multiple of today's. In each case below, both keep "
            "their channels and hardware, and the routes and rates of both are worked out again."
        )
        page.add_table(variation_table(result, tests.robustness))
        if tests.robustness.failures:
            page.add_table(gateway_table(result, tests.robustness), max_open_rows=_MAX_OPEN_ROWS)
    page.add_paragraph(describe_backup_cost(result, tests.without_backups))


def _add_rates(page: Page, result: Result) -> None:
    comparison = comparison_in(result)
    if not comparison.data.counted.any():
        return
    page.add_heading("What each router gets")
    caption = (
        "Download plus upload, when all routers are busy at once. Each line is sorted on its own, "
        "so a router may be at different places on the two."
    )
    page.add_figure(partial(draw_rates, comparison), TIME_SERIES_SIZE, caption)
    page.add_table(tables.router_table(result), max_open_rows=_MAX_OPEN_ROWS)
