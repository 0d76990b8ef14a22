"""Scoring a user's own decisions."""

from collections.abc import Mapping, Sequence
from typing import Any

from optmesh.base.errors import error_context, make_printable
from optmesh.base.files import PathLike
from optmesh.base.records import Record
from optmesh.core.result import Result
from optmesh.core.run import Run
from optmesh.problems.instance import Instance
from optmesh.readers.decisions_file import read_decisions
from optmesh.readers.instance_file import InstanceLike, open_instance
from optmesh.solving.decisions import Decisions
from optmesh.solving.method import Method
from optmesh.solving.registry import find_decisions
from optmesh.solving.solve import RunSettings, solve_with


def evaluate(
    instance: InstanceLike,
    *,
    radios: Mapping[str, Sequence[int | str]] | None = None,
    gateways: Sequence[str] | None = None,
    relays: Sequence[Any] | None = None,
    routes: Mapping[str, Sequence[str]] | None = None,
    links: Sequence[Any] | None = None,
    link_sets: Sequence[Any] | None = None,
    channels: Mapping[str, Mapping[str, int]] | None = None,
    purchases: Sequence[Any] | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Result:
    """Score your own decisions: complete them to the best plan that they allow, and check it.

    The kind of problem determines which decisions you give:

    - capacity: ``radios``, and ``gateways`` if the instance places them.
    - topology: ``radios``, and ``relays`` if the network needs any.
    - reconfiguration: ``routes``, with ``radios``, ``links`` or both.
    - utility: ``link_sets``.
    - deployment: ``channels``, and ``purchases`` if you buy anything.

    Give the decisions by keyword. To check a whole plan, call ``check(instance, plan)`` instead.

    Parameters
    ----------
    instance : Instance, str or os.PathLike
        The instance, its file, or the name of a bundled instance.
    radios : mapping of str to list, optional
        The channels of each router, by its id.
    gateways : list of str, optional
        The ids of the gateways. By default they are those of the instance.
    relays : list of Node or dict, optional
        The routers to add to the network.
    routes : mapping of str to list of str, optional
        For each flow's target, the routers on its route, from a gateway to the target.
    links : list of dict, optional
        The ``source``, ``target`` and ``channel`` of each link that carries traffic. By default
        the links get the best of the channels that their two ends share. A result's table
        ``links`` is accepted too.
    link_sets : list of list of dict, optional
        The link sets that may share the time. Each is a list of transmissions with the keys
        ``source``, ``target``, ``rate_mbps`` and, if you wish to have it checked, ``power_dbm``.
        A plan's ``schedule``, and a result's table of that name, are accepted too.
    channels : mapping of str to mapping of str to int, optional
        The channel of each interface, by the ids of its router and of the interface. An interface
        that is not listed keeps its current channel. A result's table ``interfaces`` is accepted
        too.
    purchases : list of dict, optional
        What to buy, each as ``{"router": r, "interface": i}``, ``{"link": index}`` or
        ``{"gateway": r}``.
    time_limit : float or None, default None
        The time limit in seconds. By default it is 60.
    progress : bool, default False
        Whether to show the progress on stderr.

    Returns
    -------
    Result
        The best plan with these decisions, unless a note says that the time was too short. Its
        method is ``"evaluate"``, and it has no bound, because other decisions may be better. If the
        decisions allow no plan, the status is ``"no_solution"``, and ``reason`` says why.

    Raises
    ------
    InputError
        If the instance cannot be read, or if a decision is missing, does not belong to the kind,
        names something unknown, or asks for what the routers cannot do.

    Examples
    --------
    >>> import optmesh
    >>> radios = {"n1": [36, 40], "n2": [36, 44], "n3": [40, 44], "n4": [44]}
    >>> result = optmesh.evaluate("capacity-grid-2x2", radios=radios)
    >>> result.status, result.objective
    ('feasible', 24.0)
    """
    settings = RunSettings(time_limit=time_limit)
    keywords = {
        "radios": radios,
        "gateways": gateways,
        "relays": relays,
        "routes": routes,
        "links": links,
        "link_sets": link_sets,
        "channels": channels,
        "purchases": purchases,
    }
    with open_instance(instance) as loaded:
        decisions = find_decisions(loaded.problem.kind).from_keywords(keywords)
        decisions.require_valid(loaded)
        return evaluate_decisions(loaded, decisions, settings, progress)


def evaluate_decisions(
    instance: Instance, decisions: Decisions, settings: RunSettings, progress: bool = False
) -> Result:
    """Return the result of the best plan that some valid decisions allow."""

    def offer_best_plan(instance: Instance, options: Record, run: Run) -> None:
        decisions.offer_best_plan(instance, run)

    method = Method(kind=instance.problem.kind, name="evaluate", target=offer_best_plan, summary="")
    return solve_with(instance, method, {}, settings, progress)


def load_decisions(instance: Instance, path: PathLike) -> Decisions:
    """Read and validate the decisions in a file, which may also hold a whole plan or a result."""
    decisions_class = find_decisions(instance.problem.kind)
    with error_context(make_printable(str(path))):
        keys = read_decisions(instance, path, decisions_class.model_fields)
        decisions = decisions_class.from_plan(keys)
        decisions.require_valid(instance)
    return decisions
