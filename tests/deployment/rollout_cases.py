"""Plans for the tests of the roll-out, and a simulation that shares no code with optmesh."""

import itertools
import random

import optmesh
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.plan import Purchase
from optmesh.problems.deployment.setup import read_setup
from tests.deployment.brute_force import BruteForce, as_channels, as_purchases
from tests.deployment.small_meshes import cable, link, radio, router

CHANNELS = (1, 6, 11)


def tunable(channel=1, **keys):
    return radio(channel, allowed_channels=list(CHANNELS), **keys)


def document(nodes, links, **problem):
    problem = {"kind": "deployment", "keep_backup_paths": False, **problem}
    return {"network": {"nodes": nodes, "links": links}, "problem": problem}


def result_of(nodes, links, channels, purchases=(), **problem):
    """Return the result of a plan. A router whose one radio is "r" may have a plain channel."""
    channels = {
        name: own if isinstance(own, dict) else {"r": own} for name, own in channels.items()
    }
    instance = optmesh.Instance(**document(nodes, links, **problem))
    result = optmesh.evaluate(instance, channels=channels, purchases=list(purchases))
    assert result.plan is not None
    return result


def chain_result(*names, to=6):
    """Return the plan that moves a line of routers off channel 1. The first is the gateway."""
    nodes = [router(name, tunable(), gateway=name == names[0]) for name in names]
    links = [link(*pair) for pair in itertools.pairwise(names)]
    return result_of(nodes, links, dict.fromkeys(names, to))


class Simulation:
    """A mesh and a plan for it. A radio is a pair of a router and an interface."""

    def __init__(self, instance, planned, bought):
        self.instance, self.planned, self.bought = instance, planned, bought
        self.mesh = BruteForce(instance)
        self.at_first = {
            key: self.mesh.interfaces[key].get("current_channel", channel)
            for key, channel in planned.items()
        }
        self.changes = {key for key in planned if planned[key] != self.at_first[key]}
        self.routers = {name for name, _ in self.changes}

    def connected(self, retuned, with_purchases=True):
        """Return the routers that reach a gateway once some radios are retuned."""
        bought = self.bought if with_purchases else frozenset()
        channels = {
            key: (self.planned if key in retuned else self.at_first)[key]
            for key in self.mesh.existing(bought)
        }
        live = self.mesh.live_links(channels, bought)
        return self.mesh.spread(self.mesh.gateways(bought), live, len(self.mesh.routers))

    def radios_of(self, routers):
        return {key for key in self.changes if key[0] in routers}

    def arrays(self):
        """Return the instance and the plan as optmesh's search and checker take them."""
        data = data_of(optmesh.Instance(**self.instance))
        purchases = [Purchase(**purchase) for purchase in as_purchases(self.bought)]
        return data, read_setup(data, as_channels(self.planned), purchases)


def random_simulation(seed):
    """Return a mesh of up to eight routers, with random channels that connect all of them.

    Every third mesh has purchases, and every other one has odd current channels.
    """
    rng = random.Random(seed)
    names = [f"n{index}" for index in range(rng.randint(3, 8))]
    nodes, planned, bought = [], {}, set()
    for name in names:
        radios = []
        for interface in "rs"[: rng.choice([1, 1, 2])]:
            is_odd = seed % 2 and rng.random() < 0.25
            radios.append(tunable(rng.choice(CHANNELS) if is_odd else 1, id=interface))
            planned[name, interface] = rng.choice(CHANNELS)
            if seed % 3 == 0 and interface == "s":
                radios[-1]["price"] = 1
                bought.add(("interface", (name, interface)))
                if rng.random() < 0.7:
                    del radios[-1]["current_channel"]
        nodes.append(router(name, *radios, gateway=name == "n0" or rng.random() < 0.2))
        if seed % 3 == 0 and not nodes[-1]["gateway"] and rng.random() < 0.2:
            nodes[-1]["gateway_price"] = 1
            bought.add(("gateway", name))
    links = [
        link(one[0], other[0], one[1], target_interface=other[1])
        for one, other in itertools.combinations(planned, 2)
        if one[0] != other[0] and rng.random() < 0.35
    ]
    while True:
        simulation = Simulation(document(nodes, links, budget=99), planned, frozenset(bought))
        connected = simulation.connected(simulation.changes)
        if len(connected) == len(names):
            return simulation
        near, far = rng.choice(sorted(connected)), rng.choice(sorted(set(names) - connected))
        if rng.random() < 0.2:
            links.append(cable(near, far, 50))
            if seed % 3 == 0:
                links[-1]["price"] = 1
                bought.add(("link", len(links) - 1))
        else:
            planned[far, "r"] = planned[near, "r"]
            if link(near, far) not in links and link(far, near) not in links:
                links.append(link(near, far))
