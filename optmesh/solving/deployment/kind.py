"""The methods and models of the deployment problem. A new method needs an entry here."""

from optmesh.solving.method import Method, SolvingKind

KIND = SolvingKind(
    methods=(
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
    models={},
    model_solver="optmesh.solving.deployment.model_solver:DeploymentModelSolver",
    decisions="optmesh.solving.deployment.decisions:DeploymentDecisions",
    baseline="current",
)
