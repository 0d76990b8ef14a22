"""The network of a deployment instance, from the cleaned map to the instance."""

from collections.abc import Mapping
from typing import Any

from optmesh.network.channels import DEFAULT_WIDTH_MHZ
from optmesh.network.model import CHANNEL_KEYS, Node
from optmesh.problems.instance import Instance
from optmesh.readers.assembly import assemble_instance
from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.deployment import assumptions, network_warnings, spectrum
from optmesh.readers.deployment.band_inference import infer_bands
from optmesh.readers.deployment.equipment import read_equipment
from optmesh.readers.deployment.interface_table import apply_interface_table
from optmesh.readers.deployment.link_costs import set_metrics, set_rates
from optmesh.readers.deployment.map_facts import MapFacts
from optmesh.readers.deployment.radios import build_radios_and_links
from optmesh.readers.deployment.records import DraftLink, MapRadio, assign_radio_ids
from optmesh.readers.deployment.spare_radios import link_spare_radios, list_spare_radios
from optmesh.readers.import_kind import Assumption
from optmesh.readers.import_options import ImportOptions
from optmesh.readers.selection import Selection


class DeploymentDraft:
    """The radios and links of a whole map, from which the instance of some islands is built.

    Making the draft removes from the map the links that no plan can use, and marks those that turn
    out to be cables, so that the map's islands are those that a plan can connect.
    """

    def __init__(self, cleaned: CleanedMap, options: ImportOptions) -> None:
        self._cleaned = cleaned
        self._options = options
        self._channels = spectrum.ChannelOptions(options)
        self._equipment = read_equipment(cleaned)
        if options.interfaces is not None:
            apply_interface_table(options.interfaces, cleaned, self._equipment)

        default_band = self._channels.default_band
        connections = infer_bands(cleaned, self._equipment, default_band)
        self._radios, links = build_radios_and_links(
            cleaned, self._equipment, connections, default_band
        )
        set_rates(cleaned, links, options.rate_mbps)
        self._protocol = set_metrics(cleaned, links)

        spectrum.share_stated_settings(links)
        for router, radios in self._radios.items():
            known = self._equipment[router]
            if options.spare_radios:
                radios += list_spare_radios(radios, known)
            for radio in radios:
                spectrum.set_allowed_channels(cleaned, router, radio, known, self._channels)
        self._links = spectrum.keep_possible_links(cleaned, links, self._equipment, self._channels)
        self._update_map()

    def build(self, selection: Selection, name: str) -> Instance:
        """Return the instance of the selected routers."""
        radios, links = self._select(selection)
        spectrum.set_current_channels(self._cleaned, radios, self._equipment, self._channels)
        spectrum.hold_external_radios(radios, self._equipment, self._channels)
        ids: dict[MapRadio, str] = {}
        for own in radios.values():
            ids.update(assign_radio_ids(own))
        instance = assemble_instance(
            name=name,
            problem={**self._options.problem, "kind": self._options.kind},
            nodes=[self._node_keys(node, ids) for node in selection.nodes],
            links=[_link_keys(link, ids) for link in links],
            country=self._options.country,
        )
        return link_spare_radios(instance) if self._options.spare_radios else instance

    def describe(self, selection: Selection) -> list[Assumption]:
        """Return what was inferred or assumed about the selected routers, once they are built."""
        radios, links = self._select(selection)
        return [
            *assumptions.describe_routers(self._cleaned, selection, self._options),
            *assumptions.describe_radios(radios, self._equipment, self._channels, self._options),
            *assumptions.describe_external_radios(self._cleaned, radios),
            *assumptions.describe_links(links, self._protocol, self._options),
        ]

    def warn(self, selection: Selection) -> list[str]:
        """Return the reasons to doubt the channels and links of the selected routers."""
        radios, links = self._select(selection)
        return [
            *network_warnings.warn_of_unused_flags(radios, self._channels),
            *network_warnings.warn_of_illegal_lists(radios, self._equipment, self._channels),
            *network_warnings.warn_of_forbidden_channels(
                self._cleaned, radios, self._equipment, self._channels
            ),
            *network_warnings.warn_of_exported_plan(self._cleaned),
            *network_warnings.warn_of_dead_links(self._cleaned, selection, links),
        ]

    def extract_facts(self, selection: Selection) -> MapFacts:
        """Return what is known beyond the instance of the selected routers."""
        radios, _links = self._select(selection)
        return MapFacts(
            radios=radios,
            equipment={router: self._equipment[router] for router in radios},
            channel_options=self._channels,
            left_out=[node for node in self._cleaned.nodes.values() if node.id not in radios],
        )

    def _update_map(self) -> None:
        usable = {frozenset(link.ends) for link in self._links}
        cabled = {frozenset(link.ends) for link in self._links if link.radios is None}
        for ends, link in list(self._cleaned.links.items()):
            link.wired = frozenset(ends) in cabled
            if frozenset(ends) not in usable:
                del self._cleaned.links[ends]
        if all(link.radios is None for link in self._links):
            noticed = "; ".join(self._cleaned.findings.noticed_lines())
            raise self._cleaned.error(
                "has no wireless link that its routers' radios can form"
                + (f"; the import noticed {noticed}" if noticed else "")
            )

    def _select(self, selection: Selection) -> tuple[dict[str, list[MapRadio]], list[DraftLink]]:
        radios = {node.id: self._radios[node.id] for node in selection.nodes}
        return radios, [link for link in self._links if link.ends[0] in radios]

    def _node_keys(self, node: Node, ids: Mapping[MapRadio, str]) -> dict[str, Any]:
        keys = node.model_dump(
            exclude_unset=True, exclude_none=True, exclude={"radios", *CHANNEL_KEYS}
        )
        keys["interfaces"] = [_interface_keys(radio, ids[radio]) for radio in self._radios[node.id]]
        if not self._channels.stands_outdoors(self._equipment[node.id]):
            keys["outdoor"] = False
        return keys


def _interface_keys(radio: MapRadio, interface_id: str) -> dict[str, Any]:
    keys: dict[str, Any] = {"id": interface_id, "band": radio.band}
    if spectrum.width_of(radio) != DEFAULT_WIDTH_MHZ:
        keys["width_mhz"] = radio.width_mhz
    if radio.is_spare:
        keys["price"] = 0
    else:
        keys["current_channel"] = radio.channel
    if radio.allowed_channels is not None:
        keys["allowed_channels"] = radio.allowed_channels
    return keys


def _link_keys(link: DraftLink, ids: Mapping[MapRadio, str]) -> dict[str, Any]:
    source, target = link.ends
    forward_mbps, reverse_mbps = link.rates_mbps
    keys: dict[str, Any] = {"source": source, "target": target, "rate_mbps": forward_mbps}
    if reverse_mbps != forward_mbps:
        keys["reverse_rate_mbps"] = reverse_mbps
    if link.radios is None:
        keys["wired"] = True
    else:
        keys["source_interface"], keys["target_interface"] = (ids[one] for one in link.radios)
    keys["metric"] = link.metric
    return keys
