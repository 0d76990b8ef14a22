"""What the tests of the communities' maps ask of an import."""

from optmesh.readers.cleaned_map import CleanedMap
from optmesh.readers.maps.read_files import read_raw_map
from tests.importing.files import PERFECT_RATE_MBPS


def clean(paths):
    """Return all routers and links of a map, with the records that do not enter an instance."""
    return CleanedMap(read_raw_map(paths, None, None), PERFECT_RATE_MBPS)


def gateways_of(instance):
    return [node.id for node in instance.network.nodes if node.gateway]


def radio_links_of(instance):
    """Return the rate of each radio link, by its ends in alphabetical order."""
    links = instance.network.links
    return {_ends(link): link.rate_mbps for link in links if not link.wired}


def cables_of(instance):
    return {_ends(link) for link in instance.network.links if link.wired}


def _ends(link):
    return tuple(sorted([link.source, link.target]))
