"""From a survey to an instance: which routers to plan, and with what."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from optmesh.base.errors import (
    InputError,
    describe_unknown,
    error_context,
    format_count,
    quote_value,
)
from optmesh.base.files import PathLike
from optmesh.base.records import Name, PositiveFloat, PositiveInt, Rate, Record
from optmesh.network.model import Channels, Node
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS
from optmesh.readers.assumptions import (
    RADIO,
    SINR_KINDS,
    channels_for,
    equipped,
    problem_for,
)
from optmesh.readers.links import Ends, Span
from optmesh.readers.maps.detect import read_listing
from optmesh.readers.maps.meshviewer import MESHVIEWER
from optmesh.readers.parts import assemble
from optmesh.readers.survey import Island, Survey

_NO_GATEWAY = "name gateways with --gateways, or let optmesh choose them with --place-gateways"


def _island(value: Any) -> Any:
    if value not in (None, "all") and not str(value).isdecimal():
        raise InputError(f"must be a number or all, not {quote_value(value)}")
    return value


def _kind(value: Any) -> Any:
    if value not in list(PROBLEMS):
        raise InputError(describe_unknown("kind", value, PROBLEMS))
    return value


class ImportOptions(Record):
    """The arguments of an import."""

    kind: Annotated[str, BeforeValidator(_kind)]
    island: Annotated[int | Literal["all"] | None, BeforeValidator(_island)]
    gateways: tuple[Name, ...] | None
    place_gateways: PositiveInt | None
    range_m: PositiveFloat | None
    radios: PositiveInt
    channels: Channels | None
    rate_mbps: Rate
    longest_km: PositiveFloat
    problem: Mapping[str, Any]
    radio: Mapping[str, Any]

    def model_post_init(self, _: Any) -> None:
        if self.place_gateways and self.gateways is not None:
            raise InputError("name the gateways or have them placed, not both", ("place_gateways",))
        if self.place_gateways and self.kind != "capacity":
            raise InputError("only the capacity problem places gateways", ("place_gateways",))
        if self.radio and self.kind not in SINR_KINDS:
            raise InputError("is for the utility and topology problems", ("radio",))


@dataclass(frozen=True)
class Selection:
    islands: list[Island]
    chosen: list[Island]
    instance: Instance


def surveyed(
    path: PathLike, links: PathLike | None, encoding: str | None, wishes: ImportOptions
) -> Survey:
    survey = Survey(read_listing(path, links, encoding), wishes.rate_mbps, wishes.longest_km)
    if wishes.gateways is not None:
        with error_context(None, "--gateways"):
            survey.set_gateways(wishes.gateways)
    if wishes.kind in SINR_KINDS:
        survey.keep_placed(f"for the {wishes.kind} problem")
    if wishes.range_m:
        survey.link_within(wishes.range_m, wishes.rate_mbps)
    if all(span.wired for span in survey.spans.values()):
        cause = "has no wireless link; give a table of them with --links, or a reach with --range"
        if wishes.range_m:
            cause = f"has no wireless link, and no two routers are within {wishes.range_m:g} m"
        raise survey.refusal(cause)
    return survey


def choose(survey: Survey, wishes: ImportOptions, name: str) -> Selection:
    islands = survey.islands()
    chosen = _chosen(survey, islands, wishes)
    kept = {node.id for island in chosen for node in island.nodes}
    if wishes.kind == "topology" and len(chosen) == len(islands) and _takes_all(survey, wishes):
        kept = set(survey.nodes)  # Relays can join any router.
    linked = {node.id for island in islands for node in island.nodes}
    for router, node in survey.nodes.items():
        if router not in kept:
            why = "on other islands" if router in linked else "without a usable link"
            survey.findings.leave_out("router", why, survey.sites.label(router))
            if node.gateway and wishes.gateways:
                survey.findings.leave_out("gateway", "that you named", survey.sites.label(router))
    nodes = [node for node in survey.nodes.values() if node.id in kept]
    spans = {ends: span for ends, span in survey.spans.items() if ends[0] in kept}
    return Selection(
        islands, chosen, _instance(nodes, spans, not survey.listing.links, wishes, name)
    )


def _takes_all(survey: Survey, wishes: ImportOptions) -> bool:
    """A community's map holds many meshes, but anybody else's file one network."""
    default = survey.listing.format != MESHVIEWER and not _placing(wishes)
    return wishes.island == "all" or (wishes.island is None and default)


def _placing(wishes: ImportOptions) -> bool:
    return bool(wishes.place_gateways or wishes.problem.get("place_gateways"))


def _chosen(survey: Survey, islands: list[Island], wishes: ImportOptions) -> list[Island]:
    needless = _placing(wishes) or wishes.kind == "topology"
    usable = [island for island in islands if needless or 0 < island.gateways < len(island.nodes)]
    advice = _NO_GATEWAY if wishes.kind == "capacity" else _NO_GATEWAY.partition(",")[0]
    if not isinstance(wishes.island, int):
        if not usable:
            degrees = Counter(end for ends in islands[0].links for end in ends)
            hub = degrees.most_common(1)[0][0]
            cause = "no island has both a gateway and another router"
            if not any(node.gateway for node in survey.nodes.values()):
                cause = "marks no gateway"
            raise InputError(f"{cause}; {advice}. A well-linked router is {quote_value(hub)}")
        return usable if _takes_all(survey, wishes) else usable[:1]
    if not 1 <= wishes.island <= len(islands):
        count = format_count(len(islands), "island")
        raise InputError(f"there is no island {wishes.island}; the map has {count}")
    island = islands[wishes.island - 1]
    if all(other is not island for other in usable):
        lack = "only gateways" if island.gateways else "no gateway"
        raise InputError(f"island {island.number} has {lack}; {advice}")
    return [island]


def _instance(
    nodes: list[Node], spans: dict[Ends, Span], by_range: bool, wishes: ImportOptions, name: str
) -> Instance:
    kind, channels = wishes.kind, wishes.channels or channels_for(nodes)
    sinr = kind in SINR_KINDS
    links = [_link(ends, span, sinr) for ends, span in spans.items()]
    placed = {"place_gateways": wishes.place_gateways} if wishes.place_gateways else {}
    return assemble(
        [equipped(node, wishes.radios, channels, kind) for node in nodes],
        None if by_range else links,
        channels,
        {**problem_for(kind, nodes, list(spans)), **placed, **wishes.problem, "kind": kind},
        name,
        range_m=wishes.range_m,
        rate_mbps=wishes.rate_mbps if by_range and not sinr else None,
        radio={**RADIO, **wishes.radio} if sinr else None,
    )


def _link(ends: Ends, span: Span, sinr: bool) -> dict[str, Any]:
    forward, back = span.rates.get(ends), span.rates.get((ends[1], ends[0]))
    link: dict[str, Any] = {"source": ends[0], "target": ends[1], "wired": span.wired}
    if not sinr:
        reverse = back if forward and back != forward else None
        link |= {"rate_mbps": forward or back, "reverse_rate_mbps": reverse}
    return link
