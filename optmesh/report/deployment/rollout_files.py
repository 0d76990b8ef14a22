"""The files of a roll-out: ``changes.csv``, and a script for each router."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from optmesh.base.errors import format_count, join_names
from optmesh.core.result import Result
from optmesh.problems.deployment.data import NONE
from optmesh.problems.deployment.setup import (
    current_setup,
    link_channels,
)
from optmesh.report.checksums import compute_checksum
from optmesh.report.deployment.answer import comparison_in
from optmesh.report.deployment.rollout import (
    RolloutRow,
    choose_wait_seconds,
    count_routers,
    describe_access,
    list_stages,
    names_by_id,
    rollout_table,
)
from optmesh.report.openwrt.scripts import (
    RadioChange,
    RouterScript,
    script_text,
)
from optmesh.report.sheets import to_csv

CHANGES_FILE = "changes.csv"
SCRIPT_FOLDER = "openwrt"
CHANGES_COLUMNS: list[str] = ["step", "router", "interface", "from_channel", "to_channel"]

_MAX_PEERS_IN_SCRIPT = 30


def rollout_files(result: Result) -> dict[str, str]:
    """Return the text of ``changes.csv`` and of each script, by its path within the output."""
    table = to_csv(rollout_table(result)[CHANGES_COLUMNS])
    table_checksum = compute_checksum(table.encode())
    scripts = {
        f"{SCRIPT_FOLDER}/{script.file_name}": script_text(script, table_checksum)
        for script in _make_scripts(result)
    }
    return {CHANGES_FILE: table, **scripts}


def _make_scripts(result: Result) -> Iterator[RouterScript]:
    names, stages = names_by_id(result), list_stages(result)
    neighbours = _current_neighbours(result) if stages else {}
    for stage in stages:
        peers = join_names([names[router] for router in stage[0].peers], _MAX_PEERS_IN_SCRIPT)
        wait_seconds = choose_wait_seconds(stage)
        size = format_count(count_routers(stage), "router")
        for router, own_rows in groupby(stage, lambda row: row.router):
            rows = list(own_rows)
            remarks = [f"stage {rows[0].stage} of {len(stages)}, which retunes {size}."]
            remarks += [
                _describe_radio(row, neighbours.get((router, row.interface), [])) for row in rows
            ]
            if remark := describe_access(rows[0]):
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
                stage_size=count_routers(stage),
            )


def _current_neighbours(result: Result) -> dict[tuple[str, str], list[str]]:
    """Name the routers that each radio links to at present, by its router's id and its own."""
    data, names = comparison_in(result).data, names_by_id(result)
    is_live = link_channels(data, current_setup(data)) != NONE
    routers: dict[tuple[str, str], set[str]] = defaultdict(set)
    for ends in data.link_interfaces[is_live].tolist():
        for own, other in ends, ends[::-1]:
            radio = data.ids[data.router_of[own]], data.interface_ids[own]
            routers[radio].add(data.ids[data.router_of[other]])
    return {radio: sorted(names[other] for other in others) for radio, others in routers.items()}


def _describe_radio(row: RolloutRow, neighbours: Sequence[str]) -> str:
    """Identify a step's radio by its links. Its id may differ from its name on the router."""
    links = f"links to {join_names(neighbours)}" if neighbours else "has no link"
    return f"Step {row.step} is the {row.band} GHz radio that {links} before the roll-out."
