"""Meshes whose rates can be worked out on paper, and results with channels that a test chooses."""

from itertools import pairwise

import optmesh
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.outcome import build_plan, outcome_of
from optmesh.problems.deployment.setup import current_setup
from optmesh.solving.registry import method_from_plan
from optmesh.solving.solve import RunSettings, solve_with


def line(routers, gateways, **radio):
    """Return a dict for routers in a line, with one radio each and links of 8 Mb/s.

    A router asks for 10 Mb/s down and nothing up, and links can fill all of the airtime.
    """
    radio = {"id": "radio", "band": "2.4", "current_channel": 1, **radio}
    ends = {"source_interface": "radio", "target_interface": "radio"}
    return {
        "name": "line",
        "network": {
            "country": "DE",
            "rate_mbps": 8,
            "nodes": [
                {"id": router, "gateway": router in gateways, "interfaces": [dict(radio)]}
                for router in routers
            ],
            "links": [{"source": a, "target": b, **ends} for a, b in pairwise(routers)],
        },
        "problem": {"kind": "deployment", "uplink_mbps": [0, 0], "usable_airtime": 1},
    }


def two_arms(**problem):
    """Return the line g - a - b - h between two gateways. By default, backups may be given up.

    On one channel, a and b get 4 Mb/s each. If b and h move to another, each gets 8 Mb/s.
    """
    document = line("gabh", "gh")
    document["problem"] |= {"keep_backup_paths": False, **problem}
    return document


def result_of(document, channels, uplinks=""):
    """Return the checked result in which some routers move their radio, or buy an uplink."""
    instance = optmesh.Instance(**document)
    data = data_of(instance)
    setup = current_setup(data)
    for router, channel in channels.items():
        interface = data.interface_number[router, "radio"]
        setup.channels[interface] = data.channel_index[data.band[interface], channel]
    for router in uplinks:
        setup.bought_uplinks[data.router_number[router]] = True
    return result_of_setup(instance, setup)


def result_of_setup(instance, setup):
    data = data_of(instance)
    method = method_from_plan("deployment", "given", build_plan(data, outcome_of(data, setup)))
    return solve_with(instance, method, {}, RunSettings())
