"""The roll-out of a deployment plan: its steps and stages, as a table and in words.

``rollout_files`` turns them into files, and ``rollout_section`` into a section of the report.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from optmesh.base.errors import format_count, join_names, make_printable
from optmesh.core.result import Result
from optmesh.network.channels import WIFI_BANDS, spectra_overlap, spectrum_of
from optmesh.problems.deployment.comparison import Comparison
from optmesh.problems.deployment.rollout import order_changes
from optmesh.report.cells import name_of
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.tables import changing_islands
from optmesh.report.openwrt.scripts import (
    script_name,
)

# A stage gets this time for its routes to settle, and more for each script that is started by hand.
_BASE_WAIT_SECONDS = 300
_WAIT_SECONDS_PER_ROUTER = 30
# Before a radio sends within these frequencies, it may have to listen for radar for this long.
_RADAR_MHZ = (5250, 5730)
_RADAR_WAIT_SECONDS = 600


class RolloutRow(NamedTuple):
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
_ROWS: WeakKeyDictionary[Comparison, list[RolloutRow]] = WeakKeyDictionary()


def rollout_table(result: Result) -> pd.DataFrame:
    """Return a row for each radio to retune, in an order that the checker has accepted."""
    return pd.DataFrame(list_rows(result), columns=list(RolloutRow._fields))


def describe_rollout(result: Result) -> list[str]:
    """Say how the changes are split into stages, and which routers are out of reach."""
    stages = list_stages(result)
    if not stages:
        return []
    sizes = [count_routers(stage) for stage in stages]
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
    return [text, *_describe_cut_off(list_rows(result))]


def list_rows(result: Result) -> list[RolloutRow]:
    """Return the rows of ``rollout_table``. There are none without a plan."""
    if result.plan is None:
        return []
    comparison = comparison_in(result)
    if comparison not in _ROWS:
        _ROWS[comparison] = list(_make_rows(result, comparison))
    return _ROWS[comparison]


def _make_rows(result: Result, comparison: Comparison) -> Iterator[RolloutRow]:
    data = comparison.data
    islands = changing_islands(result)
    place_of_island = np.zeros(len(comparison.islands) + 1, dtype=np.int32)
    place_of_island[islands] = np.arange(len(islands))
    rollout = order_changes(data, comparison.planned.setup, place_of_island[comparison.island_of])
    names = names_by_id(result)
    is_connected = comparison.current.routes.connected
    # A router has one script, which is named after its first step.
    scripts: dict[str, str] = {}
    for number, step in enumerate(rollout.steps, start=1):
        router = data.router_number[step.router]
        radio = data.interface_number[step.router, step.interface]
        name = names[step.router]
        yield RolloutRow(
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


def names_by_id(result: Result) -> dict[str, str]:
    """Return the name of each router, by its id."""
    return {node.id: name_of(node) for node in result.instance.network.nodes}


def list_stages(result: Result) -> list[list[RolloutRow]]:
    """Return the rows of each stage."""
    return [list(rows) for _, rows in groupby(list_rows(result), lambda row: row.stage)]


def count_routers(rows: Sequence[RolloutRow]) -> int:
    """Count the routers that some rows retune."""
    return len({row.router for row in rows})


def choose_wait_seconds(stage: Sequence[RolloutRow]) -> int:
    """Return the time that the scripts of a stage give the uplink to come back."""
    may_need_dfs = any(
        spectra_overlap(spectrum_of(row.band, channel, row.width_mhz), _RADAR_MHZ)
        for row in stage
        for channel in (row.from_channel, row.to_channel)
    )
    seconds = _BASE_WAIT_SECONDS + _WAIT_SECONDS_PER_ROUTER * (count_routers(stage) - 1)
    return seconds + (_RADAR_WAIT_SECONDS if may_need_dfs else 0)


def describe_access(row: RolloutRow) -> str:
    """Say what is special about reaching a router, or return an empty string."""
    if row.needs_visit:
        return "needs a visit"
    if row.needs_purchases:
        return "is reached through a purchase"
    return "is reached after earlier steps" if row.cut_off_today else ""


def _describe_cut_off(rows: Sequence[RolloutRow]) -> list[str]:
    """Name the routers to retune that are cut off today, by the way in which they are reached."""
    groups: dict[str, dict[str, str]] = {}
    for row in rows:
        if remark := describe_access(row):
            groups.setdefault(remark, {})[row.router] = make_printable(row.name)
    return [
        f"{'Each of these routers' if len(names) > 1 else 'This router'} is cut off today, and "
        f"{remark}: {join_names(list(names.values()))}."
        for remark, names in sorted(groups.items(), reverse=True)
    ]
