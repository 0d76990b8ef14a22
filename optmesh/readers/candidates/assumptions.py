"""The sentences that say what is on offer, at which prices, and what is assumed about it."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from optmesh.base.errors import format_count, join_names, make_printable
from optmesh.base.text import format_number
from optmesh.problems.deployment.data import DeploymentData
from optmesh.problems.deployment.outcome import current_outcome
from optmesh.problems.deployment.setup import current_setup, live_links
from optmesh.readers.candidates.cables import CABLES_PER_ROUTER, TypicalLink, UnplacedRouters
from optmesh.readers.candidates.listed import ListedCandidates
from optmesh.readers.candidates.offers import Offers
from optmesh.readers.candidates.prices import CABLE, LINK, RADIO, SPARE_RADIO, UPLINK
from optmesh.readers.candidates.radio_ids import is_spare_radio
from optmesh.readers.problem_assumptions import format_gateway_limit
from optmesh.readers.wording import MAX_EXAMPLES, join_phrases

COPIED_LINKS = (
    "The rates and metrics of a proposed radio's links are assumptions. Unless you have stated "
    "them, they are copied from the current links between the same routers. The radio is taken to "
    "reach the same neighbours, although 5 GHz does not reach as far as 2.4 GHz, and a directional "
    "antenna reaches only some."
)
ALREADY_OFFERED = (
    "The instance offers things itself, so nothing more is proposed. --propose adds the kinds that "
    "it names."
)
NO_SPARE_RADIOS_KNOWN = (
    "An instance does not tell which devices have an unused radio, so none is proposed. Plan from "
    "the map, or list them with --candidates."
)

_NOUNS = {
    SPARE_RADIO: "spare radio",
    RADIO: "new radio",
    CABLE: "cable",
    LINK: "wireless link",
    UPLINK: "uplink",
}

_MAX_PRICES_SHOWN = 4  # More distinct prices than this are given as a range.
_PRICE_DIGITS = 12  # This many significant digits show any price in full.
# A smaller relative change of the value is within the accuracy of the shares.
_NEGLIGIBLE_CHANGE = 1e-6


def list_prices(offers: Offers) -> dict[str, list[float]]:
    """Return the price of each thing on offer, by kind."""
    prices: dict[str, list[float]] = {kind: [] for kind in _NOUNS}
    for _router, radio in offers.offered_radios():
        prices[SPARE_RADIO if is_spare_radio(radio) else RADIO].append(radio.price or 0.0)
    for link in offers.links:
        if link.price is not None:
            prices[CABLE if link.wired else LINK].append(link.price)
    for node in offers.nodes.values():
        if node.gateway_price is not None and not node.gateway:
            prices[UPLINK].append(node.gateway_price)
    return prices


def describe_offers(offers: Offers, proposed: Sequence[str]) -> list[str]:
    """Count the offers of each kind with their prices, and those that the budget cannot buy."""
    prices = list_prices(offers)
    parts = [_describe_prices(_NOUNS[kind], amounts) for kind, amounts in prices.items() if amounts]
    if not any(prices.values()):
        return ["Nothing is on offer."]
    sentence = f"The plan may choose among {join_phrases(parts)}."
    lacking = [f"no {_NOUNS[kind]}" for kind in proposed if not prices[kind]]
    if lacking:
        sentence += f" There is {join_phrases(lacking)} on offer."
    if proposed:
        sentence += (
            " Prices are in the unit of the budget. --price KIND=AMOUNT sets them, --propose "
            "chooses the kinds, and --candidates adds your own or rules some out."
        )
    too_expensive = Counter(
        kind
        for kind, amounts in prices.items()
        for price in amounts
        if price > offers.problem.budget
    )
    if not too_expensive:
        return [sentence]
    things = join_phrases(
        format_count(count, _NOUNS[kind]) for kind, count in too_expensive.items()
    )
    return [
        sentence,
        f"The budget is below the price of {things}. The instance keeps such offers, for a plan "
        "with a larger budget.",
    ]


def _describe_prices(noun: str, prices: Sequence[float]) -> str:
    things = format_count(len(prices), noun)
    counts = sorted(Counter(prices).items())
    if len(counts) == 1:
        return f"{things} at {_format_price(prices[0])}"
    if len(counts) > _MAX_PRICES_SHOWN:
        return f"{things} at {_format_price(min(prices))} to {_format_price(max(prices))}"
    shares = ", ".join(f"{count:,} at {_format_price(price)}" for price, count in counts)
    return f"{things} ({shares})"


def _format_price(price: float) -> str:
    return format_number(price, digits=_PRICE_DIGITS)


def describe_radios(
    *, narrower_links: int, borrowed_lists: int, without_channel: Mapping[str, int]
) -> list[str]:
    """Say what is doubtful about the proposed radios, and why some are missing."""
    sentences = []
    if narrower_links:
        sentences.append(
            f"The copied rate is probably too high for {format_count(narrower_links, 'link')}, "
            "whose original has a wider channel."
        )
    if borrowed_lists:
        sentences.append(
            f"The allowed channels of {format_count(borrowed_lists, 'proposed radio')} are taken "
            "from the list that most radios of the same band have."
        )
    sentences += [
        f"No {band} GHz radio is proposed for {format_count(count, 'router')}, because no channel "
        "of that band is known to be allowed there (see --country, --channels and --no-dfs)."
        for band, count in sorted(without_channel.items())
    ]
    return sentences


def describe_cable_search(offers: Offers, range_m: float, unplaced: UnplacedRouters) -> list[str]:
    """Say where cables are proposed, and which routers get none because they lack a position."""
    sentence = (
        f"Cables are proposed from each router to its {CABLES_PER_ROUTER} nearest within "
        f"{range_m:g} m that no cables join it to. Nothing shows that they can be laid."
    )
    if unplaced.without_position:
        count = format_count(len(unplaced.without_position), "router")
        sentence += f" None is proposed for {count} without a position."
    if unplaced.at_placeholder:
        names = join_names([offers.label(one) for one in unplaced.at_placeholder], MAX_EXAMPLES)
        sentence += (
            f" None is proposed for {format_count(len(unplaced.at_placeholder), 'router')} whose "
            f"position so many share that it may be a placeholder: {names}."
        )
    return [make_printable(sentence)]


def describe_cable(cable: TypicalLink, has_table: bool) -> str:
    """Say which rate and metric a new cable is assumed to have."""
    if cable.is_median:
        origin = "like the median of the current cables"
    else:
        origin = "which routes prefer to any wireless link"
    exception = ", unless its row says otherwise" if has_table else ""
    return (
        f"A new cable is assumed to carry {cable.rate_mbps:g} Mb/s each way at a metric of "
        f"{cable.metric:g}, {origin}{exception}."
    )


def describe_uplink(offers: Offers) -> str:
    """Say what a new uplink is assumed to pass."""
    limit = format_gateway_limit(offers.problem.gateway_mbps)
    sentence = (
        "A new uplink is assumed to be available wherever it is offered, to meet its router's own "
        f"demand in full, and to pass {limit}, for other routers."
    )
    own_limits = sum(
        node.gateway_price is not None and node.gateway_mbps is not None and not node.gateway
        for node in offers.nodes.values()
    )
    if own_limits:
        sentence += f" Another capacity is stated for {format_count(own_limits, 'uplink')}."
    return sentence


def describe_table(listed: ListedCandidates) -> list[str]:
    """Count the rows of the user's table, and say what they leave to assumptions."""
    offered = [one for one in listed.candidates if one.is_available]
    ruled_out = len(listed.candidates) - len(offered)
    sentence = f"Your table lists {format_count(len(offered), 'candidate')}"
    if ruled_out:
        sentence += f", and rules out others in {format_count(ruled_out, 'row')}"
    sentence += "."
    unpriced = sum(one.price is None and one.kind != LINK for one in offered)
    if unpriced:
        sentence += f" The price is the usual one in {format_count(unpriced, 'row')} without any."
    if listed.unrated_links:
        sentence += (
            f" For {format_count(listed.unrated_links, 'wireless link')}, a missing rate or metric "
            "is assumed to be the median of the current wireless links."
        )
    return [sentence]


def describe_left_out(count: int) -> str:
    """Say that the routers outside the instance get no proposals."""
    return (
        f"Nothing is proposed for the {format_count(count, 'router')} that the import left out, "
        "not even an uplink for an island without a gateway."
    )


def describe_current_value(before: DeploymentData, after: DeploymentData) -> list[str]:
    """Say how much the offers lower the value of the current channels, if they do.

    Interference is counted in hops over all listed links, so a link that is only offered can bring
    two installed links within reach of each other.
    """
    if _count_near_live_links(after) == _count_near_live_links(before):
        return []
    old, new = current_outcome(before).value, current_outcome(after).value
    if new >= old * (1 - _NEGLIGIBLE_CHANGE):
        return []
    return [
        "Interference is counted in hops over the offered links too, bought or not. That lowers "
        f"the value of the current channels by {format_number(100 * (1 - new / old), 2)}%, from "
        f"{format_number(old)} to {format_number(new)}, and gains are measured against the latter."
    ]


def _count_near_live_links(data: DeploymentData) -> int:
    live = np.flatnonzero(live_links(data, current_setup(data)))
    return int(data.near[live][:, live].nnz)
