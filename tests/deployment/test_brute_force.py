"""The brute force gives the reference values, and its random instances cover every rule."""

import json
from functools import cache

import networkx as nx
import pytest

from tests.deployment import brute_force
from tests.deployment.brute_force import BruteForce
from tests.deployment.random_cases import SEEDS, has_prices, random_instance
from tests.support import CASES

EXPECTED = json.loads((CASES / "deployment" / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_values(name):
    instance = json.loads((CASES / "deployment" / f"{name}.json").read_text())
    best = brute_force.optimum(instance)
    assert brute_force.today(instance) == pytest.approx(EXPECTED[name]["today"], abs=1e-6)
    assert best.value == pytest.approx(EXPECTED[name]["optimum"], abs=1e-6)
    assert brute_force.evaluate(instance, best.channels, best.purchases) == pytest.approx(
        best.value
    )


@cache
def solved(seed):
    instance = random_instance(seed)
    return BruteForce(instance), brute_force.optimum(instance)


def without(key, *parts):
    """Return a misreading that overlooks a key in these parts of an instance."""

    def misread(instance):
        nodes, links = instance["network"]["nodes"], instance["network"]["links"]
        interfaces = [interface for node in nodes for interface in node.get("interfaces", [])]
        found = {
            "problem": [instance["problem"]],
            "nodes": nodes,
            "links": links,
            "interfaces": interfaces,
        }
        for part in parts:
            for entry in found[part]:
                entry.pop(key, None)
        return BruteForce(instance)

    return misread


def with_problem(**settings):
    return lambda instance: BruteForce(instance | {"problem": instance["problem"] | settings})


def with_interference(change):
    def misread(instance):
        stated = (brute_force.DEFAULTS | instance["problem"])["interference"]
        return with_problem(interference=change(stated))(instance)

    return misread


def last_link_wins_ties(instance):
    instance["network"]["links"].reverse()
    return BruteForce(instance)


class HopsOverAllLinks(BruteForce):
    def are_near(self, first, second):
        hops = self.problem["interference"].get("hops", 0)
        heard = self.spread(self.ends[first], range(len(self.links)), hops)
        is_heard = self.band(first) == self.band(second) and heard.intersection(self.ends[second])
        return is_heard or super().are_near(first, second)


class HopsOverLiveLinks(BruteForce):
    def value(self, channels, bought):
        listed = self.radios
        self.radios = {i: listed[i] for i in self.live_links(channels, bought) if i in listed}
        self.near = {(a, b) for a in self.radios for b in self.radios if self.are_near(a, b)}
        self.radios = listed
        return super().value(channels, bought)


class NoOverlap(BruteForce):
    def occupied(self, index, channels):
        channel = channels[self.radios[index][0]]
        return channel, channel + 1


class TouchingOverlaps(BruteForce):
    def occupied(self, index, channels):
        low, high = super().occupied(index, channels)
        return low, high + 0.1


class LargerWidth(BruteForce):
    def occupied(self, index, channels):
        width = max(self.interfaces[key].get("width_mhz", 20) for key in self.radios[index])
        return brute_force.spectrum(self.band(index), channels[self.radios[index][0]], width)


class NarrowIsTwenty(BruteForce):
    def occupied(self, index, channels):
        low, high = super().occupied(index, channels)
        return low, max(high, low + 20)


class BusyAtSourceOnly(BruteForce):
    def free_airtime(self, index, channels):
        source = self.radios[index][0]
        busy = self.interfaces[source].get("busy", {}).get(str(channels[source]), 0)
        return self.problem["usable_airtime"] * (1 - busy)


class IdleLinksCount(BruteForce):
    def contention(self, on_links, channels):
        live = [index for index in self.live_links(channels, frozenset()) if index in self.radios]
        rows = super().contention({*live, *on_links}, channels)
        rows = [(free, tuple(i for i in links if i in on_links)) for free, links in rows]
        return tuple(row for row in rows if row[1])


class UnlimitedCables(BruteForce):
    def best_shares(self, on_links, on_gateways, contention):
        wireless = {index: load for index, load in on_links.items() if index in self.radios}
        return super().best_shares(wireless, on_gateways, contention)


class SplitLimitsAddUp(BruteForce):
    def setting(self, router, key):
        value = super().setting(router, key)
        return sum(value.values()) if isinstance(value, dict) else value


class GatewaysNeverFail(BruteForce):
    def survivors(self, channels, bought):
        pairs = super().survivors(channels, bought)
        return {pair for pair in pairs if pair[0] not in self.gateways(frozenset())}


class OnlyGatewaysFail(BruteForce):
    def survivors(self, channels, bought):
        pairs = super().survivors(channels, bought)
        return {pair for pair in pairs if pair[0] in self.gateways(frozenset())}


class CurrentChannelIsAllowed(BruteForce):
    def allowed(self, key):
        allowed = super().allowed(key)
        return {*allowed, self.interfaces[key].get("current_channel", allowed[0])}


def never_buying(what):
    class NeverBuying(BruteForce):
        def cost(self, bought):
            return super().cost(bought) + 1e9 * any(thing[0] == what for thing in bought)

    return NeverBuying


# For each rule, a seed in which it matters, and a brute force that gets it wrong.
MISREADINGS = {
    "metric": (3, without("metric", "links")),
    "ties of metrics": (1, last_link_wins_ties),
    "one hop more": (17, with_interference(lambda rule: rule | {"hops": rule.get("hops", 0) + 1})),
    "range_m": (78, with_interference(lambda rule: {"hops": rule.get("hops", 0)})),
    "one key turns the other off": (17, with_interference(lambda rule: {"hops": 2} | rule)),
    "hops within a band": (2, HopsOverAllLinks),
    "hops over dead links": (285, HopsOverLiveLinks),
    "overlap": (130, NoOverlap),
    "touching": (82, TouchingOverlaps),
    "the smaller width": (118, LargerWidth),
    "narrow channels": (35, NarrowIsTwenty),
    "busy": (4, without("busy", "interfaces")),
    "the larger busy": (9, BusyAtSourceOnly),
    "idle links": (4, IdleLinksCount),
    "usable_airtime": (17, without("usable_airtime", "problem")),
    "reverse_rate_mbps": (3, without("reverse_rate_mbps", "links")),
    "cables": (11, UnlimitedCables),
    "gateway_mbps": (4, without("gateway_mbps", "problem")),
    "split gateway limits": (4, SplitLimitsAddUp),
    "a router's gateway_mbps": (9, without("gateway_mbps", "nodes")),
    "a router's uplink_mbps": (1, without("uplink_mbps", "nodes")),
    "a router's downlink_mbps": (1, without("downlink_mbps", "nodes")),
    "objective": (2, without("objective", "problem")),
    "keep_backup_paths": (1, with_problem(keep_backup_paths=False)),
    "giving up backup paths": (11, with_problem(keep_backup_paths=True)),
    "failed gateways": (8, GatewaysNeverFail),
    "failed relays": (1, OnlyGatewaysFail),
    "max_changes": (9, without("max_changes", "problem")),
    "a current channel that is not allowed": (13, CurrentChannelIsAllowed),
    "outdoor": (79, without("outdoor", "nodes")),
    "allow_dfs": (151, without("allow_dfs", "problem")),
    "budget": (4, with_problem(budget=1000)),
    "buying an interface": (9, never_buying("interface")),
    "buying a link": (134, never_buying("link")),
    "buying an uplink": (19, never_buying("gateway")),
}


@pytest.mark.parametrize("rule", MISREADINGS)
def test_each_rule_changes_the_optimum_of_some_seed(rule):
    seed, misreading = MISREADINGS[rule]
    assert seed in SEEDS
    right, wrong = solved(seed)[1], misreading(random_instance(seed)).optimum()
    assert getattr(wrong, "value", 0) != pytest.approx(getattr(right, "value", 0), rel=1e-3)


def count_islands(search):
    graph = nx.Graph(search.ends)
    graph.add_nodes_from(search.routers)
    return nx.number_connected_components(graph)


SITUATIONS = {
    "infeasible": lambda search, best: best is None,
    "cut off at present": lambda search, best: (
        best and search.value(search.current_channels, frozenset()) is None
    ),
    "no router counts": lambda search, best: best and not search.counted,
    "a router without demand": lambda search, best: best and (0, 0) in search.demands.values(),
    "a router without interfaces": lambda search, best: (
        best and any("interfaces" not in node for node in search.routers.values())
    ),
    "a router without a position": lambda search, best: (
        best and any("x" not in node for node in search.routers.values())
    ),
    "several islands that share max_changes": lambda search, best: (
        best and count_islands(search) > 1 and search.problem["max_changes"]
    ),
    "parallel links": lambda search, best: (
        best and len(set(map(frozenset, search.ends))) < len(search.ends)
    ),
    "a negative channel": lambda search, best: best and min(search.current_channels.values()) < 0,
    "a price of 0": lambda search, best: best and best.purchases and best.cost == 0,
}


@pytest.mark.parametrize("situation", SITUATIONS)
def test_each_situation_occurs(situation):
    assert any(SITUATIONS[situation](*solved(seed)) for seed in SEEDS)


def test_the_seeds_with_prices_are_known():
    assert all(bool(BruteForce(random_instance(seed)).prices) == has_prices(seed) for seed in SEEDS)
