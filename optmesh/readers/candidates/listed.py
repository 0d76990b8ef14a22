"""Applying the user's table of candidates: a row adds an offer, changes one, or rules some out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optmesh.base.errors import InputError, describe_unknown, join_names, quote_value
from optmesh.base.limits import MAX_INTERFACES
from optmesh.network.interfaces import Interface
from optmesh.network.model import Link
from optmesh.readers.candidates.cables import find_median_link, find_typical_cable, make_cable
from optmesh.readers.candidates.offers import Offers, RadioKey, metric_of, radios_of, routers_of
from optmesh.readers.candidates.prices import CABLE, LINK, RADIO, SPARE_RADIO, UPLINK
from optmesh.readers.candidates.radio_ids import is_spare_radio
from optmesh.readers.candidates.radios import RadioFactory
from optmesh.readers.candidates.table import Candidate

_RADIO_KINDS = (RADIO, SPARE_RADIO)


class ListedCandidates:
    """The rows of the user's table, and what they do to the offers.

    Attributes
    ----------
    radios
        The row of each radio that the table adds or changes.
    unrated_links
        The number of new wireless links whose row lacks a rate or a metric.
    ineffective_rows
        The rows that rule something out that was not on offer.
    """

    def __init__(
        self, offers: Offers, candidates: Sequence[Candidate], prices: Mapping[str, float]
    ) -> None:
        self.candidates = candidates
        self.radios: dict[RadioKey, Candidate] = {}
        self.unrated_links = 0
        self.ineffective_rows: list[Candidate] = []
        self._offers = offers
        self._prices = prices
        self._cable = find_typical_cable(offers)
        self._wireless_link = find_median_link(offers, wired=False)
        self._links_of_pair: dict[frozenset[str], list[int]] = {}
        self._listed_links: set[int] = set()

    def add_radios(self, factory: RadioFactory) -> None:
        """Add or change the listed radios. No further radio is proposed in their bands."""
        offers = self._offers
        for candidate in self._rows(_RADIO_KINDS, available=True):
            radio = self._make_radio(candidate, factory)
            offers.radios[candidate.router][radio.id] = radio
            self.radios[candidate.router, radio.id] = candidate

        # A radio that the instance already offered may have a new width, or new channels.
        def is_broken(link: Link) -> bool:
            ends = radios_of(link)
            return any(key in self.radios for key in ends) and not offers.can_link(*ends)

        offers.remove_links(is_broken)

    def directional_radios(self) -> set[RadioKey]:
        """Return the listed radios that the row of a link names. They get only the listed links."""
        named = {end for one in self._rows([LINK], available=True) for end in _ends_of(one)}
        return {key for key in self.radios if key in named}

    def rule_out_radios(self) -> None:
        """Remove the offered radios that a row rules out, unless another row lists them."""
        unwanted = set()
        for candidate in self._rows(_RADIO_KINDS, available=False):
            self._require_interfaces(candidate)
            radios = self._matching_radios(candidate)
            unwanted |= {(candidate.router, radio.id) for radio in radios}
            if not radios:
                self.ineffective_rows.append(candidate)
        self._offers.remove_radios(unwanted)

    def apply_links(self) -> None:
        """Add, change and rule out cables and wireless links."""
        offers = self._offers
        pairs_of_router: dict[str, set[frozenset[str]]] = {}
        for index, link in enumerate(offers.links):
            self._links_of_pair.setdefault(routers_of(link), []).append(index)
            for router in routers_of(link):
                pairs_of_router.setdefault(router, set()).add(routers_of(link))

        # The rows that say the most about their link come last, so that they prevail.
        rows = self._rows([CABLE, LINK], available=True)
        rows.sort(key=lambda one: len(one.stated("band", "interface", "other_interface")))
        for candidate in rows:
            self._offer_link(candidate)

        unwanted = set()
        for candidate in self._rows([CABLE, LINK], available=False):
            self._require_interfaces(candidate)
            pairs = pairs_of_router.get(candidate.router, set())
            if candidate.other_router is not None:
                pairs = {frozenset((candidate.router, candidate.other_router))}
            matches = set(self._matching_links(candidate, pairs)) - self._listed_links
            unwanted |= matches
            if not matches:
                self.ineffective_rows.append(candidate)
        offers.links = [link for index, link in enumerate(offers.links) if index not in unwanted]

    def apply_uplinks(self) -> None:
        """Add, change and rule out uplinks."""
        nodes = self._offers.nodes
        for candidate in self._rows([UPLINK], available=True):
            node = nodes[candidate.router]
            if node.gateway:
                cause = f"{self._name(node.id)} is a gateway already"
                raise candidate.row.error("router", cause)
            if candidate.price is not None:
                price = candidate.price
            elif node.gateway_price is not None:
                price = node.gateway_price
            else:
                price = self._prices[UPLINK]
            nodes[node.id] = node.replace(
                gateway_price=price, gateway_mbps=candidate.rate_mbps or node.gateway_mbps
            )
        for candidate in self._rows([UPLINK], available=False):
            node = nodes[candidate.router]
            nodes[node.id] = node.replace(gateway_price=None)
            if node.gateway_price is None:
                self.ineffective_rows.append(candidate)

    def require_links(self) -> None:
        """Refuse a listed radio that has no link, since no plan could use it."""
        linked = self._offers.linked_radios()
        for key, candidate in self.radios.items():
            if key not in linked:
                cause = (
                    "this radio would have no link, because no wireless neighbour of "
                    f"{self._name(candidate.router)} has or is offered a radio that suits it; list "
                    "a radio for a neighbour, or a link to another router"
                )
                raise candidate.row.error("band", cause)

    def _rows(self, kinds: Sequence[str], *, available: bool) -> list[Candidate]:
        return [
            one for one in self.candidates if one.kind in kinds and one.is_available == available
        ]

    def _name(self, router: str) -> str:
        return quote_value(self._offers.label(router))

    # Radios.

    def _matching_radios(self, candidate: Candidate) -> list[Interface]:
        """Return the offered radios that a row describes, and that no earlier row has listed."""
        radios = [
            radio
            for radio in self._offers.radios[candidate.router].values()
            if radio.price is not None and candidate.band in (None, radio.band)
            if (candidate.router, radio.id) not in self.radios
        ]
        if candidate.interface is not None:
            return [radio for radio in radios if radio.id == candidate.interface]
        return [one for one in radios if is_spare_radio(one) == (candidate.kind == SPARE_RADIO)]

    def _make_radio(self, candidate: Candidate, factory: RadioFactory) -> Interface:
        row, router = candidate.row, candidate.router
        own = self._offers.radios[router]
        changes = candidate.stated("price", "width_mhz", "allowed_channels")
        matches = self._matching_radios(candidate)
        if len(matches) > 1:
            names = join_names([radio.id for radio in matches])
            raise row.error("interface", f"is needed to choose among the offered radios {names}")
        if matches:
            radio = matches[0]
        elif candidate.interface in own:
            cause = f"{self._name(router)} has a radio {quote_value(candidate.interface)} already"
            raise row.error("interface", cause)
        elif len(own) >= MAX_INTERFACES:
            raise row.error("router", f"has more than the limit of {MAX_INTERFACES} radios")
        else:
            assert candidate.band is not None
            price = self._prices[candidate.kind]
            radio = factory.make_radio(router, candidate.band, candidate.kind, price)
            changes["id"] = candidate.interface or radio.id
        if candidate.allowed_channels is not None:
            factory.borrowed.discard((router, radio.id))
        try:
            radio = radio.replace(**changes)
        except InputError as error:
            key = str(error.place[0])
            raise row.error("interface" if key == "id" else key, error.cause) from None
        if not factory.has_channel(router, radio):
            cause = (
                f"no channel of {radio.width_mhz} MHz at {radio.band} GHz is known to be allowed "
                f"at {self._name(router)}; list some in this column"
            )
            raise row.error("allowed_channels", cause)
        return radio

    def _require_interfaces(self, candidate: Candidate) -> None:
        """Refuse the id of a radio that its router neither has nor is offered."""
        if candidate.other_interface is not None and candidate.other_router is None:
            raise candidate.row.error("other_router", "is empty")
        keys = ("interface", "other_interface")
        for key, (router, name) in zip(keys, _ends_of(candidate), strict=False):
            radios = self._offers.radios[router]
            if name is not None and name not in radios:
                raise candidate.row.error(key, describe_unknown("interface", name, radios))

    # Cables and wireless links.

    def _matching_links(self, candidate: Candidate, pairs: Iterable[frozenset[str]]) -> list[int]:
        """Return the indices of the offered links that a row describes, among those of pairs."""
        offers = self._offers
        named = {(router, name) for router, name in _ends_of(candidate) if name is not None}
        indices = [index for pair in pairs for index in self._links_of_pair.get(pair, ())]
        matches = []
        for index in indices:
            link = offers.links[index]
            ends = radios_of(link)
            is_of_kind = offers.is_offered(link) and link.wired == (candidate.kind == CABLE)
            is_of_band = all(candidate.band in (None, offers.radio(key).band) for key in ends)
            if is_of_kind and is_of_band and named.issubset(ends):
                matches.append(index)
        return matches

    def _offer_link(self, candidate: Candidate) -> None:
        """Change the offered links that a row describes, or add its link if there is none."""
        assert candidate.other_router is not None
        self._require_interfaces(candidate)
        links = self._offers.links
        pair = frozenset((candidate.router, candidate.other_router))
        matches = self._matching_links(candidate, [pair])
        if not matches:
            matches = [len(links)]
            if candidate.kind == CABLE:
                price = self._prices[CABLE]
                link = make_cable(candidate.router, candidate.other_router, self._cable, price)
            else:
                link = self._make_wireless_link(candidate, pair)
            self._links_of_pair.setdefault(pair, []).append(len(links))
            links.append(link)
        for index in matches:
            links[index] = links[index].replace(**self._link_changes(candidate, links[index]))
            if candidate.kind == CABLE:
                self._require_preferred_cable(candidate, links[index])
        self._listed_links.update(matches)

    def _require_preferred_cable(self, candidate: Candidate, cable: Link) -> None:
        """Refuse a cable that routes would never take, because an installed one costs no more."""
        for index in self._links_of_pair[routers_of(cable)]:
            other = self._offers.links[index]
            if other.wired and other.price is None and metric_of(other) <= metric_of(cable):
                cause = (
                    f"must be below {metric_of(other):g}, that of the cable which already joins "
                    "these routers, or else no route would take the new one"
                )
                raise candidate.row.error("metric", cause)

    def _link_changes(self, candidate: Candidate, link: Link) -> dict[str, Any]:
        """Return what a row changes in a link, whose direction may be the opposite of the row's."""
        changes = candidate.stated("price", "metric")
        if candidate.rate_mbps is None and candidate.reverse_rate_mbps is None:
            return changes
        forward = self._offers.rate_of(link)
        reverse = link.reverse_rate_mbps or forward
        if link.source == candidate.router:
            forward = candidate.rate_mbps or forward
            reverse = candidate.reverse_rate_mbps or forward
        else:
            reverse = candidate.rate_mbps or reverse
            forward = candidate.reverse_rate_mbps or reverse
        changes["rate_mbps"] = forward
        changes["reverse_rate_mbps"] = None if reverse == forward else reverse
        return changes

    def _make_wireless_link(self, candidate: Candidate, pair: frozenset[str]) -> Link:
        offers, row = self._offers, candidate.row
        ends = _ends_of(candidate)
        named = [offers.radios[router][name] for router, name in ends if name is not None]
        band = candidate.band or (named[0].band if named else None)
        if band is None:
            raise row.error("band", "is empty, but a new link needs one: 2.4, 5 or 6")
        source_end, target_end = ends
        source = self._choose_radio(candidate, "interface", source_end, band)
        target = self._choose_radio(candidate, "other_interface", target_end, band)
        others = (offers.links[index] for index in self._links_of_pair.get(pair, ()))
        if any(set(radios_of(link)) == {source, target} for link in others):
            cause = "this link exists already; to offer another, list a radio for it"
            raise row.error("other_router", cause)
        if not offers.can_link(source, target):
            cause = "the two radios share no allowed channel, or differ in a width below 20 MHz"
            raise row.error("other_router", cause)
        is_installed = offers.radio(source).price is None and offers.radio(target).price is None
        if is_installed and candidate.price is None:
            cause = "is empty, but a link between two existing radios needs one, which may be 0"
            raise row.error("price", cause)

        typical = self._wireless_link
        if typical is None and candidate.rate_mbps is None:
            raise row.error("rate_mbps", "is empty, and the network has no wireless link to copy")
        if typical is not None and None in (candidate.rate_mbps, candidate.metric):
            self.unrated_links += 1
        source_router, source_interface = source
        target_router, target_interface = target
        return Link(
            source=source_router,
            source_interface=source_interface,
            target=target_router,
            target_interface=target_interface,
            rate_mbps=None if typical is None else typical.rate_mbps,
            metric=None if typical is None else typical.metric,
        ).replace(**candidate.stated("rate_mbps"))

    def _choose_radio(
        self, candidate: Candidate, column: str, end: tuple[str, str | None], band: str
    ) -> RadioKey:
        """Return the radio that a row names, or else a listed, an installed or an offered one."""
        router, name = end
        radios = [radio for radio in self._offers.radios[router].values() if radio.band == band]
        if name is not None:
            if all(radio.id != name for radio in radios):
                raise candidate.row.error(column, f"is no radio of the {band} GHz band")
            return router, name
        listed = [radio for radio in radios if (router, radio.id) in self.radios]
        choices = listed or [radio for radio in radios if radio.price is None] or radios
        if not choices:
            cause = f"{self._name(router)} has no {band} GHz radio; add a row of the kind radio"
            raise candidate.row.error("band", cause)
        if len(choices) > 1:
            names = join_names([radio.id for radio in choices])
            cause = f"is needed to choose among the radios {names} of {self._name(router)}"
            raise candidate.row.error(column, cause)
        return router, choices[0].id


def _ends_of(candidate: Candidate) -> list[tuple[str, str | None]]:
    """Return each router that a row names, with the id of its radio or None."""
    ends = [(candidate.router, candidate.interface)]
    if candidate.other_router is not None:
        ends.append((candidate.other_router, candidate.other_interface))
    return ends
