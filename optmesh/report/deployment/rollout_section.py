"""The section of the report that gives the order of the changes."""

from collections.abc import Sequence

import numpy as np

from optmesh.base.text import TextTable
from optmesh.core.result import Result
from optmesh.network.channels import WIFI_BANDS
from optmesh.problems.deployment.setup import (
    bought_interfaces,
    channels_before_changes,
)
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.rollout import (
    RolloutRow,
    choose_wait_seconds,
    describe_access,
    describe_rollout,
    list_rows,
    list_stages,
    names_by_id,
)
from optmesh.report.deployment.rollout_files import CHANGES_FILE, SCRIPT_FOLDER
from optmesh.report.page import Page

# A table with more rows is folded away.
_MAX_OPEN_ROWS = 60


def add_rollout(page: Page, result: Result) -> None:
    """Add the section on the order of the changes, unless there is nothing to tune."""
    rows = list_rows(result)
    bought = _bought_radio_table(result)
    if not rows and len(bought.rows) == 1:
        return
    page.add_heading("In which order")
    if len(bought.rows) > 1:
        page.add_paragraph("Set up the new radios first, on these channels. No script does that.")
        page.add_table(bought, max_open_rows=_MAX_OPEN_ROWS)
    if not rows:
        return
    summary, *cautions = describe_rollout(result)
    others = "every other router" if any(row.needs_visit for row in rows) else "every router"
    page.add_list(cautions)
    page.add_paragraph(
        f"{summary} In this order, {others} can be reached from a gateway when its turn comes, "
        "which a checker has confirmed. Routers may lose their uplink during a stage, and have it "
        "back at its end. The gain holds only when all stages of an island are done."
    )
    page.add_table(_step_table(rows), max_open_rows=_MAX_OPEN_ROWS)
    page.add_paragraph(
        f"optmesh plan and optmesh export write this order to {CHANGES_FILE}, and a script for "
        f"each router to {SCRIPT_FOLDER}/. A script restores the old channel if the uplink does "
        "not come back. The scripts have not run on hardware, so begin with --dry-run, and with "
        "routers that you can walk to. optmesh never connects to a router."
    )
    page.add_paragraph(
        "Give every script of a stage the addresses of the stage's peers, each with --peer. If one "
        "of them is lost, the whole stage then goes back to the old channels."
    )
    page.add_table(_peer_table(result), folded_under="Show the peers of each stage")


def _step_table(rows: Sequence[RolloutRow]) -> TextTable:
    header = ["stage", "step", "router", "radio", "from", "to", "script", "remark"]
    body: list[Sequence[object]] = [
        [
            row.stage,
            row.step,
            row.name,
            f"{row.interface} ({row.band} GHz)",
            row.from_channel,
            row.to_channel,
            row.script,
            describe_access(row),
        ]
        for row in rows
    ]
    # The last column is left out if no row has a remark.
    columns = len(header) if any(map(describe_access, rows)) else len(header) - 1
    return TextTable(rows=[cells[:columns] for cells in (header, *body)], align=">><<>><<")


def _peer_table(result: Result) -> TextTable:
    names = names_by_id(result)
    rows: list[list[object]] = [["stage", "island", "wait in s", "peers"]]
    for stage in list_stages(result):
        first = stage[0]
        peers = ", ".join(names[router] for router in first.peers)
        rows.append([first.stage, first.island, choose_wait_seconds(stage), peers])
    return TextTable(rows=rows, align=">>><")


def _bought_radio_table(result: Result) -> TextTable:
    """List the radios that the plan buys, with the channel that each has before the first step."""
    rows: list[list[object]] = [["router", "new radio", "GHz", "width in MHz", "channel"]]
    if result.plan is not None:
        comparison = comparison_in(result)
        data, setup = comparison.data, comparison.planned.setup
        names = names_by_id(result)
        at_first = channels_before_changes(data, setup)
        rows += [
            [
                names[data.ids[data.router_of[radio]]],
                data.interface_ids[radio],
                WIFI_BANDS[data.band[radio]],
                data.width_mhz[radio],
                data.channel_number[at_first[radio]],
            ]
            for radio in np.flatnonzero(bought_interfaces(data, setup)).tolist()
        ]
    return TextTable(rows=rows, align="<<>>>")
