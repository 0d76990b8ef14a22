"""Generating instances from a seed. Each kind's defaults are declared in ``instances/kinds``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from optmesh.base.arrays import Floats
from optmesh.base.defaults import DEFAULT_KIND
from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.base.records import Record
from optmesh.instances.generator_kind import GeneratorKind, GeneratorSettings, generator_kind
from optmesh.instances.layouts import LAYOUTS, Layout, choose_central_points, choose_distant_points
from optmesh.problems.instance import Instance
from optmesh.problems.kinds import PROBLEMS
from optmesh.readers.assembly import ProblemLike, RadioLike

# The twelve channels of 802.11a that do not overlap.
_CHANNELS_802_11A = (36, 40, 44, 48, 52, 56, 60, 64, 149, 153, 157, 161)
# These arguments apply only to a kind that has a default for them.
_KIND_SPECIFIC_ARGUMENTS = ("islands", "channels", "country")


def generate(
    layout: str | None = None,
    *,
    kind: str | None = None,
    routers: int | None = None,
    gateways: int | None = None,
    islands: int | None = None,
    radios: int | None = None,
    channels: int | None = None,
    country: str | None = None,
    spacing_m: float | None = None,
    side_m: float | None = None,
    range_m: float | None = None,
    rate_mbps: float | None = None,
    flows: int | None = None,
    seed: int = 0,
    problem: ProblemLike = None,
    radio: RadioLike = None,
    name: str | None = None,
) -> Instance:
    """Generate an instance. The same arguments give the same instance.

    The network is connected, unless you ask for several islands. An argument that is None takes the
    kind's default, which follows the kind's paper if it has one. The table under Notes lists these
    defaults.

    Parameters
    ----------
    layout : {"grid", "random", "clustered"}, default None
        How the routers are placed: on a grid, uniformly in a square, or in clusters of about six.
    kind : str, default None
        The kind of problem. None means the kind that ``problem`` states, or else ``"capacity"``.
    routers : int, default None
        The number of routers, including the gateways. Their ids are ``n1``, ``n2`` and so on.
    gateways : int, default None
        The number of gateways. They stand far apart, except in the reconfiguration problem, where
        they stand in the middle and have at least three radios, and in the deployment problem,
        where they are drawn at random.
    islands : int, default None
        The number of separate meshes, for the deployment problem. Their sizes are random, and each
        has a gateway.
    radios : int, default None
        The number of radios of each router. In the deployment problem it is 1 or 2, and None gives
        a mixture.
    channels : int, default None
        The number of channels. Up to 12 get the numbers of 802.11a, and more are numbered from 1.
    country : str, default None
        The two-letter code of the country, which decides the channels in the deployment problem.
    spacing_m : float, default None
        The typical distance between neighbouring routers, in metres.
    side_m : float, default None
        The side of the square that the routers fill, in metres. It is another way to set the
        spacing, to ``side_m / sqrt(routers)``, and cannot be combined with ``spacing_m``.
    range_m : float, default None
        Every two routers within this many metres are linked.
    rate_mbps : float, default None
        The usable rate of each link, in Mb/s. In the deployment problem, it is the rate of the
        shortest links at 2.4 GHz.
    flows : int, default None
        The number of flows or demands, whose routers are drawn at random. It does not apply to the
        capacity and deployment problems, in which every router has a demand.
    seed : int, default 0
        The seed of the random positions and traffic.
    problem : problem record or mapping, default None
        Keys of the problem, which override the defaults and the generated traffic.
    radio : mapping, default None
        Keys of ``network.radio``, which override the kind's power, noise and path loss.
    name : str, default None
        The name of the instance. None means a name such as ``grid-16`` or ``random-20-seed-0``.

    Returns
    -------
    Instance
        The generated instance.

    Raises
    ------
    InputError
        If an argument is invalid, or if ``range_m`` is too short to connect the routers.

    Notes
    -----
    =========  ========  =======  ===============  ========  ==========
    Argument   capacity  utility  reconfiguration  topology  deployment
    =========  ========  =======  ===============  ========  ==========
    layout     grid      random   grid             random    random
    routers    16        10       49               20        24
    gateways   2         2        1                0         1 in 8
    islands    none      none     none             none      1
    radios     2         1        2                3         1 or 2
    channels   3         1        6                12        none
    country    none      none     none             none      DE
    spacing_m  200       112      250              100       100
    range_m    250       750      255              350       130
    rate_mbps  12        none     11               none      24
    flows      none      8        20               10        none
    =========  ========  =======  ===============  ========  ==========

    A deployment instance resembles a community mesh. Every router has a 2.4 GHz radio, and a fifth
    of them also have a 5 GHz radio. The radios of a band are all on one channel at present. A
    link's rate falls with its length, and its metric rises. Half of the pairs of routers that stand
    within 20 m have a cable.

    Examples
    --------
    >>> import optmesh
    >>> optmesh.generate("grid", routers=9, gateways=1)
    <Instance 'grid-9': capacity, 9 routers, 12 links>
    >>> instance = optmesh.generate(kind="utility", routers=8, flows=3, seed=1)
    >>> instance.name, len(instance.problem.flows)
    ('random-8-seed-1', 3)
    >>> city = optmesh.generate(kind="deployment", routers=200, islands=10, country="US")
    >>> sum(node.gateway for node in city.network.nodes)
    25
    """
    user_problem = _to_dict(problem, "problem")
    user_radio = _to_dict(radio, "radio")
    if not kind:
        kind = str(user_problem.get("kind", DEFAULT_KIND))
    declaration = generator_kind(kind)
    if layout is None:
        layout = declaration.layout
    if str(layout) in PROBLEMS:
        cause = (
            f"{layout!r} is a kind of problem, not a layout; give it as the kind (--kind {layout})"
        )
        raise InputError(cause)
    if str(layout) not in LAYOUTS:
        raise InputError(describe_unknown("layout", layout, LAYOUTS))
    settings = _complete_settings(
        kind,
        seed,
        routers=routers,
        gateways=gateways,
        islands=islands,
        radios=radios,
        channels=channels,
        country=country,
        spacing_m=spacing_m,
        side_m=side_m,
        range_m=range_m,
        rate_mbps=rate_mbps,
        flows=flows,
    )

    rng = np.random.default_rng(settings.seed)
    if declaration.make_network is None:
        network = _make_uniform_network(LAYOUTS[layout], settings, declaration, rng)
    else:
        network = declaration.make_network(LAYOUTS[layout], settings, rng)
    non_gateways = [node["id"] for node in network["nodes"] if not node["gateway"]]
    traffic = declaration.draw_traffic(non_gateways, settings.flows, rng)
    document: dict[str, Any] = {
        "name": name or _default_name(layout, settings),
        "problem": {"kind": kind, **traffic, **user_problem},
        "network": {**network, "radio": {**declaration.radio, **user_radio} or None},
    }
    return Instance(**document)


def _to_dict(value: object, argument: str) -> dict[str, Any]:
    """Return the keys and values of an argument that may be a mapping, a record or None."""
    if value is None:
        return {}
    if not isinstance(value, Mapping | Record):
        raise InputError(f"must hold keys and values, not {quote_value(value)}", (argument,))
    return dict(value)


def _complete_settings(kind: str, seed: int, **arguments: Any) -> GeneratorSettings:
    """Replace each argument that is None by the kind's default, and validate them all."""
    given = {key: value for key, value in arguments.items() if value is not None}
    defaults = generator_kind(kind).defaults
    for key in _KIND_SPECIFIC_ARGUMENTS:
        if key in given and key not in defaults:
            raise InputError(f"does not apply to the {kind} problem", (key,))
    values: dict[str, Any] = {**defaults, **given, "seed": seed}
    settings = GeneratorSettings(**values)
    if "side_m" in given and "spacing_m" in given:
        raise InputError("cannot be combined with spacing_m; give only one of them", ("side_m",))
    if settings.gateways is not None and settings.gateways > settings.routers:
        cause = f"{settings.gateways} are more than the {settings.routers} routers"
        raise InputError(cause, ("gateways",))
    return settings


def _make_uniform_network(
    layout: Layout, settings: GeneratorSettings, declaration: GeneratorKind, rng: Generator
) -> dict[str, Any]:
    """Return the keys of a network in which all routers within range are linked at one rate."""
    assert settings.channels is not None
    points = layout(settings.routers, settings.effective_spacing_m(), settings.range_m, rng)
    return {
        "nodes": _make_nodes(points, settings, declaration),
        "channels": _channel_labels(settings.channels),
        "range_m": settings.range_m,
        "rate_mbps": settings.rate_mbps,
    }


def _make_nodes(
    points: Floats, settings: GeneratorSettings, declaration: GeneratorKind
) -> list[dict[str, Any]]:
    """Choose the gateways among the points, and return the keys of each router."""
    assert settings.gateways is not None
    assert settings.radios is not None
    if declaration.central_gateways:
        gateways = choose_central_points(points, settings.gateways)
    else:
        gateways = choose_distant_points(points, settings.gateways)
    gateway_radios = max(settings.radios, declaration.min_gateway_radios)
    return [
        {
            "id": f"n{index + 1}",
            "x": x,
            "y": y,
            "gateway": index in gateways,
            "radios": gateway_radios if index in gateways else settings.radios,
        }
        for index, (x, y) in enumerate(points.tolist())
    ]


def _channel_labels(count: int) -> Sequence[int]:
    """Return the first channels of 802.11a or, if it has too few, the numbers from 1."""
    if count <= len(_CHANNELS_802_11A):
        return _CHANNELS_802_11A[:count]
    return range(1, count + 1)


def _default_name(layout: str, settings: GeneratorSettings) -> str:
    """Return a name that has the seed in it if the positions depend on the seed."""
    if layout == "grid":
        return f"{layout}-{settings.routers}"
    return f"{layout}-{settings.routers}-seed-{settings.seed}"
