"""Offering the radios that a device has, but does not mesh on, as purchases at a price of 0."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from optmesh.readers.deployment.records import BandSource, DraftLink, Equipment, MapRadio


def list_spare_radios(in_use: Sequence[MapRadio], equipment: Equipment) -> list[MapRadio]:
    """Return the other radios of a device that meshes on at least one."""
    in_use = [radio for radio in in_use if not radio.is_external]
    if not in_use:
        return []
    unused = Counter(equipment.model_bands) - Counter(radio.band for radio in in_use)
    return [MapRadio(band=band, band_source=BandSource.MODEL, is_spare=True) for band in unused]


def copy_links_to_spare_radios(
    links: Sequence[DraftLink], radios: Mapping[str, Sequence[MapRadio]]
) -> list[DraftLink]:
    """Return the links that spare radios would have.

    Nobody has measured them. Each copies the rates and the metric of the best wireless link that
    joins the same two routers.
    """
    best: dict[frozenset[str], DraftLink] = {}
    for link in sorted(links, key=lambda link: link.metric):
        if link.radios is not None and not any(radio.is_external for radio in link.radios):
            best.setdefault(frozenset(link.ends), link)
    return [
        replace(link, radios=(source, target), listings=[])
        for link in best.values()
        for source in radios[link.ends[0]]
        for target in radios[link.ends[1]]
        if source.band == target.band and (source.is_spare or target.is_spare)
        if not (source.is_external or target.is_external)
    ]
