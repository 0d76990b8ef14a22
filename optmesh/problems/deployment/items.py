"""The things that a setup buys, each with its price and its place."""

from typing import NamedTuple

import numpy as np

from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.plan import Purchase
from optmesh.problems.deployment.setup import Setup, bought_interfaces, list_purchases


class Item(NamedTuple):
    """A purchase, its price, and the number of its router or of both ends of its link."""

    purchase: Purchase
    price: float
    routers: tuple[int, ...]


def list_items(data: DeploymentData, setup: Setup) -> list[Item]:
    """Return what a setup buys, in the order of ``list_purchases``."""
    masks = bought_interfaces(data, setup), setup.bought_links, setup.bought_uplinks
    prices = data.item_prices[np.concatenate(masks)].tolist()
    items = []
    for purchase, price in zip(list_purchases(data, setup), prices, strict=True):
        if purchase.link is not None:
            routers = data.ends[purchase.link].tolist()
        elif purchase.gateway is not None:
            routers = [data.router_number[purchase.gateway]]
        else:
            routers = [data.router_number[str(purchase.router)]]
        items.append(Item(purchase=purchase, price=price, routers=tuple(routers)))
    return items
