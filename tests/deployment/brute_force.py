"""The deployment problem, solved from its definition alone. It shares no code with optmesh.

Instances are plain dicts in the file format. Channels are ``{router: {interface: channel}}``, and
purchases are a list of ``{"router": r, "interface": i}``, ``{"link": index}`` and
``{"gateway": r}``. The optimum is found by trying every set of purchases with every choice of
channels. The numbers of the rules are those in docs/deployment.md.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

DEFAULTS = {
    "objective": "proportional",
    "uplink_mbps": [0, 2],
    "downlink_mbps": [0, 10],
    "gateway_mbps": 100,
    "interference": {"hops": 2, "range_m": 50},
    "usable_airtime": 0.85,
    "keep_backup_paths": True,
    "allow_dfs": True,
    "max_changes": None,
    "budget": 0,
}
EQUAL_METRICS = 1e-9
EQUAL_VALUES = 1e-6
BASE_MHZ = {"2.4": 2407, "5": 5000, "6": 5950}
# What Germany permits, by band and width. No other country is known here.
GERMAN_CHANNELS = {
    ("2.4", 20): [1, 6, 11],
    ("5", 20): [*range(36, 65, 4), *range(100, 145, 4), *range(149, 174, 4)],
    ("5", 40): [36, 44, 52, 60, 100, 108, 116, 124, 132, 140, 149, 157, 165],
    ("5", 80): [36, 52, 100, 116, 132, 149],
    ("5", 160): [36, 100],
}
EARTH_RADIUS_M = 6_371_000


class Best(NamedTuple):
    """The optimum, and the preferred plan among those within one part in a million of it."""

    value: float
    cost: float
    changes_and_purchases: int
    channels: dict
    purchases: list


def today(instance):
    """Return the value of the current channels, which is 0 if they cut a router off."""
    search = BruteForce(instance)
    return search.value(search.current_channels, frozenset()) or 0.0


def optimum(instance):
    """Return the ``Best`` of an instance, or None if it has no valid plan."""
    return BruteForce(instance).optimum()


def evaluate(instance, channels, purchases=()):
    """Return the value of some channels and purchases, or None if they break a rule."""
    return BruteForce(instance).evaluate(channels, purchases)


def spectrum(band, channel, width):
    """Return the lowest and highest frequency of a channel in MHz (rule 5)."""
    if width <= 20:
        centre = BASE_MHZ[band] + 5 * channel
    else:
        first = 1 if band == "6" else max(start for start in (36, 100, 149) if start <= channel)
        numbers_per_block = width // 5
        lowest = channel - (channel - first) % numbers_per_block
        highest = lowest + numbers_per_block - 4
        centre = BASE_MHZ[band] + 5 * (lowest + highest) / 2
    return centre - width / 2, centre + width / 2


def distance_m(first, second):
    """Return the distance between two routers, which is infinite if one has no position."""
    if "x" in first and "x" in second:
        return math.hypot(first["x"] - second["x"], first["y"] - second["y"])
    if "lat" in first and "lat" in second:
        north = math.radians(first["lat"] - second["lat"])
        east = math.radians(first["lon"] - second["lon"]) * math.cos(math.radians(first["lat"]))
        return EARTH_RADIUS_M * math.hypot(north, east)
    return math.inf


def best_geometric_mean(rows, weights):
    """Maximise the weighted geometric mean of s, subject to ``rows @ s <= 1`` and ``s <= 1``.

    This is a primal-dual interior point method. It ends only when the Lagrangian bound of its
    prices proves the answer.
    """
    weights = weights / weights.sum()
    rows = np.vstack([rows, np.eye(len(weights))])
    shares = np.full(len(weights), 0.5 / rows.sum(axis=1).max())
    slack = 1 - rows @ shares
    prices = 1 / slack
    for _ in range(200):
        value = weights @ np.log(shares / max(1, (rows @ shares).max()))
        bound = weights @ np.log(weights / (prices @ rows)) + math.log(prices.sum())
        if bound - value < 1e-10:
            return math.exp(value)
        target = 0.1 * (prices @ slack) / len(slack)
        curvature = np.diag(prices @ rows / shares) + rows.T @ (rows * (prices / slack)[:, None])
        share_step = np.linalg.solve(curvature, weights / shares - target / slack @ rows)
        slack_step = -rows @ share_step
        price_step = (target - prices * slack_step) / slack - prices
        shrinkage = -np.concatenate([share_step / shares, slack_step / slack, price_step / prices])
        length = 1 / max(1, shrinkage.max() / 0.95)
        shares = shares + length * share_step
        slack = slack + length * slack_step
        prices = prices + length * price_step
    raise ArithmeticError("the shares did not converge")


class BruteForce:
    """One instance. An interface is a pair (router, id), and a link is its index.

    A thing to buy is ("interface", (router, id)), ("link", index) or ("gateway", router).
    """

    def __init__(self, instance):
        self.problem = DEFAULTS | instance["problem"]
        self.network = instance["network"]
        self.routers = {node["id"]: node for node in self.network["nodes"]}
        self.links = self.network["links"]
        self.interfaces = {
            (router, interface["id"]): interface
            for router, node in self.routers.items()
            for interface in node.get("interfaces", [])
        }
        self.ends = [(link["source"], link["target"]) for link in self.links]
        self.radios = {  # The two interfaces of each wireless link.
            index: [(link[end], link[f"{end}_interface"]) for end in ("source", "target")]
            for index, link in enumerate(self.links)
            if not link.get("wired")
        }
        self.prices = {
            (what, key): entry[price]
            for what, entries, price in (
                ("interface", self.interfaces, "price"),
                ("link", dict(enumerate(self.links)), "price"),
                ("gateway", self.routers, "gateway_price"),
            )
            for key, entry in entries.items()
            if price in entry
        }
        self.demands = {
            router: (
                self.setting(router, "uplink_mbps")[1],
                self.setting(router, "downlink_mbps")[1],
            )
            for router in self.routers
        }
        self.counted = [
            router
            for router, node in self.routers.items()
            if sum(self.demands[router]) > 0 and not node.get("gateway")
        ]
        self.near = {
            pair for pair in itertools.product(self.radios, repeat=2) if self.are_near(*pair)
        }
        self.current_channels = {
            key: self.interfaces[key]["current_channel"] for key in self.existing(frozenset())
        }
        self.known_routes, self.known_survivors, self.known_values = {}, {}, {}

    def setting(self, router, key):
        return self.routers[router].get(key, self.problem[key])

    def existing(self, bought):
        return [key for key in self.interfaces if self.exists(("interface", key), bought)]

    def exists(self, thing, bought):
        return thing not in self.prices or thing in bought

    def gateways(self, bought):
        return frozenset(
            router
            for router, node in self.routers.items()
            if node.get("gateway") or ("gateway", router) in bought
        )

    def allowed(self, key):
        interface = self.interfaces[key]
        if "allowed_channels" in interface:
            return interface["allowed_channels"]
        assert self.network["country"] == "DE"
        band, width = interface["band"], interface.get("width_mhz", 20)
        allowed = []
        for channel in GERMAN_CHANNELS[band, width]:
            low, high = spectrum(band, channel, width)
            indoor_only = band == "5" and low < 5350
            needs_dfs = high > 5250 and low < 5725
            if indoor_only and self.routers[key[0]].get("outdoor", True):
                continue
            if self.problem["allow_dfs"] or not needs_dfs:
                allowed.append(channel)
        return allowed

    def live_links(self, channels, bought):
        """Rule 1."""

        def is_tuned(index):
            if index not in self.radios:
                return True
            first, second = self.radios[index]
            return first in channels and channels[first] == channels.get(second)

        indices = range(len(self.links))
        return tuple(i for i in indices if is_tuned(i) and self.exists(("link", i), bought))

    def other_end(self, index, router):
        source, target = self.ends[index]
        return target if router == source else source

    def spread(self, routers, links, steps):
        """Return the routers that are at most so many of these links away from some routers."""
        reached = set(routers)
        for _ in range(steps):
            added = {
                end for i in links if reached.intersection(self.ends[i]) for end in self.ends[i]
            }
            if added <= reached:
                break
            reached |= added
        return reached

    def routes(self, live, gateways):
        """Rules 2 and 3. Return each router's first link, or None if a router is cut off."""
        metrics = {index: self.links[index].get("metric", 1) for index in live}
        total = {router: 0 if router in gateways else math.inf for router in self.routers}
        for _ in self.routers:
            for index in live:
                for router, neighbour in itertools.permutations(self.ends[index]):
                    total[router] = min(total[router], metrics[index] + total[neighbour])
        if math.inf in total.values():
            return None
        return {
            router: next(
                index
                for index in live
                if router in self.ends[index]
                and total[self.other_end(index, router)] < total[router]
                and metrics[index] + total[self.other_end(index, router)]
                <= total[router] * (1 + EQUAL_METRICS)
            )
            for router in self.routers
            if router not in gateways
        }

    def band(self, index):
        return self.interfaces[self.radios[index][0]]["band"]

    def are_near(self, first, second):
        """Rule 4. A router is always near itself."""
        if self.band(first) != self.band(second):
            return False
        interference = self.problem["interference"]
        audible = [index for index in self.radios if self.band(index) == self.band(first)]
        heard = self.spread(self.ends[first], audible, interference.get("hops", 0))
        return not heard.isdisjoint(self.ends[second]) or any(
            distance_m(self.routers[one], self.routers[other]) <= interference.get("range_m", -1)
            for one in self.ends[first]
            for other in self.ends[second]
        )

    def occupied(self, index, channels):
        """Rule 5."""
        width = min(self.interfaces[key].get("width_mhz", 20) for key in self.radios[index])
        return spectrum(self.band(index), channels[self.radios[index][0]], width)

    def free_airtime(self, index, channels):
        busy = max(
            self.interfaces[key].get("busy", {}).get(str(channels[key]), 0)
            for key in self.radios[index]
        )
        return self.problem["usable_airtime"] * (1 - busy)

    def loads(self, routes):
        """Return what a share of 1 for each counted router puts on the links and the gateways.

        A link's load is the traffic over the rate, from source to target and back. A gateway's
        load is the traffic, up and down. Each load has a column for each counted router.
        """
        on_links, on_gateways = {}, {}
        for column, sender in enumerate(self.counted):
            if sender not in routes:
                continue
            up, down = self.demands[sender]
            router = sender
            while router in routes:
                link = self.links[routes[router]]
                rate = link.get("rate_mbps", self.network.get("rate_mbps"))
                forward, back = (up, down) if router == link["source"] else (down, up)
                load = on_links.setdefault(routes[router], np.zeros((2, len(self.counted))))
                load[:, column] = forward / rate, back / link.get("reverse_rate_mbps", rate)
                router = self.other_end(routes[router], router)
            on_gateways.setdefault(router, np.zeros((2, len(self.counted))))[:, column] = up, down
        return on_links, on_gateways

    def contention(self, on_links, channels):
        """Return the free airtime and the conflicting links of each wireless link with traffic."""
        spectra = {i: self.occupied(i, channels) for i in on_links if i in self.radios}
        return tuple(
            (
                self.free_airtime(index, channels),
                tuple(
                    other
                    for other, (other_low, other_high) in spectra.items()
                    if (index, other) in self.near and low < other_high and other_low < high
                ),
            )
            for index, (low, high) in spectra.items()
        )

    def best_shares(self, on_links, on_gateways, contention):
        """Rules 6 and 7. Return the objective."""
        rows = [
            sum(on_links[index].sum(axis=0) for index in conflicting) / free
            for free, conflicting in contention
        ]
        for index, load in on_links.items():
            if index not in self.radios:
                rows += list(load)
        for gateway, (up, down) in on_gateways.items():
            limit = self.setting(gateway, "gateway_mbps")
            if isinstance(limit, dict):
                rows += [up / limit["up"], down / limit["down"]]
            else:
                rows.append((up + down) / limit)
        if not rows:
            return 1.0
        rows = np.unique(rows, axis=0)
        if self.problem["objective"] == "fair":
            return float(1 / max(1, rows.sum(axis=1).max()))
        weights = np.array([sum(self.demands[router]) for router in self.counted], dtype=float)
        return best_geometric_mean(rows, weights)

    def value(self, channels, bought):
        """Return the objective under rules 2 to 7, or None if a router is cut off."""
        graph = self.live_links(channels, bought), self.gateways(bought)
        if graph not in self.known_routes:
            routes = self.routes(*graph)
            self.known_routes[graph] = None if routes is None else (routes, *self.loads(routes))
        if self.known_routes[graph] is None:
            return None
        routes, on_links, on_gateways = self.known_routes[graph]
        contention = self.contention(on_links, channels)
        key = tuple(routes.items()), contention
        if key not in self.known_values:
            self.known_values[key] = self.best_shares(on_links, on_gateways, contention)
        return self.known_values[key]

    def survivors(self, channels, bought):
        """Return the pairs of a failed router and a router that still reaches a gateway."""
        live, gateways = graph = self.live_links(channels, bought), self.gateways(bought)
        if graph not in self.known_survivors:
            self.known_survivors[graph] = {
                (failed, router)
                for failed in self.routers
                for router in self.spread(
                    gateways - {failed},
                    [index for index in live if failed not in self.ends[index]],
                    len(self.routers),
                )
            }
        return self.known_survivors[graph]

    def keeps_backup_paths(self, channels, bought):
        """Rule 8."""
        promised = self.survivors(self.current_channels, frozenset())
        return promised <= self.survivors(channels, bought)

    def changes(self, channels):
        return sum(
            channel != self.interfaces[key].get("current_channel", channel)
            for key, channel in channels.items()
        )

    def cost(self, bought):
        return sum(self.prices[thing] for thing in bought)

    def value_if_valid(self, channels, bought):
        """Return the objective of allowed channels and affordable purchases, or else None."""
        limit = self.problem["max_changes"]
        if limit is not None and self.changes(channels) > limit:
            return None
        value = self.value(channels, bought)
        if value is None or not self.problem["keep_backup_paths"]:
            return value
        return value if self.keeps_backup_paths(channels, bought) else None

    def evaluate(self, channels, purchases):
        things = {as_thing(purchase) for purchase in purchases}
        if not things <= self.prices.keys() or self.cost(things) > self.problem["budget"]:
            return None
        tuned = {
            (router, interface): channel
            for router, of_router in channels.items()
            for interface, channel in of_router.items()
        }
        if tuned.keys() != set(self.existing(things)):
            return None
        if any(channel not in self.allowed(key) for key, channel in tuned.items()):
            return None
        return self.value_if_valid(tuned, frozenset(things))

    def setups(self):
        """Yield every choice of allowed channels with every affordable set of purchases."""
        for count in range(len(self.prices) + 1):
            for bought in map(frozenset, itertools.combinations(self.prices, count)):
                if self.cost(bought) <= self.problem["budget"]:
                    keys = self.existing(bought)
                    for choice in itertools.product(*map(self.allowed, keys)):
                        yield dict(zip(keys, choice, strict=True)), bought

    def optimum(self):
        plans = [(self.value_if_valid(*setup), *setup) for setup in self.setups()]
        plans = [plan for plan in plans if plan[0] is not None]
        if not plans:
            return None
        best_value = max(value for value, _, _ in plans)
        return min(
            (
                Best(
                    value=best_value,
                    cost=self.cost(bought),
                    changes_and_purchases=self.changes(channels) + len(bought),
                    channels=as_channels(channels),
                    purchases=as_purchases(bought),
                )
                for value, channels, bought in plans
                if value >= best_value * (1 - EQUAL_VALUES)
            ),
            key=lambda best: (best.cost, best.changes_and_purchases),
        )


def as_thing(purchase):
    if "interface" in purchase:
        return "interface", (purchase["router"], purchase["interface"])
    ((what, key),) = purchase.items()
    return what, key


def as_purchases(things):
    return [
        {"router": key[0], "interface": key[1]} if what == "interface" else {what: key}
        for what, key in sorted(things)
    ]


def as_channels(tuned):
    channels = {}
    for (router, interface), channel in tuned.items():
        channels.setdefault(router, {})[interface] = channel
    return channels
