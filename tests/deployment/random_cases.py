"""Random tiny deployment instances, as plain dicts, that ``brute_force`` solves in a moment.

The instances of ``SEEDS`` cover every rule between them, as test_brute_force.py shows. Every fifth
seed (4, 9, 14 and so on) has things to buy, and no other seed has a price.
"""

import itertools
import math
import random
from typing import NamedTuple

from tests.deployment import brute_force

# The seeds after the range are the first in which one of the rarer rules decides the optimum.
SEEDS = (*range(40), 78, 79, 82, 118, 130, 134, 151, 285)
MAX_CHANNEL_CHOICES = 400  # An instance has at most so many ways to choose its channels.
AREA_M = 300


class Radio(NamedTuple):
    """A type of radio. An interface of this type draws one of the widths."""

    band: str
    widths: tuple[int, ...]
    channels: tuple[int, ...] | None  # None leaves the channels to the country.
    current_channel: int


FIRST_RADIOS = (
    Radio("2.4", (20,), (1, 6, 11), 1),
    Radio("2.4", (20,), None, 6),
    Radio("2.4", (20,), (1, 3, 5), 1),  # Neighbours overlap, and 1 and 5 only touch.
    Radio("2.4", (10,), (-2, -1, 1), -2),
    Radio("2.4", (5,), (-1, 0), 0),
    Radio("5", (20, 40), (36, 40, 44), 36),
    Radio("5", (20, 40, 80), (149, 157, 165), 149),
    Radio("5", (80,), None, 149),
)
SECOND_RADIOS = (
    Radio("5", (20,), (100, 104), 100),
    Radio("5", (20, 40), (104, 108), 104),
    Radio("6", (20, 40, 80), (1, 5, 17), 1),  # The numbers of 2.4 GHz, in another band.
    None,  # A second radio of the same type as the first.
)


def has_prices(seed):
    return seed % 5 == 4


def random_instance(seed):
    """Return an instance of four to seven routers."""
    rng = random.Random(seed)
    first_radio = FIRST_RADIOS[seed % len(FIRST_RADIOS)]
    radios = [first_radio, rng.choice(SECOND_RADIOS) or first_radio]
    # The country allows many channels, and every choice among them is tried.
    count = rng.randint(4, 5) if first_radio.channels is None else rng.randint(4, 7)
    islands = [range(count)]
    if count >= 5 and rng.random() < 0.3:
        islands = [range(2), range(2, count)] if count == 5 else [range(3), range(3, count)]

    nodes = [random_router(rng, f"r{index}") for index in range(count)]
    links = []
    share_with_two_radios = rng.choice([0, 0, 0.5, 0.8])
    for island in islands:
        routers = [nodes[index] for index in island]
        routers[0]["gateway"] = True
        if rng.random() < (0.7 if len(routers) > 3 else 0.15):
            routers[-1]["gateway"] = True
        for router in routers:
            installed = radios if rng.random() < share_with_two_radios else radios[:1]
            if rng.random() > 0.07:
                router["interfaces"] = [
                    random_interface(rng, f"radio{index}", radio)
                    for index, radio in enumerate(installed)
                ]
        links += random_links(rng, routers)
    rng.shuffle(links)

    instance = {
        "format_version": 1,
        "name": f"random-{seed}",
        "network": {"country": "DE", "nodes": nodes, "links": links},
        "problem": random_problem(rng),
    }
    if rng.random() < 0.3:
        add_busy_channels(rng, instance)
    if has_prices(seed):
        add_prices(rng, instance)
    limit_channel_choices(rng, instance)
    return instance


def random_router(rng, name):
    router = {"id": name}
    if rng.random() < 0.85:
        router |= {"x": rng.randrange(AREA_M), "y": rng.randrange(AREA_M)}
    if rng.random() < 0.5:
        router["outdoor"] = False
    demand = rng.random()
    if demand < 0.12:
        router |= {"uplink_mbps": [0, 0], "downlink_mbps": [0, 0]}
    elif demand < 0.35:
        router[rng.choice(["uplink_mbps", "downlink_mbps"])] = [0, rng.choice([0, 1, 5, 30])]
    if rng.random() < 0.15:
        router["gateway_mbps"] = rng.choice([4, 15, {"up": 1, "down": 20}])
    return router


def random_interface(rng, name, radio):
    interface = {"id": name, "band": radio.band, "current_channel": radio.current_channel}
    width = rng.choice(radio.widths)
    if width != 20:
        interface["width_mhz"] = width
    if radio.channels is not None:
        # A shorter list may lack the current channel, or any channel that a neighbour has.
        count = len(radio.channels) - (rng.random() < 0.12)
        interface["allowed_channels"] = sorted(rng.sample(radio.channels, count))
        if rng.random() < 0.05:
            interface["current_channel"] = rng.choice(radio.channels)
    return interface


def random_links(rng, routers):
    """Join the routers of an island by a random tree and some more links."""
    tree = [(rng.randrange(max(0, index - 2), index), index) for index in range(1, len(routers))]
    density = rng.choice([0.15, 0.4, 0.7])
    metrics = rng.choice([(1,), (1, 1, 2), (0.1, 0.2, 0.3), (0.7, 1, 1.3, 1.9, 2.3, 4.1)])
    links = []
    for pair in itertools.combinations(range(len(routers)), 2):
        if pair not in tree and rng.random() > density:
            continue
        source, target = (routers[index] for index in rng.sample(pair, 2))
        media = [
            {"source_interface": one["id"], "target_interface": other["id"]}
            for one in source.get("interfaces", [])
            for other in target.get("interfaces", [])
            if one["band"] == other["band"] and (one["id"] == other["id"] or rng.random() < 0.4)
        ]
        if not media or rng.random() < 0.08:
            media = [{"wired": True}]
        elif rng.random() < 0.08:
            media.append({"wired": True})
        for medium in media:
            link = {"source": source["id"], "target": target["id"], **medium}
            link["rate_mbps"] = rng.choice([6, 9, 12, 18, 24])
            if rng.random() < 0.3:
                link["reverse_rate_mbps"] = rng.choice([3, 9, 36])
            if len(metrics) > 1:
                link["metric"] = rng.choice(metrics)
            links.append(link)
    return links


def random_problem(rng):
    choices = {
        "objective": (0.25, ["fair"]),
        "uplink_mbps": (0.2, [[0, 0], [0, 6]]),
        "downlink_mbps": (0.2, [[0, 3], [0, 25]]),
        "gateway_mbps": (0.3, [8, 20, {"up": 2, "down": 30}, {"up": 20, "down": 6}]),
        "interference": (
            0.7,
            [{"hops": 0}, {"hops": 1}, {"range_m": 90}, {"hops": 0, "range_m": 150}],
        ),
        "usable_airtime": (0.2, [0.6, 1]),
        "keep_backup_paths": (0.35, [False]),
        "allow_dfs": (0.5, [False]),
        "max_changes": (0.25, [0, 1, 1, 2]),
    }
    problem = {"kind": "deployment"}
    for key, (chance, values) in choices.items():
        if rng.random() < chance:
            problem[key] = rng.choice(values)
    return problem


def add_busy_channels(rng, instance):
    search = brute_force.BruteForce(instance)
    for key, interface in search.interfaces.items():
        channels = [channel for channel in search.allowed(key) if rng.random() < 0.5]
        if channels:
            interface["busy"] = {str(channel): rng.choice([0.1, 0.4, 0.7]) for channel in channels}


def add_prices(rng, instance):
    """Put a price on up to four of the interfaces, links and uplinks, and set a budget."""
    network = instance["network"]
    interfaces = [item for node in network["nodes"] for item in node.get("interfaces", [])]
    second_radios = [interface for interface in interfaces if interface["id"] == "radio1"]
    for interface in rng.sample(second_radios, min(2, len(second_radios))) or interfaces[-1:]:
        interface["price"] = rng.choice([0, 30, 60])
        if rng.random() < 0.6:
            del interface["current_channel"]
    source, target = rng.sample(network["nodes"], 2)
    if rng.random() < 0.7:
        cable = {"source": source["id"], "target": target["id"], "wired": True}
        network["links"].append(cable | {"rate_mbps": 50, "metric": 0.1, "price": 40})
    else:
        rng.choice(network["links"])["price"] = rng.choice([0, 20])
    others = [node for node in network["nodes"] if not node.get("gateway")]
    if others and rng.random() < 0.7:
        rng.choice(others)["gateway_price"] = rng.choice([50, 100])
    if rng.random() < 0.85:
        instance["problem"]["budget"] = rng.choice([40, 60, 100, 160])


def limit_channel_choices(rng, instance):
    """Take allowed channels away from interfaces until few enough choices are left."""
    search = brute_force.BruteForce(instance)
    while math.prod(len(search.allowed(key)) for key in search.interfaces) > MAX_CHANNEL_CHOICES:
        key = rng.choice([key for key in search.interfaces if len(search.allowed(key)) > 1])
        interface = search.interfaces[key]
        allowed = search.allowed(key)
        dropped = rng.choice([c for c in allowed if c != interface.get("current_channel")])
        interface["allowed_channels"] = [channel for channel in allowed if channel != dropped]


def random_setups(instance, count, seed=0):
    """Return random pairs of channels and purchases, all of which are allowed and affordable.

    Most random channels cut a router off. So as far as the instance has them, half of the pairs
    connect every router, though they may break other rules.
    """
    search = brute_force.BruteForce(instance)
    setups = list(search.setups())
    random.Random(seed).shuffle(setups)
    connected = (setup for setup in setups if search.value(*setup) is not None)
    chosen = list(itertools.islice(connected, count // 2))
    chosen += setups[::-1][: count - len(chosen)]
    return [
        (brute_force.as_channels(channels), brute_force.as_purchases(bought))
        for channels, bought in chosen
    ]
