"""What an import needs to know about a kind of problem.

Each kind declares this as ``KIND`` in ``optmesh/readers/kinds/<kind>.py``.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from optmesh.base.records import Record
from optmesh.network.model import Node
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS, find_declaration

if TYPE_CHECKING:
    from optmesh.readers.cleaned_map import CleanedMap
    from optmesh.readers.deployment.map_facts import MapFacts
    from optmesh.readers.import_options import ImportOptions
    from optmesh.readers.selection import Selection


class Assumption(NamedTuple):
    """A line of the summary: a sentence on what was assumed, and the flag that changes it."""

    flag: str
    sentence: str


class NoProblemFlags(Record):
    """The ``problem_flags`` of a kind to which none of those flags applies."""


class InterfaceDraft(Protocol):
    """The interfaces and links that a kind has inferred for a whole map."""

    def build(self, selection: "Selection", name: str) -> Instance:
        """Return the instance of the selected routers."""

    def describe(self, selection: "Selection") -> list[Assumption]:
        """Return the summary's lines on the network of that instance."""

    def warn(self, selection: "Selection") -> list[str]:
        """Return the summary's warnings about that network."""

    def extract_facts(self, selection: "Selection") -> "MapFacts":
        """Return what the proposing of purchases needs to know beyond that instance."""


def _no_warnings(instance: Instance) -> list[str]:
    return []


@dataclass(frozen=True, kw_only=True)
class ImportKind:
    """How an imported map becomes an instance of one kind.

    Attributes
    ----------
    default_problem
        ``default_problem(nodes, links)`` gives the keys of the problem, including its traffic, for
        the chosen routers and the ends of their links. The user's own keys override them.
    describe_problem
        ``describe_problem(instance, user_keys)`` gives the summary's lines on the problem.
        ``user_keys`` holds the keys of the problem that the user has set.
    problem_flags
        A record that validates the problem keys with a flag of their own in ``optmesh import``,
        such as ``interference`` for ``--hops``. A flag whose key the record lacks is refused.
    uses_sinr
        Whether rates follow from the signal-to-interference-plus-noise ratio (SINR). If so, every
        router needs a position, the network gets a ``radio``, and links get no rates.
    needs_gateway
        Whether an island can be planned only if it has a gateway and another router.
    can_place_gateways
        Whether the plan can choose the gateways, as ``--place-gateways`` asks.
    can_add_relays
        Whether the plan can add relays. If so, even a router without a link can be connected.
    keeps_current_channels
        Whether the routers of an instance may state ``current_channels``.
    accepts_cables
        Whether an instance may have wired links. If not, the import leaves them out.
    checks_radios
        Whether the summary warns where the instance's radios and channels contradict the file.
    find_warnings
        ``find_warnings(instance)`` gives the kind's own warnings about an imported instance.
    plans_every_island
        Whether every island with a gateway is chosen by default, even of a community's map.
    draft_interfaces
        It is None if the routers have a number of radios that can each take any channel. Otherwise
        ``draft_interfaces(cleaned, options)`` infers each router's interfaces before the islands
        are chosen, and removes from the map the links that these cannot form.
    """

    default_problem: Callable[[Sequence[Node], Sequence[tuple[str, str]]], dict[str, Any]]
    describe_problem: Callable[[Instance, Mapping[str, Any]], list[Assumption]]
    problem_flags: type[Record] = NoProblemFlags
    uses_sinr: bool = False
    needs_gateway: bool = True
    can_place_gateways: bool = False
    can_add_relays: bool = False
    keeps_current_channels: bool = False
    accepts_cables: bool = False
    checks_radios: bool = False
    find_warnings: Callable[[Instance], list[str]] = _no_warnings
    plans_every_island: bool = False
    draft_interfaces: Callable[["CleanedMap", "ImportOptions"], InterfaceDraft] | None = None

    @property
    def has_interfaces(self) -> bool:
        """Whether each radio is an interface with a band, and routers may have parallel links."""
        return self.draft_interfaces is not None


@cache
def import_kind(kind: str) -> ImportKind:
    """Return the readers' declaration of the kind with this name."""
    return find_declaration("optmesh.readers.kinds.{kind}", kind, ImportKind)


def name_kinds_where(condition: Callable[[ImportKind], bool]) -> str:
    """Name the kinds that meet a condition for a message, as in "utility or topology"."""
    return " or ".join(name for name in PROBLEMS if condition(import_kind(name)))
