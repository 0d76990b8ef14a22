"""How deployment instances and plans are presented."""

import numpy as np
import pandas as pd

from optmesh.base.arrays import Ints
from optmesh.base.errors import format_count
from optmesh.base.text import format_first_rows, format_number
from optmesh.core.result import Result
from optmesh.network.channels import band_of_channel
from optmesh.problems.deployment import tables
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.setup import existing_links
from optmesh.problems.instance import Instance
from optmesh.report.declaration import Fact, ReportKind
from optmesh.report.deployment.answer import comparison_in, describe_changes, describe_rates
from optmesh.report.deployment.cautions import list_cautions
from optmesh.report.deployment.tables import change_table
from optmesh.report.deployment.wording import format_mbps, format_price


def describe_problem(instance: Instance) -> str:
    """Say how many gateways, radios and things to buy there are."""
    data = data_of(instance)
    radios = format_count(int(np.isnan(data.interface_price).sum()), "radio")
    text = f"{format_count(int(data.gateway.sum()), 'gateway')}, {radios}"
    if data.has_prices:
        text += f", {format_count(len(data.prices), 'thing')} to buy"
    if not np.isnan(data.link_price).all():
        text += " (whose links are counted too)"
    return text


def format_objective(instance: Instance, value: float) -> str:
    return f"{format_number(value)} ({objective_unit(instance)})"


def objective_unit(instance: Instance) -> str:
    return "smallest share of demand" if data_of(instance).fair else "mean share of demand"


def describe_plan(result: Result) -> str:
    """Say what the routers get, and how many radios change."""
    return f"{describe_rates(comparison_in(result))} {describe_changes(result)}"


def plan_facts(result: Result) -> list[Fact]:
    """State the routers' rates, the changes, and any cautions about the new channels."""
    comparison = comparison_in(result)
    counted = comparison.data.counted
    facts = []
    if counted.any():
        for label, statistic in ("Typical", np.median), ("Worst off", np.min):
            planned = format_mbps(statistic(comparison.planned_mbps[counted]))
            current = format_mbps(statistic(comparison.current_mbps[counted]))
            text = f"{planned} Mb/s down plus up, against {current} on the current channels"
            facts.append(Fact(label, text))
    metrics = result.metrics
    changes = f"{format_count(int(metrics['changes']), 'radio')} to retune"
    if metrics["purchases"]:
        purchases = format_count(int(metrics["purchases"]), "purchase")
        changes += f", and {purchases} for {format_price(metrics['cost'])}"
    facts.append(Fact("Changes", changes))
    return facts + [Fact("Caution", caution) for caution in list_cautions(result)]


def format_plan(result: Result) -> str:
    """List the radios to retune."""
    table = change_table(result)
    header, *rows = table.rows
    if not rows:
        return "No radio has to be retuned."
    return format_first_rows([str(name) for name in header], rows, table.align, noun="change")


def link_loads(result: Result) -> pd.DataFrame:
    """Return the loads, with the saturated links as bottlenecks."""
    links = result.links
    pairs = zip(links["band"], links["channel"], strict=True)
    return links.assign(
        channel=np.array([channel_label(band, channel) for band, channel in pairs], dtype=object),
        mbps=links["forward_mbps"] + links["reverse_mbps"],
        bottleneck=links["saturated"],
    )


def ends_of_existing_links(result: Result) -> Ints:
    """Return the ends of all links but the candidates that the plan does not buy."""
    comparison = comparison_in(result)
    data = comparison.data
    return np.asarray(data.ends[existing_links(data, comparison.planned.setup)])


def saturated_gateways(result: Result) -> list[str]:
    comparison = comparison_in(result)
    routers = np.flatnonzero(tables.saturated_gateways(comparison))
    return [comparison.data.ids[router] for router in routers]


def current_objective(result: Result) -> float:
    return comparison_in(result).current.value


def channel_label(band: str, channel: int | None) -> int | str | None:
    """Name the band too if the number alone would suggest another, as it does at 6 GHz."""
    if channel is None or band_of_channel(channel) == band:
        return channel
    return f"{channel} ({band} GHz)"


KIND = ReportKind(
    describe_problem=describe_problem,
    format_objective=format_objective,
    objective_unit=objective_unit,
    describe_plan=describe_plan,
    plan_facts=plan_facts,
    format_plan=format_plan,
    link_loads=link_loads,
    bottleneck_meaning="the busy links around which no airtime is left, and the full cables",
    cut_off_from="every gateway",
    has_fixed_link_rates=True,
    saturated_gateways=saturated_gateways,
    parallel_link_columns=("link", "metric", "band", "rate_mbps", "reverse_rate_mbps"),
    current_objective=current_objective,
    existing_links=ends_of_existing_links,
    own_page="optmesh.report.deployment.page:deployment_page",
)
