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
    ),
    models={},
    model_solver="optmesh.solving.deployment.model_solver:DeploymentModelSolver",
    decisions="optmesh.solving.deployment.decisions:DeploymentDecisions",
    baseline="current",
)
