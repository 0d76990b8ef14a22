"""The assumptions about traffic and interference that the imports of several kinds share."""

from optmesh.base.errors import format_count
from optmesh.network.fields import GatewayLimits
from optmesh.network.interference import Interference
from optmesh.problems.capacity.problem import CapacityProblem
from optmesh.problems.deployment.problem import DeploymentProblem
from optmesh.readers.import_kind import Assumption

# Unless the user says otherwise, an import lets links interfere within this many hops.
DEFAULT_INTERFERENCE_HOPS = 1


def describe_interference(interference: Interference) -> Assumption:
    """Return the summary's line on how far interference reaches."""
    if interference.hops is not None:
        reach = format_count(interference.hops, "hop")
    else:
        reach = f"{interference.range_m:g} m"
    return Assumption(flag="--hops", sentence=f"Links interfere within {reach}.")


def describe_traffic(
    problem: CapacityProblem | DeploymentProblem, *, has_lower_demands: bool = True
) -> list[Assumption]:
    """Return the summary's lines on the routers' demands and the gateways' capacity."""
    up, down = (
        f"{lower:g} to {upper:g}" if has_lower_demands else f"up to {upper:g}"
        for lower, upper in (problem.uplink_mbps, problem.downlink_mbps)
    )
    return [
        Assumption(flag="--uplink", sentence=f"Each router sends {up} Mb/s."),
        Assumption(flag="--downlink", sentence=f"Each router receives {down} Mb/s."),
        Assumption(
            flag="--gateway-mbps",
            sentence=f"A gateway passes {format_gateway_limit(problem.gateway_mbps)}.",
        ),
    ]


def format_gateway_limit(limit: float | GatewayLimits) -> str:
    """Write a gateway's capacity as the object of "passes"."""
    if isinstance(limit, GatewayLimits):
        return f"at most {limit.up:g} Mb/s up and {limit.down:g} Mb/s down"
    return f"at most {limit:g} Mb/s, up and down together"
