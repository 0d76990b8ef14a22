"""The methods and models of the utility problem. A new method needs an entry here."""

from optmesh.solving.method import AUTO_TIME_LIMIT, Method, SolvingKind

KIND = SolvingKind(
    methods=(
        Method(
            kind="utility",
            name="auto",
            target="optmesh.solving.utility.methods:auto",
            summary="column generation, with a proven bound",
            time_limit=AUTO_TIME_LIMIT,
        ),
        Method(
            kind="utility",
            name="exact",
            target="optmesh.solving.utility.methods:exact",
            summary="column generation, to the optimum",
        ),
        Method(
            kind="utility",
            name="jgrp",
            target="optmesh.heuristics.utility.jgrp:jgrp",
            summary="back-pressure, by Aghashahi, Mirjalily and Tadaion",
        ),
        Method(
            kind="utility",
            name="tdma",
            target="optmesh.solving.utility.methods:tdma",
            summary="baseline: one link at a time",
        ),
        Method(
            kind="utility",
            name="pruned",
            target="optmesh.solving.utility.methods:pruned",
            summary="baseline: the optimum on the links of jgrp",
        ),
    ),
    models={
        "master": "optmesh.solving.utility.methods:master",
        "pricing": "optmesh.solving.utility.methods:pricing",
    },
    baseline="tdma",
)
