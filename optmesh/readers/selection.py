"""Choosing which islands of a map, and so which routers and links, are planned."""

from collections import Counter
from dataclasses import dataclass

from optmesh.base.errors import InputError, format_count, join_names, quote_value
from optmesh.network.model import Node
from optmesh.readers.cleaned_map import CleanedMap, Island, has_position
from optmesh.readers.import_kind import import_kind
from optmesh.readers.import_options import ImportOptions
from optmesh.readers.link_ends import Ends
from optmesh.readers.links import MapLink


@dataclass(frozen=True)
class Selection:
    """All islands of a map, those that were chosen, and the routers and links to plan."""

    all_islands: list[Island]
    chosen_islands: list[Island]
    nodes: list[Node]
    links: dict[Ends, MapLink]


def select_routers(cleaned: CleanedMap, options: ImportOptions) -> Selection:
    """Choose the islands to plan, and add the routers outside them to the map's findings."""
    islands = cleaned.find_islands()
    wants_all = _wants_all_islands(cleaned, options)
    if isinstance(options.island, int):
        chosen = [_require_numbered_island(islands, options.island, options)]
    else:
        chosen = _choose_islands(cleaned, islands, options)

    if import_kind(options.kind).can_add_relays and wants_all and len(chosen) == len(islands):
        kept = set(cleaned.nodes)  # Relays can connect even the routers that have no link.
    else:
        kept = _routers_on(chosen)
    _record_left_out_routers(cleaned, islands, kept, options)
    return Selection(
        all_islands=islands,
        chosen_islands=chosen,
        nodes=[node for node in cleaned.nodes.values() if node.id in kept],
        links={ends: link for ends, link in cleaned.links.items() if ends[0] in kept},
    )


def _choose_islands(
    cleaned: CleanedMap, islands: list[Island], options: ImportOptions
) -> list[Island]:
    """Return the islands to plan, given that the user has not named one by its number."""
    plannable = [island for island in islands if _can_be_planned(island, options)]
    if not plannable:
        raise _no_gateway_error(cleaned, islands[0], options)
    if import_kind(options.kind).plans_every_island:
        return [island for island in islands if island.gateway_count]
    if _wants_all_islands(cleaned, options):
        return plannable
    # An island of cables alone leaves nothing to plan, so one with a radio link is preferred.
    for island in plannable:
        if not all(cleaned.links[ends].wired for ends in island.links):
            return [island]
    return [plannable[0]]


def _wants_all_islands(cleaned: CleanedMap, options: ImportOptions) -> bool:
    """Return whether all the islands that can be planned are chosen, rather than a single one.

    By default they are, since a file usually describes one network. The exceptions are a
    community's map, which holds many separate meshes, and a plan that places the gateways.
    """
    if options.island is not None:
        return options.island == "all"
    return not cleaned.raw_map.is_community_map and not options.plan_places_gateways


def _can_be_planned(island: Island, options: ImportOptions) -> bool:
    """Return whether an island has a gateway and another router, or does not need a gateway."""
    if options.plan_places_gateways or not import_kind(options.kind).needs_gateway:
        return True
    return 0 < island.gateway_count < len(island.nodes)


def _require_numbered_island(islands: list[Island], number: int, options: ImportOptions) -> Island:
    """Return the island that the user asked for, if it exists and can be planned."""
    if not 1 <= number <= len(islands):
        count = format_count(len(islands), "island")
        raise InputError(f"there is no island {number}; the map has {count}")
    island = islands[number - 1]
    if not _can_be_planned(island, options):
        defect = "only gateways" if island.gateway_count else "no gateway"
        raise InputError(f"island {number} has {defect}; {_gateway_advice(options)}")
    return island


def _no_gateway_error(cleaned: CleanedMap, largest: Island, options: ImportOptions) -> InputError:
    """Return the error for a map without a usable island. It suggests a router as the gateway."""
    gateways = [node for node in cleaned.nodes.values() if node.gateway]
    linked = {router for ends in cleaned.links for router in ends}
    unlocated = [node for node in gateways if not has_position(node)]
    if not gateways:
        cause = "marks no gateway"
        if cleaned.left_out_gateways:
            cause = f"has no usable gateway: {join_names(cleaned.left_out_gateways)}"
    elif len(gateways) == len(cleaned.nodes):
        cause = "every router is a gateway, so no traffic would cross the mesh"
    elif any(node.id in linked for node in gateways):
        cause = (
            "no island has both a gateway and another router, since every router that is linked "
            "to a gateway is a gateway itself"
        )
    elif unlocated and options.range_m is not None:
        name = quote_value(cleaned.routers.label(unlocated[0].id))
        cause = f"the gateway {name} has no position, so --range links it to no router"
    else:
        name = quote_value(cleaned.routers.label(gateways[0].id))
        cause = f"no island has both a gateway and another router, since {name} has no usable link"
    link_counts = Counter(router for ends in largest.links for router in ends)
    best_linked = max(link_counts, key=lambda router: link_counts[router])
    return cleaned.error(
        f"{cause}; {_gateway_advice(options)}. A router with many links is "
        f"{quote_value(best_linked)}"
    )


def _gateway_advice(options: ImportOptions) -> str:
    advice = "name gateways with --gateways"
    if import_kind(options.kind).can_place_gateways:
        advice += ", or let optmesh choose them with --place-gateways"
    return advice


def _routers_on(islands: list[Island]) -> set[str]:
    return {node.id for island in islands for node in island.nodes}


def _record_left_out_routers(
    cleaned: CleanedMap, islands: list[Island], kept: set[str], options: ImportOptions
) -> None:
    """Add each router that is not kept to the findings, and point out gateways the user named."""
    linked = _routers_on(islands)
    elsewhere = "on other islands"
    if import_kind(options.kind).plans_every_island and not isinstance(options.island, int):
        elsewhere = "on islands without a gateway, which no plan can connect"
    for router, node in cleaned.nodes.items():
        if router in kept:
            continue
        label = cleaned.routers.label(router)
        description = elsewhere if router in linked else "without a usable link"
        cleaned.findings.leave_out("router", description, label)
        if node.gateway and options.gateways:
            cleaned.findings.leave_out("gateway", "that you named", label)
