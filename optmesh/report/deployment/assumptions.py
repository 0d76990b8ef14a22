"""The assumptions of a deployment instance, as sentences."""

from optmesh.base.errors import format_count
from optmesh.problems.deployment.channel_choice import is_outdoor
from optmesh.problems.deployment.data import data_of
from optmesh.problems.instance import Instance
from optmesh.readers.candidates.assumptions import COPIED_LINKS
from optmesh.readers.candidates.radio_ids import is_proposed_radio
from optmesh.readers.deployment.country_rules import describe_country_rules, describe_dfs_rule
from optmesh.readers.import_kind import import_kind
from optmesh.report.deployment.wording import format_price


def describe_model(instance: Instance) -> list[str]:
    """Say what an instance assumes. The import's sentences are used wherever they are true."""
    sentences = [
        "The radios, their current channels, and the links' rates and routing metrics are those "
        "that the instance states.",
        *_describe_allowed_channels(instance),
    ]
    data = data_of(instance)
    own_limits = sum(node.gateway_mbps is not None for node in instance.network.nodes)
    for flag, sentence in import_kind(data.problem.kind).describe_problem(instance, {}):
        # No import gives a gateway a limit of its own, or knows of other networks.
        if flag == "--gateway-mbps" and own_limits:
            routers = format_count(own_limits, "router")
            sentences.append(f"{sentence} The instance overrides this for {routers}.")
        elif flag == "--set" and data.busy.any():
            sentences.append(
                f"Contending links can fill {100 * data.problem.usable_airtime:g}% of the time "
                "that other networks leave on a channel."
            )
        else:
            sentences.append(sentence)
    radios = (radio for node in instance.network.nodes for radio in node.interfaces or ())
    if any(map(is_proposed_radio, radios)):
        sentences.append(COPIED_LINKS)
    return sentences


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
    if problem.max_changes == 0:
        sentences.append("No radio may be retuned.")
    elif problem.max_changes is not None:
        sentences.append(f"At most {format_count(problem.max_changes, 'radio')} may be retuned.")
    if data.has_prices:
        sentences.append(f"Purchases may cost {format_price(problem.budget)} in total.")
    return sentences


def _describe_allowed_channels(instance: Instance) -> list[str]:
    """Say what decides the channels, and where the country and its DFS rule have no effect."""
    network = instance.network
    radios = [(node, each) for node in network.nodes for each in node.interfaces or ()]
    by_law = [node for node, interface in radios if interface.allowed_channels is None]
    allows_dfs = data_of(instance).problem.allow_dfs
    sentences = []
    if by_law:
        rules = describe_country_rules(network.country, map(is_outdoor, by_law))
        sentences.append(f"{rules} {describe_dfs_rule(allows_dfs)}")
    if len(by_law) < len(radios):
        listed = format_count(len(radios) - len(by_law), "radio")
        sentence = f"The instance lists the allowed channels of {listed}."
        if network.country is not None or not allows_dfs:
            sentence += " These lists are final: neither a country nor excluding DFS changes them."
        sentences.append(sentence)
    return sentences
