"""What an import knows about a network that its instance cannot hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from optmesh.network.model import Node
from optmesh.readers.deployment.records import Equipment, assign_radio_ids
from optmesh.readers.deployment.spare_radios import list_spare_radios
from optmesh.readers.deployment.spectrum import ChannelOptions, RadiosByRouter


@dataclass(frozen=True, kw_only=True)
class MapFacts:
    """The facts of a map, and of the import's options, that bear on the candidates for purchase.

    Most imports never propose a purchase, so each fact is only worked out when it is asked for.

    Attributes
    ----------
    radios, equipment
        The radios that each router of the instance was given, and what its device is known to have.
    channel_options
        What the options of the import say about channels.
    left_out
        The online routers that are not in the instance.
    """

    radios: RadiosByRouter
    equipment: Mapping[str, Equipment]
    channel_options: ChannelOptions
    left_out: Sequence[Node]

    def list_spare_bands(self) -> dict[str, list[str]]:
        """Return, by router, the bands of the radios that its device has but does not mesh on."""
        return {
            router: [spare.band for spare in list_spare_radios(radios, self.equipment[router])]
            for router, radios in self.radios.items()
        }

    def list_offered_spares(self) -> set[tuple[str, str]]:
        """Return the router and the id of each radio that ``--spare-radios`` has added."""
        return {
            (router, radio_id)
            for router, radios in self.radios.items()
            for radio, radio_id in assign_radio_ids(radios).items()
            if radio.is_spare
        }

    def list_channels(self, router: str, band: str) -> tuple[int, ...] | None:
        """Return the only channels that a further radio may use, or None if the country decides.

        The list is empty if excluding DFS leaves no channel.
        """
        if router not in self.equipment:
            return None
        return self.channel_options.list_allowed_for_new_radio(band, self.equipment[router])
