"""The assumptions of a deployment instance, as sentences."""

import numpy as np

from optmesh.base.arrays import Floats
from optmesh.base.errors import format_count
from optmesh.base.text import format_number
from optmesh.network.regulations import table_version
from optmesh.problems.deployment.data import DOWN, UP, DeploymentData, data_of
from optmesh.problems.instance import Instance


def describe_model(instance: Instance) -> list[str]:
    """Say what an instance assumes. An import says the same, and also where each value is from."""
    data = data_of(instance)
    sentences = [
        "The radios, their current channels, and the links' rates and routing metrics are those "
        "that the instance states.",
        *_describe_allowed_channels(instance),
    ]
    if data.counted.any():
        down, up = (_format_range(data.demand[data.counted, way]) for way in (DOWN, UP))
        sentences.append(f"A router asks for {down} Mb/s down and {up} Mb/s up.")
    limits = data.gateway_limits[data.gateway]
    if limits.size:
        capacity = _format_range(np.minimum(limits[:, UP] + limits[:, DOWN], limits[:, -1]))
        sentences.append(f"A gateway passes at most {capacity} Mb/s, up and down together.")
    if data.fair:
        goal = "the smallest share of its demand that any router gets"
    else:
        goal = "the geometric mean of the shares of their demands that the routers get"
    return [*sentences, _describe_interference(data), f"The plan maximises {goal}."]


def describe_restrictions(instance: Instance) -> list[str]:
    """Say which rules a plan has to keep: on backup paths, on changes and on purchases."""
    data = data_of(instance)
    problem = data.problem
    if problem.keep_backup_paths:
        sentences = [
            "Backup paths are kept: a router that survives another's failure today still does."
        ]
    else:
        sentences = ["Backup paths may be given up."]
    if problem.max_changes is not None:
        sentences.append(f"At most {format_count(problem.max_changes, 'radio')} may be retuned.")
    prices = (data.interface_price, data.link_price, data.gateway_price)
    if not all(np.isnan(price).all() for price in prices):
        sentences.append(f"Purchases may cost {format_number(problem.budget)} in total.")
    return sentences


def _describe_allowed_channels(instance: Instance) -> list[str]:
    """Say what decides the channels, and where the country and its DFS rule have no effect."""
    network = instance.network
    radios = [(node, each) for node in network.nodes for each in node.interfaces or ()]
    by_law = [node for node, interface in radios if interface.allowed_channels is None]
    allows_dfs = data_of(instance).problem.allow_dfs
    sentences = []
    if by_law:
        indoors = sum(node.outdoor is False for node in by_law)
        dfs = "may be used" if allows_dfs else "are excluded"
        sentences.append(
            f"The rules of {network.country} in wireless-regdb {table_version()} give the channels "
            f"of {format_count(len(by_law), 'radio')}, {indoors or 'none'} of them indoors. "
            f"Channels that need radar detection (DFS) {dfs}."
        )
    if len(by_law) < len(radios):
        listed = format_count(len(radios) - len(by_law), "radio")
        sentence = f"The instance lists the allowed channels of {listed}."
        if network.country is not None or not allows_dfs:
            sentence += " These lists are final: neither a country nor excluding DFS changes them."
        sentences.append(sentence)
    return sentences


def _describe_interference(data: DeploymentData) -> str:
    reach = data.problem.interference
    reaches = [] if reach.hops is None else [format_count(reach.hops, "hop")]
    if reach.range_m is not None:
        reaches.append(f"{reach.range_m:g} m")
    others = (
        "less what other networks take" if data.busy.any() else "and no other network takes any"
    )
    return (
        f"Links of one band interfere within {' or '.join(reaches)}. They can fill "
        f"{100 * data.problem.usable_airtime:g}% of a channel's time, {others}."
    )


def _format_range(values: Floats) -> str:
    lowest, highest = format_number(values.min()), format_number(values.max())
    return lowest if lowest == highest else f"{lowest} to {highest}"
