"""``add_candidates``: offering radios, cables and uplinks for a deployment plan to buy."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from optmesh.base.errors import InputError, Place
from optmesh.base.files import PathLike
from optmesh.base.records import PositiveFloat, Record
from optmesh.problems.deployment.data import data_of
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.problems.instance import Instance, require_kind
from optmesh.readers.candidates import assumptions
from optmesh.readers.candidates.cables import (
    DEFAULT_CABLE_RANGE_M,
    find_typical_cable,
    propose_cables,
)
from optmesh.readers.candidates.listed import ListedCandidates
from optmesh.readers.candidates.offers import HOW_TO_OFFER_LESS, Offers, RadioKey, radios_of
from optmesh.readers.candidates.prices import (
    CABLE,
    DEFAULT_PRICES,
    SPARE_RADIO,
    UPLINK,
    read_kinds,
    read_prices,
)
from optmesh.readers.candidates.radio_links import copy_links
from optmesh.readers.candidates.radios import RadioFactory, propose_radios
from optmesh.readers.candidates.table import read_candidates
from optmesh.readers.deployment.assumptions import SPARE_RADIOS_OPENING
from optmesh.readers.deployment.map_facts import MapFacts
from optmesh.readers.import_file import Imported, get_map_facts
from optmesh.readers.import_summary import describe_findings
from optmesh.readers.maps.findings import Findings


class _CableSearch(Record):
    """Validates the argument ``cable_range_m``, so that an error names it."""

    cable_range_m: PositiveFloat


def add_candidates(
    imported: Imported,
    *,
    propose: Iterable[str] | None = None,
    prices: Mapping[str, float] | None = None,
    candidates: PathLike | pd.DataFrame | None = None,
    cable_range_m: float | None = None,
) -> Imported:
    """Add things to buy to a deployment instance, and say what is assumed about them.

    The offers do not depend on the budget, so the new instance serves for any budget.

    Parameters
    ----------
    imported
        An import, or an instance with its assumptions. Only an import knows the spare radios.
    propose
        The kinds to propose, out of "spare-radio", "radio", "cable" and "uplink". None means all of
        them, or none if the instance already offers something. No offer is ever repeated.
    prices
        By kind, the prices that replace the default ones.
    candidates
        The user's table, whose rows add offers, change them or rule them out.
    cable_range_m
        The greatest distance between two routers for which a cable is proposed. None means 50.

    Returns
    -------
    Imported
        The instance with the offers, and with further ``assumptions`` and ``findings``.

    Raises
    ------
    InputError
        If an argument or the table is invalid, if a price would have no effect, or if the offers
        exceed a limit on instances.
    """
    require_kind(imported.instance, DeploymentProblem, "proposing purchases")
    facts = get_map_facts(imported)
    own_prices = read_prices(prices)
    all_prices = {**DEFAULT_PRICES, **own_prices}
    range_m = DEFAULT_CABLE_RANGE_M if cable_range_m is None else cable_range_m
    range_m = _CableSearch(cable_range_m=range_m).cable_range_m
    offers = Offers(imported.instance)
    # The radios of --spare-radios are proposed anew, so that they get their price and their ids.
    spares = set() if facts is None else _offered_radios(offers) & facts.list_offered_spares()
    offers.remove_radios(spares)
    keeps_own_offers = propose is None and any(assumptions.list_prices(offers).values())
    if propose is None:
        propose = () if keeps_own_offers else DEFAULT_PRICES
    kinds = read_kinds(propose)
    earlier = imported.assumptions
    if spares:
        kinds = read_kinds([SPARE_RADIO, *kinds])
        earlier = tuple(one for one in earlier if not one.startswith(SPARE_RADIOS_OPENING))

    findings = Findings()
    left_out = () if facts is None else facts.left_out
    rows = []
    if candidates is not None:
        rows = read_candidates(candidates, imported.instance.network.nodes, left_out, findings)
    unpriced = [row.kind for row in rows if row.is_available and row.price is None]
    for kind in own_prices:
        if kind not in kinds and kind not in unpriced:
            raise _unused_option_error(("prices", kind), kind, keeps_own_offers)
    if cable_range_m is not None and CABLE not in kinds:
        raise _unused_option_error(("cable_range_m",), CABLE, keeps_own_offers)

    listed = ListedCandidates(offers, rows, all_prices)
    proposed = {kind: all_prices[kind] for kind in kinds}
    details = _add_offers(offers, listed, facts, proposed, range_m)
    for ineffective in listed.ineffective_rows:
        findings.note("row", "with nothing to rule out", ineffective.row.location)
    instance = offers.build()

    sentences = []
    if keeps_own_offers:
        sentences.append(assumptions.ALREADY_OFFERED)
    sentences += assumptions.describe_offers(offers, kinds)
    if candidates is not None:
        sentences += assumptions.describe_table(listed)
    sentences += details
    if kinds and left_out:
        sentences.append(assumptions.describe_left_out(len(left_out)))
    sentences += _compare_current_values(imported.instance, instance)
    return replace(
        imported,
        instance=instance,
        assumptions=tuple(dict.fromkeys((*earlier, *sentences))),
        findings=(*imported.findings, *describe_findings(findings)),
    )


def _unused_option_error(place: Place, kind: str, keeps_own_offers: bool) -> InputError:
    cause = f"has no effect, because no {kind} is proposed"
    if keeps_own_offers:
        cause += (
            " for an instance that offers things itself; change its offers there or with "
            "--candidates, or plan from the original file"
        )
    return InputError(cause, place)


def _add_offers(
    offers: Offers,
    listed: ListedCandidates,
    facts: MapFacts | None,
    prices: Mapping[str, float],
    range_m: float,
) -> list[str]:
    """Add the table's offers, and proposals of the kinds in ``prices``. Return the assumptions."""
    earlier_radios = _offered_radios(offers)
    factory = RadioFactory(offers, facts)
    listed.add_radios(factory)
    spare_bands = {} if facts is None else facts.list_spare_bands()
    without_channel = propose_radios(offers, factory, spare_bands, prices)
    listed.rule_out_radios()
    new_radios = _offered_radios(offers) - earlier_radios
    link_count = len(offers.links)
    narrower = copy_links(offers, new_radios, listed.directional_radios())
    has_copies = len(offers.links) > link_count

    unplaced = propose_cables(offers, prices[CABLE], range_m) if CABLE in prices else None
    listed.apply_links()
    listed.require_links()
    offers.remove_radios(new_radios - offers.linked_radios())
    if UPLINK in prices:
        _propose_uplinks(offers, prices[UPLINK])
    listed.apply_uplinks()

    sentences = [assumptions.COPIED_LINKS] if has_copies else []
    sentences += assumptions.describe_radios(
        narrower_links=sum(frozenset(radios_of(link)) in narrower for link in offers.links),
        borrowed_lists=len(factory.borrowed & _offered_radios(offers)),
        without_channel=without_channel,
    )
    if facts is None and SPARE_RADIO in prices:
        sentences.append(assumptions.NO_SPARE_RADIOS_KNOWN)
    if unplaced is not None:
        sentences += assumptions.describe_cable_search(offers, range_m, unplaced)
    added = {*prices, *(one.kind for one in listed.candidates if one.is_available)}
    on_offer = assumptions.list_prices(offers)
    if CABLE in added and on_offer[CABLE]:
        has_rows = any(one.kind == CABLE and one.is_available for one in listed.candidates)
        sentences.append(assumptions.describe_cable(find_typical_cable(offers), has_rows))
    if UPLINK in added and on_offer[UPLINK]:
        sentences.append(assumptions.describe_uplink(offers))
    return sentences


def _offered_radios(offers: Offers) -> set[RadioKey]:
    return {(router, radio.id) for router, radio in offers.offered_radios()}


def _propose_uplinks(offers: Offers, price: float) -> None:
    for router, node in offers.nodes.items():
        if not node.gateway and node.gateway_price is None:
            offers.nodes[router] = node.replace(gateway_price=price)


def _compare_current_values(original: Instance, extended: Instance) -> list[str]:
    """Describe a lower current value, and refuse offers that bring too many links within reach."""
    before, after = data_of(original), data_of(extended)
    # Reading ``near`` computes it, and refuses a network that is too dense. If the network is so
    # even without the offers, that error is passed on unchanged.
    _ = before.near
    try:
        _ = after.near
    except InputError as error:
        raise InputError(f"with the candidates, {error.cause}; {HOW_TO_OFFER_LESS}") from None
    return assumptions.describe_current_value(before, after)
