"""The roll-out of a deployment plan: its table, its files, and its section of the report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from optmesh.base.errors import format_count, join_names, make_printable
from optmesh.base.text import TextTable
from optmesh.core.result import Result
from optmesh.network.channels import WIFI_BANDS, spectra_overlap, spectrum_of
from optmesh.problems.deployment.comparison import Comparison
from optmesh.problems.deployment.data import NONE
from optmesh.problems.deployment.rollout import order_changes
from optmesh.problems.deployment.setup import (
    bought_interfaces,
    channels_before_changes,
    current_setup,
    link_channels,
)
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.tables import changing_islands
from optmesh.report.openwrt.scripts import (
    RadioChange,
    RouterScript,
    digest,
    script_name,
    script_text,
)
from optmesh.report.page import Page
from optmesh.report.sheets import to_csv

CHANGES_FILE = "changes.csv"
SCRIPT_FOLDER = "openwrt"
CHANGES_COLUMNS: list[str] = ["step", "router", "interface", "from_channel", "to_channel"]

# A stage gets this time for its routes to settle, and more for each script that is started by hand.
_BASE_WAIT_SECONDS = 300
_WAIT_SECONDS_PER_ROUTER = 30
# Before a radio sends within these frequencies, it may have to listen for radar for this long.
_RADAR_MHZ = (5250, 5730)
_RADAR_WAIT_SECONDS = 600
_MAX_OPEN_ROWS = 60
_MAX_PEERS_IN_SCRIPT = 30


class _Row(NamedTuple):
    """A row of ``rollout_table``. docs/roll-out.md describes the columns."""

    step: int
    router: str
    interface: str
    from_channel: int
    to_channel: int
    name: str
    band: str
    width_mhz: int
    island: int
    stage: int
    script: str
    needs_visit: bool
    needs_purchases: bool
    cut_off_today: bool
    peers: tuple[str, ...]


# The rows of each comparison that is in use, since the files and the report all need them.
_ROWS: WeakKeyDictionary[Comparison, list[_Row]] = WeakKeyDictionary()


def rollout_table(result: Result) -> pd.DataFrame:
    """Return a row for each radio to retune, in an order that the checker has accepted."""
    return pd.DataFrame(_rows(result), columns=list(_Row._fields))


def rollout_files(result: Result) -> dict[str, str]:
    """Return the text of ``changes.csv`` and of each script, by its path within the output."""
    table = to_csv(rollout_table(result)[CHANGES_COLUMNS])
    table_digest = digest(table.encode())
    scripts = {
        f"{SCRIPT_FOLDER}/{script.file_name}": script_text(script, table_digest)
        for script in _scripts(result)
    }
    return {CHANGES_FILE: table, **scripts}


def describe_rollout(result: Result) -> list[str]:
    """Say how the changes are split into stages, and which routers are out of reach."""
    stages = _stages(result)
    if not stages:
        return []
    sizes = [_count_routers(stage) for stage in stages]
    routers = format_count(sum(sizes), "router")
    if len(stages) == 1:
        text = f"The roll-out retunes {routers} in one stage."
    elif max(sizes) == 1:
        text = f"The roll-out retunes {routers} one at a time, and you can pause after each."
    else:
        text = (
            f"The roll-out retunes {routers} in {len(stages):,} stages of at most "
            f"{format_count(max(sizes), 'router')}, and you can pause after each."
        )
    if result.metrics["purchases"]:
        text += " Install the purchases first."
    return [text, *_describe_cut_off(_rows(result))]


def add_rollout(page: Page, result: Result) -> None:
    """Add the section on the order of the changes, unless there is nothing to tune."""
    rows = _rows(result)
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


def _rows(result: Result) -> list[_Row]:
    if result.plan is None:
        return []
    comparison = comparison_in(result)
    if comparison not in _ROWS:
        _ROWS[comparison] = list(_make_rows(result, comparison))
    return _ROWS[comparison]


def _make_rows(result: Result, comparison: Comparison) -> Iterator[_Row]:
    data = comparison.data
    islands = changing_islands(result)
    place_of_island = np.zeros(len(comparison.islands) + 1, dtype=np.int32)
    place_of_island[islands] = np.arange(len(islands))
    rollout = order_changes(data, comparison.planned.setup, place_of_island[comparison.island_of])
    names = _names(result)
    is_connected = comparison.current.routes.connected
    scripts: dict[str, str] = {}
    for number, step in enumerate(rollout.steps, start=1):
        router = data.router_number[step.router]
        radio = data.interface_number[step.router, step.interface]
        name = names[step.router]
        yield _Row(
            step=number,
            name=name,
            band=WIFI_BANDS[data.band[radio]],
            width_mhz=int(data.width_mhz[radio]),
            island=int(comparison.island_of[router]),
            script=scripts.setdefault(step.router, script_name(number, len(rollout.steps), name)),
            cut_off_today=not is_connected[router],
            peers=rollout.peers[step.stage - 1],
            **step._asdict(),
        )


def _names(result: Result) -> dict[str, str]:
    return {node.id: node.name or node.id for node in result.instance.network.nodes}


def _stages(result: Result) -> list[list[_Row]]:
    return [list(rows) for _, rows in groupby(_rows(result), lambda row: row.stage)]


def _count_routers(rows: Sequence[_Row]) -> int:
    return len({row.router for row in rows})


def _scripts(result: Result) -> Iterator[RouterScript]:
    names, stages = _names(result), _stages(result)
    neighbours = _current_neighbours(result) if stages else {}
    for stage in stages:
        peers = join_names([names[router] for router in stage[0].peers], _MAX_PEERS_IN_SCRIPT)
        wait_seconds = _wait_seconds(stage)
        size = format_count(_count_routers(stage), "router")
        for router, own_rows in groupby(stage, lambda row: row.router):
            rows = list(own_rows)
            remarks = [f"stage {rows[0].stage} of {len(stages)}, which retunes {size}."]
            remarks += [
                _describe_radio(row, neighbours.get((router, row.interface), [])) for row in rows
            ]
            if remark := _remark(rows[0]):
                remarks.append(f"This router {remark}.")
            if len(stage[0].peers) > 1:
                remarks.append(f"The peers, whose addresses --peer takes, are {peers}.")
            yield RouterScript(
                file_name=rows[0].script,
                router=router,
                name=rows[0].name,
                changes=[
                    RadioChange(row.step, row.band, row.width_mhz, row.from_channel, row.to_channel)
                    for row in rows
                ],
                wait_seconds=wait_seconds,
                remarks=remarks,
                stage_size=_count_routers(stage),
            )


def _current_neighbours(result: Result) -> dict[tuple[str, str], list[str]]:
    """Name the routers that each radio links to at present, by its router's id and its own."""
    data, names = comparison_in(result).data, _names(result)
    is_live = link_channels(data, current_setup(data)) != NONE
    routers: dict[tuple[str, str], set[str]] = defaultdict(set)
    for ends in data.link_interfaces[is_live].tolist():
        for own, other in ends, ends[::-1]:
            radio = data.ids[data.router_of[own]], data.interface_ids[own]
            routers[radio].add(data.ids[data.router_of[other]])
    return {radio: sorted(names[other] for other in others) for radio, others in routers.items()}


def _describe_radio(row: _Row, neighbours: Sequence[str]) -> str:
    """Tell a step's radio by its links, since its id may look like a section that it is not."""
    links = f"links to {join_names(neighbours)}" if neighbours else "has no link"
    return f"Step {row.step} is the {row.band} GHz radio that {links} before the roll-out."


def _wait_seconds(stage: Sequence[_Row]) -> int:
    """Return the time that the scripts of a stage give the uplink to come back."""
    may_need_dfs = any(
        spectra_overlap(spectrum_of(row.band, channel, row.width_mhz), _RADAR_MHZ)
        for row in stage
        for channel in (row.from_channel, row.to_channel)
    )
    seconds = _BASE_WAIT_SECONDS + _WAIT_SECONDS_PER_ROUTER * (_count_routers(stage) - 1)
    return seconds + (_RADAR_WAIT_SECONDS if may_need_dfs else 0)


def _remark(row: _Row) -> str:
    """Say what is special about reaching a router, or return an empty string."""
    if row.needs_visit:
        return "needs a visit"
    if row.needs_purchases:
        return "is reached through a purchase"
    return "is reached after earlier steps" if row.cut_off_today else ""


def _describe_cut_off(rows: Sequence[_Row]) -> list[str]:
    """Name the routers to retune that are cut off today, by the way in which they are reached."""
    groups: dict[str, dict[str, str]] = {}
    for row in rows:
        if remark := _remark(row):
            groups.setdefault(remark, {})[row.router] = make_printable(row.name)
    return [
        f"{'Each of these routers' if len(names) > 1 else 'This router'} is cut off today, and "
        f"{remark}: {join_names(list(names.values()))}."
        for remark, names in sorted(groups.items(), reverse=True)
    ]


def _step_table(rows: Sequence[_Row]) -> TextTable:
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
            _remark(row),
        ]
        for row in rows
    ]
    columns = len(header) if any(map(_remark, rows)) else len(header) - 1
    return TextTable(rows=[cells[:columns] for cells in (header, *body)], align=">><<>><<")


def _peer_table(result: Result) -> TextTable:
    names = _names(result)
    rows: list[list[object]] = [["stage", "island", "wait in s", "peers"]]
    for stage in _stages(result):
        first = stage[0]
        peers = ", ".join(names[router] for router in first.peers)
        rows.append([first.stage, first.island, _wait_seconds(stage), peers])
    return TextTable(rows=rows, align=">>><")


def _bought_radio_table(result: Result) -> TextTable:
    """List the radios that the plan buys, with the channel that each has before the first step."""
    rows: list[list[object]] = [["router", "new radio", "GHz", "width in MHz", "channel"]]
    if result.plan is not None:
        comparison = comparison_in(result)
        data, setup = comparison.data, comparison.planned.setup
        names = _names(result)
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
