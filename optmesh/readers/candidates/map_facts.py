"""What an import knows about a network that its instance cannot hold."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

from optmesh.network.model import Node


@dataclass(frozen=True, kw_only=True)
class MapFacts:
    """The facts of a map, and of the import's options, that bear on the candidates.

    Attributes
    ----------
    spare_bands
        By router, the bands of the radios that its device has, but does not mesh on.
    offered_spares
        The router and the id of each spare radio that ``--spare-radios`` has put into the instance.
    listed_channels
        By router and band, the only channels that a further radio may use. The list is empty if
        excluding DFS leaves none. Where there is no entry, the country decides.
    left_out
        The online routers that are not in the instance.
    """

    spare_bands: Mapping[str, Sequence[str]]
    offered_spares: Set[tuple[str, str]]
    listed_channels: Mapping[tuple[str, str], tuple[int, ...]]
    left_out: Sequence[Node]
