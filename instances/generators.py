"""Generating instances from a seed. Each kind's defaults are declared in ``instances/kinds``."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from optmesh.base.arrays import Floats
from optmesh.base.defaults import DEFAULT_KIND
from optmesh.base.errors import InputError, describe_unknown, quote_value
from optmesh.base.limits import MAX_CHANNELS, MAX_FLOWS, MAX_ROUTERS
from optmesh.base.records import NonNegativeInt, PositiveFloat, PositiveInt, Rate, Record
from optmesh.core.result import Seed
from optmesh.instances.generator_kind import GeneratorKind, generator_kind
from optmesh.instances.layouts import LAYOUTS, choose_central_points, choose_distant_points
from optmesh.problems.instance import Instance
from optmesh.readers.assembly import ProblemLike, RadioLike, assemble_instance

# The twelve channels of 802.11a that do not overlap.
_CHANNELS_802_11A = (36, 40, 44, 48, 52, 56, 60, 64, 149, 153, 157, 161)


class _Settings(Record):
    """The numeric arguments of ``generate``, completed with the kind's defaults and validated."""

    routers: Annotated[PositiveInt, Field(le=MAX_ROUTERS)]
    gateways: NonNegativeInt
    radios: PositiveInt
    channels: Annotated[PositiveInt, Field(le=MAX_CHANNELS)]
    spacing_m: Annotated[PositiveFloat, Field(le=100_000)]
    side_m: Annotated[PositiveFloat, Field(le=1_000_000)] | None = None
    range_m: PositiveFloat
    rate_mbps: Rate | None = None
    flows: Annotated[PositiveInt, Field(le=MAX_FLOWS)] | None = None
    seed: Seed


def generate(
    layout: str | None = None,
    *,
    kind: str | None = None,
    routers: int | None = None,
    gateways: int | None = None,
    radios: int | None = None,
    channels: int | None = None,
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
    """Generate an instance with a connected network. The same arguments give the same instance.

    An argument that is None takes the kind's default, which follows the kind's paper. The table
    under Notes lists these defaults.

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
        they stand in the middle and have at least three radios.
    radios : int, default None
        The number of radios of each router.
    channels : int, default None
        The number of channels. Up to 12 get the numbers of 802.11a, and more are numbered from 1.
    spacing_m : float, default None
        The typical distance between neighbouring routers, in metres.
    side_m : float, default None
        The side of the square that the routers fill, in metres. It is another way to set the
        spacing, to ``side_m / sqrt(routers)``, and cannot be combined with ``spacing_m``.
    range_m : float, default None
        Every two routers within this many metres are linked.
    rate_mbps : float, default None
        The usable rate of each link, in Mb/s.
    flows : int, default None
        The number of flows or demands, whose routers are drawn at random. It does not apply to the
        capacity problem, in which every router has a demand.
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
    =========  ========  =======  ===============  ========
    Argument   capacity  utility  reconfiguration  topology
    =========  ========  =======  ===============  ========
    layout     grid      random   grid             random
    routers    16        10       49               20
    gateways   2         2        1                0
    radios     2         1        2                3
    channels   3         1        6                12
    spacing_m  200       112      250              100
    range_m    250       750      255              350
    rate_mbps  12        none     11               none
    flows      none      8        20               10
    =========  ========  =======  ===============  ========

    Examples
    --------
    >>> import optmesh
    >>> optmesh.generate("grid", routers=9, gateways=1)
    <Instance 'grid-9': capacity, 9 routers, 12 links>
    >>> instance = optmesh.generate(kind="utility", routers=8, flows=3, seed=1)
    >>> instance.name, len(instance.problem.flows)
    ('random-8-seed-1', 3)
    """
    user_problem = _to_dict(problem, "problem")
    user_radio = _to_dict(radio, "radio")
    if not kind:
        kind = str(user_problem.get("kind", DEFAULT_KIND))
    declaration = generator_kind(kind)
    if layout is None:
        layout = declaration.layout
    if str(layout) not in LAYOUTS:
        raise InputError(describe_unknown("layout", layout, LAYOUTS))
    settings = _complete_settings(
        declaration,
        seed,
        routers=routers,
        gateways=gateways,
        radios=radios,
        channels=channels,
        spacing_m=spacing_m,
        side_m=side_m,
        range_m=range_m,
        rate_mbps=rate_mbps,
        flows=flows,
    )

    rng = np.random.default_rng(settings.seed)
    points = LAYOUTS[layout](settings.routers, _spacing_m(settings), settings.range_m, rng)
    nodes = _make_nodes(points, settings, declaration)
    non_gateways = [node["id"] for node in nodes if not node["gateway"]]
    traffic = declaration.draw_traffic(non_gateways, settings.flows, rng)
    radio_keys = {**declaration.radio, **user_radio}
    return assemble_instance(
        name=name or _default_name(layout, settings),
        problem={"kind": kind, **traffic, **user_problem},
        nodes=nodes,
        links=None,
        channels=_channel_labels(settings.channels),
        range_m=settings.range_m,
        rate_mbps=settings.rate_mbps,
        radio=radio_keys if radio_keys else None,
    )


def _to_dict(value: object, argument: str) -> dict[str, Any]:
    """Return the keys and values of an argument that may be a mapping, a record or None."""
    if value is None:
        return {}
    if not isinstance(value, Mapping | Record):
        raise InputError(f"must hold keys and values, not {quote_value(value)}", (argument,))
    return dict(value)


def _complete_settings(declaration: GeneratorKind, seed: int, **arguments: Any) -> _Settings:
    """Replace each argument that is None by the kind's default, and validate them all."""
    given = {key: value for key, value in arguments.items() if value is not None}
    values: dict[str, Any] = {**declaration.defaults, **given, "seed": seed}
    settings = _Settings(**values)
    if "side_m" in given and "spacing_m" in given:
        raise InputError("cannot be combined with spacing_m; give only one of them", ("side_m",))
    if settings.gateways > settings.routers:
        cause = f"{settings.gateways} are more than the {settings.routers} routers"
        raise InputError(cause, ("gateways",))
    return settings


def _spacing_m(settings: _Settings) -> float:
    """Return the spacing, which follows from the side of the square if that was given."""
    if settings.side_m is None:
        return settings.spacing_m
    return float(settings.side_m / settings.routers**0.5)


def _make_nodes(
    points: Floats, settings: _Settings, declaration: GeneratorKind
) -> list[dict[str, Any]]:
    """Choose the gateways among the points, and return the keys of each router."""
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


def _default_name(layout: str, settings: _Settings) -> str:
    """Return a name that has the seed in it if the positions depend on the seed."""
    if layout == "grid":
        return f"{layout}-{settings.routers}"
    return f"{layout}-{settings.routers}-seed-{settings.seed}"
