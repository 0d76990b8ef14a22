"""The decisions of the deployment model: channels and purchases, and the links that are live."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optmesh.base.arrays import Floats
from optmesh.formulations.builder import SKIP, Model
from optmesh.formulations.deployment.context import ModelContext
from optmesh.problems.deployment.data import NONE, DeploymentData

# A solver may give a wrong bound if the budget's row has a price below this share of the budget.
NEGLIGIBLE_PRICE = 1e-5


def add_channels(context: ModelContext) -> None:
    """Add the variables ``tuned``, ``agree``, ``live`` and ``buys_uplink``, with their rules."""
    _add_variables(context)
    _add_assignment(context)
    _add_live_links(context)
    _add_limits(context)


def _add_variables(context: ModelContext) -> None:
    model, reduction = context.model, context.reduction
    numbers = context.channel_numbers
    model.interfaces = pyo.Set(initialize=context.interface_keys, dimen=2)
    model.tunings = pyo.Set(
        initialize=[
            (*context.interface_keys[interface], numbers[channel])
            for interface, channel in np.argwhere(reduction.channels).tolist()
        ],
        dimen=3,
    )
    is_optional = reduction.possible & ~reduction.always_live
    model.optional_links = pyo.Set(initialize=np.flatnonzero(is_optional).tolist())
    model.tuned = pyo.Var(model.tunings, domain=pyo.Binary)
    model.live = pyo.Var(model.optional_links, domain=pyo.Binary)
    model.buys_uplink = pyo.Var(model.uplink_candidates, domain=pyo.Binary)


def _add_assignment(context: ModelContext) -> None:
    build, data, reduction = context.build, context.data, context.reduction

    @build.constraint(context.model.interfaces)
    def one_channel(m: Model, router: str, name: str) -> Any:
        """An interface takes one channel. One that has a price may take none, and is not bought.

        sum(tuned[i, k] for all k) == 1, or <= 1 if i has a price
        """
        interface = data.interface_number[router, name]
        if reduction.exists[interface]:
            return _has_channel(context, interface) == 1
        return _has_channel(context, interface) <= 1

    @build.constraint(context.model.tunings)
    def same_group(m: Model, router: str, name: str, number: int) -> Any:
        """An interface i takes the channel of the leader j of its group, which no plan can split.

        tuned[i, k] == tuned[j, k]
        """
        interface = data.interface_number[router, name]
        leader = reduction.leader[interface]
        if leader == interface:
            return SKIP
        return m.tuned[router, name, number] == m.tuned[*context.interface_keys[leader], number]


def _add_live_links(context: ModelContext) -> None:
    """Make a link live exactly if its interfaces agree and it exists."""
    build, model, data, reduction = context.build, context.model, context.data, context.reduction
    model.agreements = pyo.Set(
        initialize=[
            (link, context.channel_numbers[channel])
            for link in sorted(set(context.first_of_bundle.values()))
            for channel in context.channels_of_link(link)
        ],
        dimen=2,
    )
    model.agree = pyo.Var(model.agreements, bounds=(0, 1))

    def tuned_at(link: int, end: int, number: int) -> Any:
        return context.tuned(reduction.link_groups[link, end], context.channel(link, number))

    @build.constraint(model.agreements, range(2))
    def agree_only_if_tuned(m: Model, link: int, number: int, end: int) -> Any:
        """The interfaces i and j of a link agree on a channel only if each has it.

        agree[e, k] <= tuned[i, k],  agree[e, k] <= tuned[j, k]
        """
        return m.agree[link, number] <= tuned_at(link, end, number)

    @build.constraint(model.agreements)
    def agree_if_tuned(m: Model, link: int, number: int) -> Any:
        """They do agree if both have it. A plan cannot switch a link off, as routing would use it.

        agree[e, k] >= tuned[i, k] + tuned[j, k] - 1
        """
        return m.agree[link, number] >= tuned_at(link, 0, number) + tuned_at(link, 1, number) - 1

    @build.constraint(sorted(context.first_of_bundle))
    def live_on_common_channel(m: Model, link: int) -> Any:
        """A link is live if its ends agree. For a link with a price, live also means bought.

        live[e] == sum(agree[e, k] for all k), or <= if e has a price
        """
        agreement = sum(context.agree(link, channel) for channel in context.channels_of_link(link))
        if math.isnan(data.link_price[link]):
            return m.live[link] == agreement
        return m.live[link] <= agreement


def _add_limits(context: ModelContext) -> None:
    """Add the expressions ``changes``, ``purchases`` and ``cost``, and the limits on them."""
    build, model, data = context.build, context.model, context.data
    changes = [
        _has_channel(context, interface) - context.tuned(interface, data.current[interface])
        for interface in np.flatnonzero(data.current != NONE).tolist()
    ]
    priced = priced_items(context)
    model.changes = pyo.Expression(expr=sum(changes))
    model.purchases = pyo.Expression(expr=sum(bought for _price, bought in priced))
    model.cost = pyo.Expression(expr=sum(price * bought for price, bought in priced))

    @build.constraint()
    def change_limit(m: Model) -> Any:
        """At most max_changes interfaces leave their current channel.

        sum(tuned[i, k] for all i, and k other than i's current channel) <= max_changes
        """
        if data.problem.max_changes is None:
            return SKIP
        return m.changes <= data.problem.max_changes

    @build.constraint()
    def budget(m: Model) -> Any:
        """The interfaces, links and uplinks that are bought cost at most the budget.

        sum(price * bought) <= budget

        A price below 1e-5 of the budget is left out.
        """
        return budget_row(data, priced)


def priced_items(context: ModelContext) -> list[tuple[float, Any]]:
    """Return for each thing with a price that price, and whether the thing is bought."""
    data = context.data
    return [
        *((price, _has_channel(context, i)) for i, price in _prices(data.interface_price)),
        *((price, context.live(link)) for link, price in _prices(data.link_price)),
        *((price, context.is_gateway(router)) for router, price in _prices(data.gateway_price)),
    ]


def budget_row(data: DeploymentData, priced: Iterable[tuple[float, Any]]) -> Any:
    """Return the constraint on some pairs of a price and whether the thing is bought.

    Negligible prices are left out, which only relaxes the constraint.
    """
    negligible = NEGLIGIBLE_PRICE * data.spending_limit
    costs = [price * bought for price, bought in priced if price > negligible]
    return sum(costs) <= data.spending_limit if costs else SKIP


def _has_channel(context: ModelContext, interface: int) -> Any:
    channels = context.channels_of_interface(interface)
    return sum(context.tuned(interface, channel) for channel in channels)


def _prices(prices: Floats) -> list[tuple[int, float]]:
    return [(index, price) for index, price in enumerate(prices.tolist()) if not math.isnan(price)]
