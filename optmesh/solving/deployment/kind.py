"""The methods and models of the deployment problem. A new method needs an entry here."""

from optmesh.solving.method import AUTO_TIME_LIMIT, Method, ModelForm, SolvingKind

KIND = SolvingKind(
    methods=(
        Method(
            kind="deployment",
            name="auto",
            target="optmesh.solving.deployment.methods:auto",
            summary="a search and a proven bound for each island",
            time_limit=AUTO_TIME_LIMIT,
        ),
        Method(
            kind="deployment",
            name="exact",
            target="optmesh.solving.deployment.methods:exact",
            summary="the MILP of each island, started from a short search",
        ),
        Method(
            kind="deployment",
            name="current",
            target="optmesh.heuristics.deployment.baselines:current",
            summary="baseline: keeps the current channels",
        ),
        Method(
            kind="deployment",
            name="single-channel",
            target="optmesh.heuristics.deployment.baselines:single_channel",
            summary="baseline: all radios of a band on one channel",
        ),
        Method(
            kind="deployment",
            name="least-congested",
            target="optmesh.heuristics.deployment.baselines:least_congested",
            summary="baseline: each connected group of radios takes its quietest channel",
        ),
    ),
    models={"joint": ModelForm("optmesh.solving.deployment.model_solver:build_joint_model")},
    model_solver="optmesh.solving.deployment.model_solver:DeploymentModelSolver",
    decisions="optmesh.solving.deployment.decisions:DeploymentDecisions",
    baseline="current",
    complete="optmesh.solving.deployment.decisions:complete_plan",
)
