"""The capacity problem, solved from its definition alone. It shares no code with optmesh.

Instances are plain dicts in the file format. The optimum is found by trying every assignment. Each
is routed by an LP with a variable for each way, direction and channel of every link that exists.
"""

import itertools
import random

from scipy.optimize import linprog

from tests.conflicts import cables_of, conflicts_of, links_of

WAYS = ("up", "down")
DIRECTIONS = (0, 1)  # From a link's source to its target, and back.
OPTIMAL, INFEASIBLE = 0, 2  # Statuses of linprog.


class LinearProgram:
    """An LP to maximise. Variables have any names, and a row is a dict of their coefficients."""

    def __init__(self):
        self.bounds = {}
        self.objective = {}
        self.zero_rows = []  # Rows that must equal 0.
        self.limited_rows = []  # Pairs of a row and its upper limit.

    def maximum(self):
        """Return the optimum, or None if the LP is infeasible."""

        def dense(row):
            return [row.get(variable, 0) for variable in self.bounds]

        answer = linprog(
            c=[-coefficient for coefficient in dense(self.objective)],
            A_ub=[dense(row) for row, _ in self.limited_rows] or None,
            b_ub=[limit for _, limit in self.limited_rows] or None,
            A_eq=[dense(row) for row in self.zero_rows],
            b_eq=[0] * len(self.zero_rows),
            bounds=list(self.bounds.values()),
        )
        assert answer.status in (OPTIMAL, INFEASIBLE), answer.message
        return -answer.fun if answer.status == OPTIMAL else None


def routing_value(instance, radios, gateways, conflicts=None):
    """Return the best objective for given channels and gateways, or None if there is no routing.

    The variables are "share", (way, router) for what a router gets or passes, and
    (way, link, channel, direction) for the flows. A cable's channel is None.
    """
    links = links_of(instance)
    cables = cables_of(instance)
    if conflicts is None:
        conflicts = conflicts_of(instance)
    live = [
        (link, channel)
        for link, (source, target, *_) in enumerate(links)
        for channel in radios[source]
        if channel in radios[target] and link not in cables
    ]
    carriers = live + [(cable, None) for cable in cables]

    def rate(link, direction):
        _, _, forward, back = links[link]
        return forward if direction == 0 else back

    lp = LinearProgram()
    lp.bounds["share"] = (0, 1)
    for way, (link, channel), direction in itertools.product(WAYS, carriers, DIRECTIONS):
        lp.bounds[way, link, channel, direction] = (0, None)

    for node in instance["network"]["nodes"]:
        router = node["id"]
        settings = instance["problem"] | node  # A router's own values override the problem's.
        for way in WAYS:
            row = net_outflow(links, carriers, way, router)
            is_source = router not in gateways if way == "up" else router in gateways
            row[way, router] = -1 if is_source else 1
            lp.zero_rows.append(row)
        if router in gateways:
            add_gateway(lp, router, settings["gateway_mbps"])
        else:
            add_demands(lp, router, settings)
    if instance["problem"].get("objective") == "fair":
        lp.objective["share"] = 1

    for cable, direction in itertools.product(cables, DIRECTIONS):
        traffic = {(way, cable, None, direction): 1 for way in WAYS}
        lp.limited_rows.append((traffic, rate(cable, direction)))
    for link, channel in live:
        airtime = {
            (way, other, channel, direction): 1 / rate(other, direction)
            for other, other_channel in live
            if other_channel == channel and (link, other) in conflicts
            for way, direction in itertools.product(WAYS, DIRECTIONS)
        }
        lp.limited_rows.append((airtime, 1))
    return lp.maximum()


def net_outflow(links, carriers, way, router):
    """Return the row for what a router sends in one way, less what it receives."""
    row = {}
    for (link, channel), direction in itertools.product(carriers, DIRECTIONS):
        if links[link][direction] == router:
            row[way, link, channel, direction] = 1
        elif links[link][1 - direction] == router:
            row[way, link, channel, direction] = -1
    return row


def add_gateway(lp, router, capacity):
    if isinstance(capacity, dict):
        for way in WAYS:
            lp.bounds[way, router] = (0, capacity[way])
    else:
        for way in WAYS:
            lp.bounds[way, router] = (0, None)
        lp.limited_rows.append(({(way, router): 1 for way in WAYS}, capacity))


def add_demands(lp, router, settings):
    for way in WAYS:
        lower, upper = settings[f"{way}link_mbps"]
        lp.bounds[way, router] = (lower, upper)
        if settings.get("objective") == "fair":
            lp.limited_rows.append(({"share": upper, (way, router): -1}, 0))
        else:
            lp.objective[way, router] = 1


def channel_sets(node, channels, max_size):
    """List the sets of channels that a router may have."""
    return [
        subset
        for size in range(1, max_size + 1)
        for subset in itertools.combinations(node.get("allowed_channels", channels), size)
        if set(node.get("fixed_channels", ())) <= set(subset)
    ]


def assignments(instance):
    """Yield every choice of channels, up to their labels, with every choice of gateways."""
    problem = instance["problem"]
    nodes = instance["network"]["nodes"]
    channels = instance["network"]["channels"]
    total_radios = problem.get("total_radios")
    ids = [node["id"] for node in nodes]
    sets_by_router = [
        channel_sets(node, channels, len(channels) if total_radios else node["radios"])
        for node in nodes
    ]
    if "place_gateways" in problem:
        placements = list(itertools.combinations(ids, problem["place_gateways"]))
    else:
        placements = [[node["id"] for node in nodes if node.get("gateway")]]

    seen = set()
    for choice in itertools.product(*sets_by_router):
        if total_radios and sum(len(subset) for subset in choice) > total_radios:
            continue
        # Two choices are equivalent if they differ only in which channel has which routers.
        routers_by_channel = [tuple(channel in subset for subset in choice) for channel in channels]
        pattern = tuple(sorted(routers_by_channel))
        if pattern not in seen:
            seen.add(pattern)
            for gateways in placements:
                yield dict(zip(ids, choice, strict=True)), gateways


def optimum(instance):
    """Return the best objective of any plan, or None if the instance is infeasible."""
    conflicts = conflicts_of(instance)
    values = [
        routing_value(instance, radios, gateways, conflicts)
        for radios, gateways in assignments(instance)
    ]
    return max((value for value in values if value is not None), default=None)


def random_instance(seed, network_type, routers=None, channels=None):
    """Draw a small instance. By default it is small enough for ``optimum``.

    The types 1 to 3 are the paper's. Type 4 has gateways to place, with radios per router.
    """
    rng = random.Random(f"{seed} {network_type}")
    if routers is None:
        routers = rng.randint(3, 5)
    if channels is None:
        channels = rng.randint(1, 3) if routers < 5 else 2
    asymmetric = rng.random() < 0.5

    def draw_demand():
        lower = rng.choice([0, 0, 0, 0.2, 0.2, 1, 3])
        return [lower, lower + rng.choice([0, 2, 10, 10, 40])]

    def draw_capacity():
        if asymmetric and rng.random() < 0.5:
            return {"up": rng.choice([2, 8, 50]), "down": rng.choice([5, 20, 50])}
        return rng.choice([8, 30, 100, 100])

    overrides = {
        "uplink_mbps": draw_demand,
        "downlink_mbps": draw_demand,
        "gateway_mbps": draw_capacity,
    }
    nodes = []
    for index in range(routers):
        node = {"id": f"r{index}", "x": rng.randrange(500), "y": rng.randrange(500)}
        for key, draw in overrides.items():
            if rng.random() < 0.2:
                node[key] = draw()
        node["radios"] = rng.choice([1, 2, 2, 3])
        nodes.append(node)
    links = random_links(rng, routers, asymmetric=asymmetric)
    problem = {
        "kind": "capacity",
        "objective": rng.choice(["throughput", "fair"]),
        "interference": rng.choice([{"hops": 0}, {"hops": 1}, {"hops": 2}, {"range_m": 150}]),
        "uplink_mbps": draw_demand(),
        "downlink_mbps": draw_demand(),
        "gateway_mbps": draw_capacity(),
    }
    if network_type in (2, 3):
        problem["total_radios"] = routers + rng.randint(0, routers)
    if network_type in (3, 4):
        problem["place_gateways"] = rng.randint(1, 2)
    else:
        for node in rng.sample(nodes, rng.randint(1, 2)):
            node["gateway"] = True
    network = {"nodes": nodes, "links": links, "channels": [36, 40, 44, 48][:channels]}
    return {"format_version": 1, "name": f"random-{seed}", "network": network, "problem": problem}


def random_links(rng, routers, *, asymmetric):
    """Draw a tree and some more links. One time in ten, a link is dropped, which may cut it."""
    pairs = {(rng.randrange(max(0, router - 2), router), router) for router in range(1, routers)}
    pairs |= {tuple(sorted(rng.sample(range(routers), 2))) for _ in range(routers // 2)}
    pairs = sorted(pairs)
    if rng.random() < 0.1:
        pairs = pairs[1:]
    links = []
    for source, target in pairs:
        link = {"source": f"r{source}", "target": f"r{target}"}
        link["rate_mbps"] = rng.choice([2, 6, 12, 24, 54])
        if asymmetric:
            link["reverse_rate_mbps"] = rng.choice([3, 12, 36])
        links.append(link)
    return links


def with_hardware(instance, seed):
    """Give an instance some cables and some allowed and fixed channels, and return it."""
    rng = random.Random(seed)
    network = instance["network"]
    for link in network["links"]:
        if rng.random() < 0.25:
            link["wired"] = True
    for node in network["nodes"]:
        channels = rng.sample(network["channels"], rng.randint(1, len(network["channels"])))
        if rng.random() < 0.4:
            node["allowed_channels"] = channels
        if rng.random() < 0.3:
            node["fixed_channels"] = channels[: rng.randint(1, node["radios"])]
            if "total_radios" in instance["problem"]:
                instance["problem"]["total_radios"] += len(node["fixed_channels"]) - 1
    return instance
