"""The methods and models of the topology problem. A new method needs an entry here."""

from optmesh.solving.method import AUTO_TIME_LIMIT, Method, ModelForm, SolvingKind

KIND = SolvingKind(
    methods=(
        Method(
            kind="topology",
            name="auto",
            target="optmesh.solving.topology.methods:auto",
            summary="a search for good channels, with a proven bound",
            time_limit=AUTO_TIME_LIMIT,
        ),
        Method(
            kind="topology",
            name="exact",
            target="optmesh.solving.topology.methods:exact",
            summary="the joint MILP over all link sets",
        ),
        Method(
            kind="topology",
            name="fitc",
            target="optmesh.solving.topology.fitc:fitc",
            summary="the heuristic of Maleki and Mirjalily",
        ),
        Method(
            kind="topology",
            name="single-channel",
            target="optmesh.solving.topology.methods:single_channel",
            summary="baseline: all routers on one channel",
        ),
    ),
    models={"joint": ModelForm("optmesh.solving.topology.methods:build_joint_model")},
    model_solver="optmesh.solving.topology.model_solver:TopologyModelSolver",
    decisions="optmesh.solving.topology.decisions:TopologyDecisions",
    baseline="single-channel",
    complete="optmesh.solving.topology.methods:complete_plan",
)
