"""The methods and models of the reconfiguration problem. A new method needs an entry here."""

from optmesh.solving.method import AUTO_TIME_LIMIT, Method, ModelForm, SolvingKind

KIND = SolvingKind(
    methods=(
        Method(
            kind="reconfiguration",
            name="auto",
            target="optmesh.solving.reconfiguration.methods:auto",
            summary="simulated annealing, with a proven bound",
            time_limit=AUTO_TIME_LIMIT,
        ),
        Method(
            kind="reconfiguration",
            name="exact",
            target="optmesh.solving.reconfiguration.methods:exact",
            summary="the exact linear model, started from a short annealing",
        ),
        Method(
            kind="reconfiguration",
            name="sa-jrca",
            target="optmesh.heuristics.reconfiguration.sa_jrca:sa_jrca",
            summary="the heuristic of Zakaria and others",
        ),
        Method(
            kind="reconfiguration",
            name="static",
            target="optmesh.heuristics.reconfiguration.baselines:static",
            summary="baseline: keeps the previous routes and channels",
        ),
        Method(
            kind="reconfiguration",
            name="channels-only",
            target="optmesh.heuristics.reconfiguration.baselines:channels_only",
            summary="baseline: keeps the routes and retunes a few radios",
        ),
    ),
    models={
        "linear": ModelForm("optmesh.solving.reconfiguration.methods:build_linear_model"),
        "nonlinear": ModelForm("optmesh.solving.reconfiguration.methods:build_nonlinear_model"),
    },
    model_solver="optmesh.solving.reconfiguration.model_solver:ReconfigurationModelSolver",
    decisions="optmesh.solving.reconfiguration.decisions:ReconfigurationDecisions",
    baseline="static",
)
