"""What an operator should know about a plan's channels before setting them."""

import numpy as np

from optmesh.base.arrays import Bools
from optmesh.base.errors import format_count, join_names
from optmesh.base.text import format_number
from optmesh.core.result import Result
from optmesh.problems.deployment.comparison import lost_backups
from optmesh.problems.deployment.legal_terms import LOW_POWER_DBM, POWER_LOSS_DB
from optmesh.problems.deployment.setup import live_links
from optmesh.report.cells import name_of
from optmesh.report.deployment.answer import comparison_in

_MAX_RADIOS_NAMED = 5


def list_cautions(result: Result) -> list[str]:
    """Return a few sentences each on radar, power, the law, unlinked radios and backup paths."""
    interfaces = result.interfaces
    is_new = (interfaces["retune"] | interfaces["bought"]).to_numpy()
    cautions = []
    dfs = int((is_new & interfaces["needs_dfs"].eq(True)).sum())
    if dfs:
        cautions.append(
            f"The new channel of {format_count(dfs, 'radio')} needs radar detection (DFS). A radio "
            "that detects radar must leave its channel, which breaks its links."
        )
    loses_power = interfaces["loses_power"].to_numpy()
    if loses_power.any():
        weaker = interfaces[loses_power]
        current, planned = weaker[["current_max_power_dbm", "max_power_dbm"]].to_numpy().T
        worst = np.argmax(current - planned)
        limit = (
            f"at least {POWER_LOSS_DB:g} dB less power than today's, at worst "
            f"{planned[worst]:.0f} dBm in place of {current[worst]:.0f}"
        )
        cautions.append(_describe_weak_radios(result, loses_power, limit))
    has_low_power = is_new & interfaces["low_power"].eq(True).to_numpy() & ~loses_power
    if has_low_power.any():
        limit = f"less than {LOW_POWER_DBM:g} dBm"
        cautions.append(_describe_weak_radios(result, has_low_power, limit))
    illegal = int(interfaces["legal"].eq(False).sum())
    if illegal:
        cautions.append(
            f"The planned channel of {format_count(illegal, 'radio')} is among the allowed "
            f"channels that were given, but the rules for {result.instance.network.country} do not "
            "permit it."
        )
    unlinked = interfaces[interfaces["unlinked"]]
    if len(unlinked):
        pairs = zip(unlinked["interface"], unlinked["name"], strict=True)
        radios = join_names([f"{radio} of {name}" for radio, name in pairs], _MAX_RADIOS_NAMED)
        cautions.append(
            f"The plan leaves {format_count(len(unlinked), 'radio')} with no link: {radios}."
        )
    comparison = comparison_in(result)
    if not comparison.data.problem.keep_backup_paths:
        lost = int(lost_backups(comparison.data, comparison.planned.setup).sum())
        if lost:
            cautions.append(
                f"The plan gives up backup paths: a single failure can cut off "
                f"{format_count(lost, 'router')} that would survive it today."
            )
    return cautions


def _describe_weak_radios(result: Result, is_weak: Bools, limit: str) -> str:
    """Say what power some radios may use, and name the longest live link that one of them has."""
    text = (
        f"The new channel of {format_count(int(is_weak.sum()), 'radio')} permits {limit}. The plan "
        "assumes that a link keeps its rate there, which a long link may not."
    )
    comparison = comparison_in(result)
    data = comparison.data
    is_live = live_links(data, comparison.planned.setup) & ~data.wired
    ends = data.ends[is_live & is_weak[data.link_interfaces].any(axis=1)]
    metres = np.linalg.norm(data.positions[ends[:, 0]] - data.positions[ends[:, 1]], axis=1)
    if np.isnan(metres).all():
        return text
    longest = np.nanargmax(metres)
    nodes = result.instance.network.nodes
    source, target = (name_of(nodes[router]) for router in ends[longest])
    known = " of known length" if np.isnan(metres).any() else ""
    length = format_number(float(metres[longest]) / 1000, digits=2)
    return f"{text} The longest such link{known} is {length} km, between {source} and {target}."
