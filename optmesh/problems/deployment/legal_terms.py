"""The columns of the interface table that say on what terms the country permits each channel."""

import math
from collections.abc import Iterable

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.network.channels import WIFI_BANDS
from optmesh.network.model import Network
from optmesh.network.regulations import LegalChannel, channel_rule
from optmesh.problems.deployment.channel_choice import is_outdoor
from optmesh.problems.deployment.comparison import Comparison
from optmesh.problems.deployment.data import NONE, DeploymentData
from optmesh.problems.deployment.remarks import must_change
from optmesh.problems.deployment.setup import Setup
from optmesh.problems.tables import Columns, object_column

# A channel has low power if less than this is permitted. It is 100 mW, the usual limit at 2.4 GHz.
LOW_POWER_DBM = 20.0
# A radio loses power if its limit falls by this much, which halves it.
POWER_LOSS_DB = 3.0
# The limits are rounded, so a half may be this much less than 3 dB.
_POWER_ROUNDING_DB = 0.05


def legal_columns(network: Network, comparison: Comparison) -> Columns:
    """Return the terms on which the country permits each planned channel, as far as it is known."""
    data, setup = comparison.data, comparison.planned.setup
    rules = _channel_rules(network, data, setup)
    power = _max_powers(rules)
    current_power = _max_powers(_channel_rules(network, data, comparison.current.setup))
    return {
        "legal": object_column(
            None if network.country is None or channel == NONE else rule is not None
            for channel, rule in zip(setup.channels.tolist(), rules, strict=True)
        ),
        "needs_dfs": object_column(None if rule is None else rule.needs_dfs for rule in rules),
        "low_power": object_column(
            None if rule is None else rule.max_power_dbm < LOW_POWER_DBM for rule in rules
        ),
        "max_power_dbm": power,
        "current_max_power_dbm": current_power,
        "loses_power": current_power - power >= POWER_LOSS_DB - _POWER_ROUNDING_DB,
    }


def why_forced(network: Network, comparison: Comparison) -> np.ndarray:
    """Return for each interface what rules its current channel out, or None if nothing does."""
    data = comparison.data
    rules = _channel_rules(network, data, comparison.current.setup)
    interfaces = [interface for node in network.nodes for interface in node.interfaces or ()]
    reasons = np.full(len(interfaces), None, dtype=object)
    for number in np.flatnonzero(must_change(data)).tolist():
        rule = rules[number]
        if rule is None and network.country is not None:
            reasons[number] = "country"
        elif rule is None or interfaces[number].allowed_channels is not None:
            reasons[number] = "list"
        elif rule.needs_dfs and not data.problem.allow_dfs:
            reasons[number] = "dfs"
        else:
            reasons[number] = "default"
    return reasons


def _channel_rules(
    network: Network, data: DeploymentData, setup: Setup
) -> list[LegalChannel | None]:
    """Return the country's terms for each interface's channel, or None where there are none."""
    rules: list[LegalChannel | None] = []
    for interface, channel in enumerate(setup.channels.tolist()):
        if network.country is None or channel == NONE:
            rules.append(None)
            continue
        rule = channel_rule(
            network.country,
            band=WIFI_BANDS[data.band[interface]],
            channel=int(data.channel_number[channel]),
            width_mhz=int(data.width_mhz[interface]),
            outdoor=is_outdoor(network.nodes[data.router_of[interface]]),
        )
        rules.append(rule)
    return rules


def _max_powers(rules: Iterable[LegalChannel | None]) -> Floats:
    return np.array([math.nan if rule is None else rule.max_power_dbm for rule in rules], float)
