"""Proposing radios: spare ones, one in a band that a router lacks, and a second in a band."""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property
from statistics import mode
from typing import cast

from optmesh.base.limits import MAX_INTERFACES
from optmesh.network.channels import DEFAULT_WIDTH_MHZ
from optmesh.network.interfaces import Band, Interface
from optmesh.network.regulations import channel_rule
from optmesh.readers.candidates import radio_ids
from optmesh.readers.candidates.offers import Offers, RadioKey, radios_of
from optmesh.readers.candidates.prices import RADIO, SPARE_RADIO
from optmesh.readers.candidates.radio_links import find_only_installed_radio, list_links_to_copy
from optmesh.readers.deployment.map_facts import MapFacts

_PROPOSED_BANDS = ("2.4", "5")
# A second radio helps by putting a router's neighbours on different channels.
_MIN_NEIGHBOURS_FOR_SECOND = 2


class RadioFactory:
    """Gives a radio that a router might get its id, its width and its channels.

    Attributes
    ----------
    borrowed
        The radios whose allowed channels are taken from other routers' lists.
    """

    def __init__(self, offers: Offers, facts: MapFacts | None) -> None:
        self._offers = offers
        self._facts = facts
        self.borrowed: set[RadioKey] = set()

    def make_radio(self, router: str, band: str, kind: str, price: float) -> Interface:
        """Return a further radio for a router. It may have no channel that a plan can give it."""
        taken = self._offers.radios[router]
        doubled = find_only_installed_radio(self._offers, router, band)
        if doubled is not None and kind == RADIO:
            name = radio_ids.make_radio_id(radio_ids.SECOND, band, taken)
            return doubled.replace(id=name, current_channel=None, price=price)

        prefix = radio_ids.SPARE if kind == SPARE_RADIO else radio_ids.NEW
        name = radio_ids.make_radio_id(prefix, band, taken)
        if self._facts is not None:
            # If excluding DFS has emptied a list, ``has_channel`` says so.
            channels = self._facts.list_channels(router, band) or None
        else:
            channels = self._borrow_channels(router, band)
            if channels is not None:
                self.borrowed.add((router, name))
        return Interface(id=name, band=cast(Band, band), allowed_channels=channels, price=price)

    def has_channel(self, router: str, radio: Interface) -> bool:
        """Return whether a plan could give a radio any channel."""
        if self._facts is not None and radio.allowed_channels is None:
            listed = self._facts.list_channels(router, radio.band)
            if listed is not None and not listed:
                return False  # Excluding DFS has removed all the listed channels.
        return bool(self._offers.channels_of(router, radio))

    def _borrow_channels(self, router: str, band: str) -> tuple[int, ...] | None:
        """Return the list that most radios of a band have, or None if the country should decide."""
        outdoor = self._offers.nodes[router].outdoor is not False
        usual = self._usual_channels.get((band, outdoor))
        country = self._offers.network.country
        if usual is None or country is None:
            return usual
        # Another router's list is final for that router only.
        rules = (channel_rule(country, band, one, DEFAULT_WIDTH_MHZ, outdoor) for one in usual)
        allows_dfs = self._offers.problem.allow_dfs
        legal = [rule.number for rule in rules if rule and (allows_dfs or not rule.needs_dfs)]
        return tuple(legal) or None

    @cached_property
    def _usual_channels(self) -> dict[tuple[str, bool], tuple[int, ...] | None]:
        """By band and by whether it is for a router outdoors, the most common list of channels."""
        lists: dict[tuple[str, bool], list[tuple[int, ...] | None]] = {}
        for node in self._offers.network.nodes:
            # What is allowed outdoors is allowed indoors too, but not the other way round.
            settings = (False,) if node.outdoor is False else (False, True)
            for radio in node.interfaces or ():
                if radio.width_mhz >= DEFAULT_WIDTH_MHZ and not radio_ids.is_external_radio(radio):
                    for outdoor in settings:
                        lists.setdefault((radio.band, outdoor), []).append(radio.allowed_channels)
        return {key: mode(channel_lists) for key, channel_lists in lists.items()}


def propose_radios(
    offers: Offers,
    factory: RadioFactory,
    spare_bands: Mapping[str, Collection[str]],
    prices: Mapping[str, float],
) -> Counter[str]:
    """Offer radios of the kinds that have a price here. They still lack their links.

    Returns
    -------
    Counter
        By band, the number of radios that are not offered because they would have no channel.
    """
    neighbours: dict[RadioKey, set[str]] = {}
    for link in list_links_to_copy(offers):
        source, target = radios_of(link)
        neighbours.setdefault(source, set()).add(link.target)
        neighbours.setdefault(target, set()).add(link.source)

    without_channel = Counter[str]()
    for router in dict.fromkeys(router for router, _radio in neighbours):
        spare = spare_bands.get(router, ())
        for band in dict.fromkeys((*_PROPOSED_BANDS, *spare)):
            kind = SPARE_RADIO if band in spare else RADIO
            own = offers.built_in_radios(router, band)
            is_offered = any(radio.price is not None for radio in own)
            if kind not in prices or is_offered or len(offers.radios[router]) >= MAX_INTERFACES:
                continue
            if kind == RADIO and own and not _needs_second_radio(offers, router, own, neighbours):
                continue
            radio = factory.make_radio(router, band, kind, prices[kind])
            if factory.has_channel(router, radio):
                offers.radios[router][radio.id] = radio
            else:
                without_channel[band] += 1
    return without_channel


def _needs_second_radio(
    offers: Offers, router: str, radios: list[Interface], neighbours: Mapping[RadioKey, set[str]]
) -> bool:
    """Return whether a band has one radio, with several neighbours and channels to divide."""
    if len(radios) != 1:
        return False
    count = len(neighbours.get((router, radios[0].id), ()))
    return count >= _MIN_NEIGHBOURS_FOR_SECOND and len(offers.channels_of(router, radios[0])) > 1
