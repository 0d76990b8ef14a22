"""The methods and models of the reconfiguration problem. A new method needs an entry here."""

from optmesh.solving.method import AUTO_TIME_LIMIT, Method, SolvingKind

KIND = SolvingKind(
    methods=(
        Method(
            kind="reconfiguration",
            name="auto",
            target="optmesh.solving.reconfiguration.methods:auto",
            summary="annealing, with a proven bound",
            time_limit=AUTO_TIME_LIMIT,
        ),
        Method(
            kind="reconfiguration",
            name="exact",
            target="optmesh.solving.reconfiguration.methods:exact",
            summary="the linearised model, warm-started",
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
            summary="baseline: change nothing",
        ),
        Method(
            kind="reconfiguration",
            name="channels-only",
            target="optmesh.heuristics.reconfiguration.baselines:channels_only",
            summary="baseline: keep routes",
        ),
    ),
    models={
        "linear": "optmesh.solving.reconfiguration.methods:linear",
        "nonlinear": "optmesh.solving.reconfiguration.methods:nonlinear",
    },
    baseline="static",
)
