"""The methods and models of the utility problem. A new method needs an entry here."""

from optmesh.solving.method import AUTO_TIME_LIMIT, Method, ModelForm, SolvingKind

KIND = SolvingKind(
    methods=(
        Method(
            kind="utility",
            name="auto",
            target="optmesh.solving.utility.methods:auto",
            summary="column generation, which gives a plan and a proven bound",
            time_limit=AUTO_TIME_LIMIT,
        ),
        Method(
            kind="utility",
            name="exact",
            target="optmesh.solving.utility.methods:exact",
            summary="column generation, continued until the optimum is proven",
        ),
        Method(
            kind="utility",
            name="jgrp",
            target="optmesh.heuristics.utility.jgrp:jgrp",
            summary="the back-pressure heuristic of Aghashahi, Mirjalily and Tadaion",
        ),
        Method(
            kind="utility",
            name="tdma",
            target="optmesh.solving.utility.methods:tdma",
            summary="baseline: one link sends at a time on each channel",
        ),
        Method(
            kind="utility",
            name="pruned",
            target="optmesh.solving.utility.methods:pruned",
            summary="baseline: the optimum on the links that jgrp keeps",
        ),
    ),
    models={
        "master": ModelForm("optmesh.solving.utility.methods:build_master_model"),
        "pricing": ModelForm(
            "optmesh.solving.utility.methods:build_pricing_model", gives_plan=False
        ),
    },
    model_solver="optmesh.solving.utility.model_solver:UtilityModelSolver",
    decisions="optmesh.solving.utility.decisions:UtilityDecisions",
    baseline="tdma",
)
