"""Records with chosen figures, on a 3×3 grid whose optimum is far above its baseline."""

import optmesh
from optmesh.experiments.suite.records import RecordedRun, add_run, empty_record
from optmesh.experiments.suite.store import write_record

NAME = "capacity-tiny-grid9-type2"
SINGLE_CHANNEL = 8.0
OPTIMUM = 43.2


def make_run(method="earlier", objective=None, bound=None):
    return RecordedRun(
        command=f"optmesh solve {NAME} --method {method}",
        method=method,
        seed=0,
        time_limit=1,
        cores=1,
        status="feasible",
        objective=objective,
        bound=bound,
        seconds=0.5,
        date="2026-01-01T00:00:00+00:00",
        versions={"optmesh": "0.0.1"},
        source_digest="0123456789ab",
        processor="abacus",
    )


def write_weak_record(folder, bound):
    """Write a record with the plan of ``single-channel`` and any bound, and return its folder."""
    result = optmesh.solve(NAME, "single-channel")
    run = make_run(objective=result.objective, bound=bound)
    merged = add_run(result.instance, empty_record(result.instance), run, result.plan.to_dict())
    folder.mkdir(exist_ok=True)
    write_record(folder, merged.record)
    return folder
