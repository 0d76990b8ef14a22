"""The links of a radio that does not exist yet. Nobody has measured them, so they are copies."""

from collections.abc import Iterator, Set

from optmesh.network.interfaces import Interface
from optmesh.network.model import Link
from optmesh.readers.candidates.offers import Offers, RadioKey, metric_of, radios_of, routers_of
from optmesh.readers.candidates.radio_ids import is_external_radio, is_spare_radio


def list_links_to_copy(offers: Offers) -> list[Link]:
    """Return the installed wireless links that show whom a router hears, by rising metric.

    An external radio may stand elsewhere, or have a dish. So its links show nothing of that.
    """
    links = [
        link
        for link in offers.installed_links
        if not link.wired
        and not any(is_external_radio(offers.radio(key)) for key in radios_of(link))
    ]
    return sorted(links, key=metric_of)


def copy_links(
    offers: Offers, new_radios: Set[RadioKey], directional: Set[RadioKey] = frozenset()
) -> set[frozenset[RadioKey]]:
    """Link some new radios to the radios of their routers' wireless neighbours.

    A second radio copies the links of the radio that it doubles. Any other offered radio copies the
    link of least metric to each neighbour. The ``directional`` radios get no link.

    Returns
    -------
    set
        The pairs of radios whose link is narrower than the one that it copies.
    """
    best_of_routers: dict[frozenset[str], Link] = {}
    best_of_radios: dict[frozenset[RadioKey], Link] = {}
    for link in list_links_to_copy(offers):
        best_of_routers.setdefault(routers_of(link), link)
        best_of_radios.setdefault(frozenset(radios_of(link)), link)

    narrower = set()
    for best in best_of_routers.values():
        for pair in _pairs_of_radios(offers, best.source, best.target):
            if new_radios.isdisjoint(pair) or not directional.isdisjoint(pair):
                continue
            first, second = (_find_original_radio(offers, key) for key in pair)
            original: Link | None = best
            if first is not None and second is not None:
                original = best_of_radios.get(frozenset((first, second)))
            if original is not None and offers.can_link(*pair):
                offers.links.append(_copy_link(original, dict(pair)))
                if _width_of(offers, pair) < _width_of(offers, radios_of(original)):
                    narrower.add(frozenset(pair))
    return narrower


def find_only_installed_radio(offers: Offers, router: str, band: str) -> Interface | None:
    """Return the radio that a second one would double, if the router has exactly one in a band."""
    installed = [radio for radio in offers.built_in_radios(router, band) if radio.price is None]
    return installed[0] if len(installed) == 1 else None


def _pairs_of_radios(
    offers: Offers, source: str, target: str
) -> Iterator[tuple[RadioKey, RadioKey]]:
    for one in offers.radios[source].values():
        if not is_external_radio(one):
            for other in offers.built_in_radios(target, one.band):
                yield (source, one.id), (target, other.id)


def _find_original_radio(offers: Offers, key: RadioKey) -> RadioKey | None:
    """Return an installed radio itself, the one that a second radio doubles, or else None."""
    router, _ = key
    radio = offers.radio(key)
    if radio.price is None:
        return key
    doubled = find_only_installed_radio(offers, router, radio.band)
    if doubled is None or is_spare_radio(radio):
        return None
    return router, doubled.id


def _copy_link(original: Link, radio_of_router: dict[str, str]) -> Link:
    radios = {
        "source_interface": radio_of_router[original.source],
        "target_interface": radio_of_router[original.target],
    }
    return original.model_copy(update=radios)


def _width_of(offers: Offers, radios: tuple[RadioKey, ...]) -> int:
    return min(offers.radio(key).width_mhz for key in radios)
