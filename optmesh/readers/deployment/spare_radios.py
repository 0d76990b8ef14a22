"""Offering the radios that a device has, but does not mesh on, as purchases at a price of 0."""

from collections import Counter
from collections.abc import Sequence

from optmesh.problems.instance import Instance
from optmesh.readers.candidates.offers import Offers
from optmesh.readers.candidates.radio_links import copy_links
from optmesh.readers.deployment.records import BandSource, Equipment, MapRadio


def list_spare_radios(in_use: Sequence[MapRadio], equipment: Equipment) -> list[MapRadio]:
    """Return the other radios of a device that meshes on at least one."""
    in_use = [radio for radio in in_use if not (radio.is_external or radio.is_spare)]
    if not in_use:
        return []
    unused = Counter(equipment.model_bands) - Counter(radio.band for radio in in_use)
    return [MapRadio(band=band, band_source=BandSource.MODEL, is_spare=True) for band in unused]


def link_spare_radios(instance: Instance) -> Instance:
    """Add the links that an instance's spare radios would have, which copy existing ones."""
    offers = Offers(instance)
    copy_links(offers, {(router, radio.id) for router, radio in offers.offered_radios()})
    return offers.build()
