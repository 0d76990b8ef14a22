"""The methods and models of the capacity problem. A new method needs an entry here."""

from optmesh.solving.method import AUTO_TIME_LIMIT, Method, ModelForm, SolvingKind

_GIVEN_ASSIGNMENT = "with the same channels and gateways"

KIND = SolvingKind(
    methods=(
        Method(
            kind="capacity",
            name="auto",
            target="optmesh.solving.capacity.methods:auto",
            summary="simulated annealing, with a proven bound",
            time_limit=AUTO_TIME_LIMIT,
        ),
        Method(
            kind="capacity",
            name="exact",
            target="optmesh.solving.capacity.methods:exact",
            summary="branch and bound, started from a short search",
        ),
        Method(
            kind="capacity",
            name="ga",
            target="optmesh.heuristics.capacity.ga:ga",
            summary="the genetic algorithm of Lin, Hsieh and Huang",
        ),
        Method(
            kind="capacity",
            name="dim",
            target="optmesh.heuristics.capacity.dim:dim",
            summary="baseline: removes radios one by one (needs total_radios)",
        ),
        Method(
            kind="capacity",
            name="pso",
            target="optmesh.heuristics.capacity.pso:pso",
            summary="baseline: a particle swarm (needs radios per router)",
        ),
        Method(
            kind="capacity",
            name="hyacinth",
            target="optmesh.heuristics.capacity.hyacinth:hyacinth",
            summary="baseline: a tree from each gateway (needs radios per router)",
        ),
        Method(
            kind="capacity",
            name="single-channel",
            target="optmesh.solving.capacity.methods:single_channel",
            summary="baseline: all routers on one channel",
        ),
        Method(
            kind="capacity",
            name="current",
            target="optmesh.heuristics.capacity.current:current",
            summary="baseline: keeps the routers' current_channels",
        ),
    ),
    models={
        "joint": ModelForm("optmesh.solving.capacity.methods:build_joint_model"),
        "fitness": ModelForm(
            "optmesh.solving.capacity.methods:build_fitness_model", _GIVEN_ASSIGNMENT
        ),
        "fitness-per-router": ModelForm(
            "optmesh.solving.capacity.methods:build_per_router_model", _GIVEN_ASSIGNMENT
        ),
    },
    model_solver="optmesh.solving.capacity.model_solver:CapacityModelSolver",
    decisions="optmesh.solving.capacity.decisions:CapacityDecisions",
    baseline="single-channel",
    complete="optmesh.solving.capacity.methods:complete_plan",
    bottlenecks="optmesh.solving.capacity.bottlenecks:limiting_links",
)
